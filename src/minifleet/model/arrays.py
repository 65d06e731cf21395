"""Array types, and the decorator of our compiled kernels."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from minifleet.model.compiling import compiled

Floats = NDArray[np.float64]
Records = NDArray[Any]

_Structure = TypeVar("_Structure", bound=type[ctypes.Structure])
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk.

    It holds on to the interpreter's lock: a control cycle calls many of these, and would wait
    for a planning thread after each one.
    """
    return cast(_Function, compiled(function))


def formula(function: _Function) -> _Function:
    """A small kernel on finite numbers. It is copied into its callers' loops, which vectorise."""
    return cast(_Function, compiled(function, fastmath=True, forceinline=True))


@kernel
def copy_into(source: Floats, target: Floats) -> None:
    """Slice assignment does the same, but takes seconds to compile."""
    for index in range(target.size):
        target.flat[index] = source.flat[index]


def bound(function: Callable[..., Any], *arrays: Any, then: tuple[Any, ...] = (0.0,)) -> Any:
    """A kernel that is left to take arguments like those in `then`. Types are checked only once."""
    if not hasattr(function, "py_func"):  # numba is switched off
        return partial(function, *arrays)
    types = tuple(map(numba.typeof, (*arrays, *then)))
    return partial(cast(Any, function).compile(types), *arrays)


def shared_floats(structure: _Structure) -> _Structure:
    """Lay out a class's annotated floats so that Python and kernels both use them by name."""
    structure._fields_ = [(name, ctypes.c_double) for name in structure.__annotations__]
    return structure


def records(memory: Any, structure: type[ctypes.Structure]) -> Records:
    """A kernel's view of one such object, or of a ctypes array of them."""
    return np.frombuffer(memory, np.dtype([(field[0], float) for field in structure._fields_]))
