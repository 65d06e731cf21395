"""Prints docs/reference.md from the code. `make reference` writes it, and a test checks it."""

from collections.abc import Iterator

import yaml
from pydantic import BaseModel

from minifleet.files.spec import descriptions
from minifleet.sim import report
from minifleet.stack import registry
from minifleet.stack.component import Context
from minifleet.stack.composition import compose
from minifleet.stack.mocap import BridgeSettings
from minifleet.stack.scenario import load_scenario

INTRODUCTION = """\
# Reference: settings and report keys

This page is generated from the code by `make reference`. [Components](components.md) says what
each one does, and [files](files.md) has the other keys of vehicles, worlds and scenarios.

A component's settings go in its block under `components` in the vehicle file. They are also its ROS
parameters, and `--set VEHICLE.COMPONENT.SETTING=VALUE` changes one for a run. A default that names
a vehicle is worked out from the vehicle's file and the scenario, so yours may differ."""


def table(heads: list[str], rows) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in (heads, ["---"] * len(heads), *rows))


def shown(value) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True)
    value = list(value) if isinstance(value, tuple) else value
    value = float(f"{value:.5g}") if isinstance(value, float) else value
    if not isinstance(value, list | dict):
        return (
            "" if value is None else f"`{str(value).lower() if isinstance(value, bool) else value}`"
        )
    text = yaml.safe_dump(value, default_flow_style=True).strip()
    return f"`{text}`" if value and len(text) < 40 else ""


def rows(spec, derived: dict, vehicle: str, prefix: str = "") -> Iterator[list[str]]:
    for name, field in spec.model_fields.items():
        meaning = descriptions(spec)[name]
        if isinstance(field.default, BaseModel) and not meaning:
            yield from rows(type(field.default), derived.get(name, {}), vehicle, f"{name}.")
            continue
        assert meaning, f"{spec.__name__}.{name} needs a docstring"
        default = "required" if field.is_required() else shown(field.default)
        default = f"{shown(derived[name])} for `{vehicle}`" if name in derived else default
        yield [f"`{prefix}{name}`", default, meaning]


def section(title: str, settings) -> list[str]:
    settings = list(settings)
    return [f"### {title}", table(["setting", "default", "meaning"], settings)] if settings else []


def components() -> Iterator[str]:
    lab = load_scenario("whole_lab")
    users = {node.name: node.namespace for node in reversed(compose(lab))}
    for name in registry.VEHICLE:
        component, user = registry.find_component(name, registry.VEHICLE), users.get(name)
        derived = component.defaults(Context(lab, name, user)) if user else {}
        vehicle = lab.member(user).vehicle.name if user else ""
        if name != "navigation":
            title = f"`{name}`" + " and `navigation`" * (name == "parking")
            yield from section(title, rows(component.settings_type, derived, vehicle))


def devices() -> Iterator[str]:
    shared = list(rows(BridgeSettings, {}, ""))
    for node, kinds in registry.DEVICES.items():
        block = node.removesuffix("_bridge")
        yield from section("`mocap` of any kind", shared if block == "mocap" else ())
        for kind in kinds:
            own = rows(registry.find_component(kind, kinds).settings_type, {}, "")
            yield from section(f"`{block}` of kind `{kind}`", (r for r in own if r not in shared))


def report_keys() -> Iterator[str]:
    figures = {key: text for module in report.figure_modules() for key, text in module.KEYS.items()}
    yield "A vehicle has only the figures that apply to it, and one that cannot be told is null."
    parts = {
        "key": report.KEYS,
        "in `orders`": report.ORDER_KEYS,
        "in `vehicles`": figures | report.NODE_KEYS,
    }
    for head, keys in parts.items():
        yield table([head, "meaning"], ([f"`{key}`", text] for key, text in keys.items()))


if __name__ == "__main__":
    page = INTRODUCTION, "## Components", *components(), "## Devices", *devices()
    print(*page, "## The report", *report_keys(), sep="\n\n")
