"""A component's settings as ROS parameters, checked and applied while it runs."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from minifleet.errors import BadInput, MinifleetError
from minifleet.files.document import explain
from minifleet.files.spec import descriptions
from minifleet.model.vehicle import merged, nested
from minifleet.ros.host.saving import save_settings
from minifleet.stack.component import Component

SAVE = "save_parameters"


def declare_settings(node: Node, component: Component[Any]) -> None:
    """A nested block's values have dotted names. Values given at launch apply at once."""
    declared = list(_flat(component.settings))
    for name, value, description in declared:
        # Dynamic, so that `2` may be typed for `2.0`; the settings' own types still hold.
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
        node.declare_parameter(name, value, descriptor)
    given = {name: node.get_parameter(name).value for name, _, _ in declared}
    unsaved = {name: given[name] for name, value, _ in declared if plain(given[name]) != value}
    if unsaved:
        _retune(component, unsaved)

    def on_set(parameters: list[Parameter]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in given}
        try:
            _retune(component, changes)
        except MinifleetError as error:
            return SetParametersResult(successful=False, reason=str(error))
        unsaved.update(changes)
        return SetParametersResult(successful=True)

    def on_save(_: Any, response: Any) -> Any:
        # The values as the settings hold them, so that `2` is saved as `2.0`.
        values = {name: value for name, value, _ in _flat(component.settings) if name in unsaved}
        try:
            response.message = save_settings(component.context, nested(values)) if values else ""
        except MinifleetError as error:
            response.message = str(error)
        else:
            response.success = True
            unsaved.clear()
        return response

    node.add_on_set_parameters_callback(on_set)
    if declared and component.context.namespace:
        node.create_service(Trigger, f"~/{SAVE}", on_save)


def _retune(component: Component[Any], changes: dict[str, Any]) -> None:
    settings = component.settings
    changed = nested({name: plain(value) for name, value in changes.items()})
    kept = settings.model_dump(exclude_unset=True)
    kept |= {key: settings.model_dump()[key] for key in changed}
    try:
        component.retune(type(settings).model_validate(merged(kept, changed)))
    except ValidationError as error:
        raise BadInput(explain(error.errors()[0])) from None


def plain(value: Any) -> Any:
    """A list in place of the array that ROS gives."""
    return value.tolist() if hasattr(value, "tolist") else value


def _flat(settings: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any, str]]:
    for name in type(settings).model_fields:
        value, description = getattr(settings, name), descriptions(type(settings))[name]
        if isinstance(value, BaseModel):
            yield from _flat(value, f"{prefix}{name}.")
        elif isinstance(value, bool | int | float | str):
            yield prefix + name, getattr(value, "value", value), description
        elif isinstance(value, tuple) and value and all(isinstance(v, float) for v in value):
            yield prefix + name, list(value), description
