"""The decorator for values that every control cycle makes."""

from dataclasses import MISSING, dataclass, fields
from typing import Any, TypeVar, cast, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True)
def immutable(cls: _Class) -> _Class:
    """A frozen dataclass with slots, which is quicker to make.

    A frozen dataclass's `__init__` looks up each slot by its name, which costs a tenth of a
    simulation's time. This one calls the slots' setters directly.
    """
    frozen: Any = dataclass(frozen=True, slots=True)(cls)
    if any(field.default_factory is not MISSING for field in fields(frozen)):
        return cast(_Class, frozen)
    names = [field.name for field in fields(frozen)]
    scope = {f"set_{name}": vars(frozen)[name].__set__ for name in names}
    body = "; ".join(f"set_{name}(self, {name})" for name in names)
    exec(f"def __init__(self, {', '.join(names)}): {body}", scope)
    for kept in ("__defaults__", "__annotations__", "__qualname__"):
        setattr(scope["__init__"], kept, getattr(frozen.__init__, kept))
    frozen.__init__ = scope["__init__"]
    return cast(_Class, frozen)
