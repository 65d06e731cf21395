"""Which nodes a scenario needs. Launch files, the runner and lockstep all start from here."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from minifleet.errors import BadInput, warn
from minifleet.files.document import Document
from minifleet.files.spec import Spec, is_name, suggestion
from minifleet.files.yaml_tree import BLANK, Location
from minifleet.model.equipment import MocapQuality
from minifleet.model.orders import CANCEL, DRIVE, STOP, OrderKind
from minifleet.model.vehicle import Block, Vehicle, blank_sensor, merged
from minifleet.stack import registry
from minifleet.stack.component import Component, Context, at_once
from minifleet.stack.scenario import Backend, Member, Scenario

# What stands in for the devices. These live above this layer, so they are named, not imported.
_STAND_INS = {
    Backend.SIM: {
        "simulator": "minifleet.sim.simulator:Simulator",
        "mocap_bridge": "minifleet.sim.devices:SimBridge",
        "driver": "minifleet.sim.devices:SimDriver",
        "camera": "minifleet.sim.camera:SimCamera",
    },
    Backend.GAZEBO: {
        "simulator": "minifleet.sim.gazebo.devices:GazeboTruth",
        "mocap_bridge": "minifleet.sim.devices:SimBridge",
        "driver": "minifleet.sim.gazebo.devices:GazeboDriver",
        "camera": "minifleet.sim.gazebo.devices:GazeboCamera",
    },
}
# These kinds run in simulation too, with their own settings.
_RENDERED = {("mocap_bridge", "tags"): "minifleet.sim.overhead:SimTagBridge"}


@dataclass(frozen=True)
class NodeSpec:
    namespace: str  # a vehicle's name, or empty for the room
    name: str
    component: type[Component[Any]]
    settings: Spec

    @property
    def path(self) -> str:
        return f"/{self.namespace}/{self.name}" if self.namespace else f"/{self.name}"

    def build(
        self,
        scenario: Scenario,
        backend: Backend = Backend.SIM,
        seed: int = 0,
        background: Callable[[Callable[[], Any]], Future[Any]] = at_once,
    ) -> Component[Any]:
        context = Context(scenario, self.name, self.namespace, backend, seed, background)
        return self.component(context, self.settings_in(context))

    def settings_in(self, context: Context) -> Spec:
        """What the file gives, and beneath that the defaults that follow from the vehicle."""
        if not (defaults := self.component.defaults(context)):
            return self.settings
        given = self.settings.model_dump(exclude_unset=True)
        return type(self.settings).model_validate(merged(defaults, given))


def compose(scenario: Scenario, backend: Backend = Backend.SIM) -> list[NodeSpec]:
    """Every node, in the order that data flows, after checking all their settings."""
    vehicles = [node for m in scenario.members for node in vehicle_nodes(m, backend)]
    room = []
    if backend is not Backend.HARDWARE:
        room.append(room_node("simulator", _STAND_INS[backend]["simulator"]))
    if scenario.tracked:
        room.append(_device("", "mocap_bridge", scenario.mocap, scenario.source, "mocap", backend))
    shared = dict.fromkeys(name for node in vehicles for name in node.component.room_nodes)
    nodes = [*room, *(room_node(name) for name in shared), room_node("director"), *vehicles]
    for node in nodes:
        node.component.check(Context(scenario, node.name, node.namespace, backend), node.settings)
    _check_events(scenario, nodes)
    return nodes


def room_node(name: str, use: str | None = None) -> NodeSpec:
    component = registry.find_component(use or name, registry.ROOM)
    return NodeSpec("", name, component, component.settings_type())


def vehicle_nodes(member: Member, backend: Backend) -> list[NodeSpec]:
    vehicle, name = member.vehicle, member.name
    nodes = [_device(name, "driver", vehicle.driver, vehicle.source, "driver", backend)]
    if vehicle.sensors.camera:
        nodes.append(_device(name, "camera", vehicle.camera, vehicle.source, "camera", backend))
    return [*nodes, *_listed_nodes(name, vehicle)]


def accepted_orders(vehicle: Vehicle) -> dict[str, OrderKind]:
    kinds = [
        replace(kind, strict=node.component.__module__.startswith("minifleet."))
        for node in _listed_nodes("", vehicle)
        for kind in node.component.orders
    ]
    return {kind.do: kind for kind in (DRIVE, *kinds, STOP)}


def _node(
    namespace: str, name: str, use: str, block: Block, document: Document, at: Location
) -> NodeSpec:
    with document.blamed(*at):
        component = registry.find_component(use, registry.VEHICLE, *document.folders)
    return NodeSpec(
        namespace, name, component, document.parse_block(component.settings_type, block, at)
    )


def _listed_nodes(namespace: str, vehicle: Vehicle) -> list[NodeSpec]:
    blocks = ({"observer": None} if vehicle.sensors.mocap else {}) | vehicle.components
    blocks["arbiter"] = blocks.pop("arbiter", None)  # always there, and last
    nodes = []
    for name, block in blocks.items():
        settings, at = dict(block or {}), ("components", name)
        if not is_name(name) or name in registry.DEVICES:
            raise vehicle.source.fault(at, f"'{name}' cannot be a component's name")
        use = str(settings.pop("use", name))
        if (sensor := str(settings.pop("only_with", ""))) and not _has(vehicle, sensor, at):
            continue
        nodes.append(_node(namespace, name, use, settings, vehicle.source, at))
        if (algorithm := nodes[-1].component.algorithm_type) and algorithm.node != name:
            told = f"{algorithm.__name__} runs in the component '{algorithm.node}', not '{name}'"
            raise vehicle.source.fault(at, told)
    _check_needs(vehicle, nodes)
    _check_claims(vehicle, nodes)
    return nodes


def _has(vehicle: Vehicle, sensor: str, at: Location) -> bool:
    if sensor not in (known := type(vehicle.sensors).model_fields):
        told = f"`only_with` names a block of `sensors`, not '{sensor}'"
        raise vehicle.source.fault(at, f"{told}; {suggestion(sensor, known)}")
    return bool(getattr(vehicle.sensors, sensor))


def _check_needs(vehicle: Vehicle, nodes: list[NodeSpec]) -> None:
    """One message tells all that is lacking, so that one edit can mend the file."""
    names = {node.name for node in nodes}
    lacking = {node.name: _lacks(vehicle, node.component, names) for node in nodes}
    if lacking := {name: needs for name, needs in lacking.items() if needs}:
        told = "; ".join(f"{name} needs {' and '.join(needs)}" for name, needs in lacking.items())
        at = ("components", next(iter(lacking)))
        source, sensors = vehicle.source, vehicle.sensors.model_fields_set
        blank = [s for s in sensors if f"'{s}'" in told and source.holds(("sensors", s, BLANK))]
        hints = map(blank_sensor, blank)
        raise source.fault(at, "; ".join([f"{told}, which this vehicle lacks", *hints]))


def _lacks(vehicle: Vehicle, component: type[Component[Any]], nodes: set[str]) -> list[str]:
    def has(need: str) -> bool:
        steers = need == "steering" and vehicle.geometry.steered
        return bool(steers or need in nodes or getattr(vehicle.sensors, need, None))

    named = [f"'{need}'" for need in component.needs if not has(need)]
    return [*named, *component.also_needs(vehicle)]


def _check_claims(vehicle: Vehicle, nodes: list[NodeSpec]) -> None:
    owners = {STOP.do: "arbiter", CANCEL: "arbiter"}
    for node in nodes:
        for kind in node.component.orders:
            if (owner := owners.setdefault(kind.do, node.name)) != node.name:
                raise vehicle.source.fault(
                    ("components", node.name),
                    f"{owner} and {node.name} both carry out '{kind.do}'; keep one of them",
                )


def _device(
    namespace: str, name: str, block: Block, document: Document, key: str, backend: Backend
) -> NodeSpec:
    settings, kinds = dict(block), registry.DEVICES[name]
    kind = str(settings.pop("kind", ""))
    rendered = backend is not Backend.HARDWARE and _RENDERED.get((name, kind))
    if backend is not Backend.HARDWARE and not rendered:
        return _node(namespace, name, _STAND_INS[backend][name], {}, document, (key,))
    if ":" not in kind and kind not in kinds:
        found = f"'{key}' has the unknown kind '{kind}'" if kind else f"'{key}' needs a 'kind'"
        raise document.fault((key,), f"{found}; {suggestion(kind, kinds)}")
    use = rendered or kinds.get(kind, kind)
    if name == "mocap_bridge":  # these keys describe any system; a bridge need not take them
        with document.blamed(key):
            own = registry.find_component(use, kinds, *document.folders).settings_type
        shared = MocapQuality.model_fields.keys() - own.model_fields.keys()
        settings = {setting: value for setting, value in settings.items() if setting not in shared}
    return _node(namespace, name, use, settings, document, (key,))


def _check_events(scenario: Scenario, nodes: list[NodeSpec]) -> None:
    for index, event in enumerate(scenario.events):
        vehicle = scenario.member(event.vehicle).vehicle
        kinds = accepted_orders(vehicle)
        with scenario.source.blamed("events", index):
            if event.pose:
                vehicle.geometry.full_pose(event.pose)
            if event.fault and event.node:
                names = [node.name for node in nodes if node.namespace in ("", event.vehicle)]
                if event.node not in names:
                    hint = suggestion(event.node, names)
                    raise BadInput(f"no node is called '{event.node}'; {hint}")
            if event.do is None:
                continue
            if event.do not in kinds:
                raise BadInput(
                    f"{event.vehicle} cannot '{event.do}'; {suggestion(event.do, kinds)}"
                )
            if fault := kinds[event.do].fault(event.order(0.0, "")):
                raise BadInput(fault)
            if unlisted := kinds[event.do].unlisted(event.order(0.0, "")):
                place = scenario.source.place(("events", index))
                warn(f"{place}: it is passed on all the same, but {unlisted}")
