"""The decorator for values that every control cycle makes."""

from copy import copy
from dataclasses import dataclass, fields, make_dataclass
from functools import wraps
from typing import Any, TypeVar, cast, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True)
def immutable(cls: _Class) -> _Class:
    """A frozen dataclass with slots, which is quicker to make.

    Python's own gets round its `__setattr__` once for each field, at a tenth of a simulation's
    time. This one does so just once, to belong to a mutable twin class while it is filled in.
    """
    frozen: Any = dataclass(frozen=True, slots=True)(cls)
    layout = [(each.name, each.type, copy(each)) for each in fields(frozen)]
    twin: Any = make_dataclass(cls.__name__, layout, slots=True)
    fill, become = twin.__init__, vars(object)["__class__"].__set__

    @wraps(fill)
    def initialise(self: Any, /, *args: Any, **kwargs: Any) -> None:
        become(self, twin)
        fill(self, *args, **kwargs)
        self.__class__ = frozen

    frozen.__init__ = initialise
    return cast(_Class, frozen)
