"""Finds the keys of a scenario that have no effect, so that none is ignored in silence."""

from collections.abc import Iterator

from minifleet.errors import BadInput, warn
from minifleet.files.document import Document
from minifleet.files.spec import Spec, suggestion
from minifleet.model.equipment import MocapQuality
from minifleet.model.vehicle import Block, Vehicle
from minifleet.stack import registry
from minifleet.stack.scenario import Backend, Scenario

_OTHER_DRIVES = {  # what only the other kind of drive reads
    "differential": (
        ("steering",),
        *(("geometry", key) for key in ("wheelbase", "max_steer", "max_steer_rate")),
    ),
    "ackermann": (("motors", "trim"), ("geometry", "max_turn_rate")),
}
_NOT_BUILT = ("name", "driver", "camera", "components", "uncertainty")


def warn_of_idle_keys(scenario: Scenario, backend: Backend) -> None:
    """A warning for each, with its file and line."""
    found = list(_of_the_room(scenario, backend))
    for member in scenario.members:
        found += _of_a_vehicle(member.vehicle, backend)
    for message in dict.fromkeys(map(str, found)):
        warn(message)


def _of_the_room(scenario: Scenario, backend: Backend) -> Iterator[BadInput]:
    source = scenario.source
    if scenario.mocap and not scenario.tracked:
        yield source.fault(("mocap",), "'mocap' has no effect: no vehicle has 'sensors.mocap'")
    elif backend is not Backend.HARDWARE:
        yield from _unknown(source, "mocap", "mocap_bridge", scenario.mocap, MocapQuality)
    for at in source.lines:
        of_a_vehicle = at[:1] == ("vehicles",) and at[2:3] == ("really",)
        if backend is Backend.HARDWARE and (at == ("really",) or (of_a_vehicle and len(at) == 3)):
            yield source.fault(at, "'really' has no effect: it changes only what is simulated")
        elif of_a_vehicle and len(at) == 4 and at[3] in _NOT_BUILT:
            yield source.fault(at, f"'{at[3]}' has no effect in 'really'; give it in 'with'")


def _of_a_vehicle(vehicle: Vehicle, backend: Backend) -> Iterator[BadInput]:
    source, drive = vehicle.source, vehicle.geometry.drive
    for at in _OTHER_DRIVES[drive]:
        block = source.data if len(at) == 1 else source.data.get(at[0])
        if block and at[-1] in block:
            yield source.fault(at, f"'{at[-1]}' has no effect with {drive} drive")
    if vehicle.camera and not vehicle.sensors.camera:
        yield source.fault(("camera",), "'camera' has no effect without 'sensors.camera'")
    if backend is not Backend.HARDWARE:  # there, an unknown key is an error
        yield from _unknown(source, "driver", "driver", vehicle.driver, Spec)
        yield from _unknown(source, "camera", "camera", vehicle.camera, Spec)


def _unknown(
    source: Document, key: str, node: str, block: Block, shared: type[Spec]
) -> Iterator[BadInput]:
    """In simulation a device's block is not used, but its mistakes are worth knowing early."""
    kind, kinds = str(block.get("kind", "")), registry.DEVICES[node]
    known = ["kind", *shared.model_fields]
    if ":" in kind:
        return
    if kind and kind not in kinds:
        yield source.fault(
            (key,), f"'{key}' has the unknown kind '{kind}'; {suggestion(kind, kinds)}"
        )
        return
    if kind and set(block) - set(known):
        fields = registry.find_component(kind, kinds).settings_type.model_fields
        known += [field.alias or name for name, field in fields.items()]
    for name in block:
        if name not in known:
            yield source.fault((key, name), f"'{name}' has no effect; {suggestion(name, known)}")
