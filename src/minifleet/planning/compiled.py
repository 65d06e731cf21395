"""What the planner's inner loops are built from: decorators, records and local arrays."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from minifleet.model.arrays import Floats
from minifleet.model.compiling import compiled

Ints = NDArray[np.int64]
Record = Any  # one element of an array of records; its fields are attributes

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
}


def lean_kernel(function: _Function, **options: Any) -> _Function:
    """A kernel that takes no memory from the heap: it uses its caller's arrays and the stack.

    It therefore counts no references, which would take longer than the arithmetic.
    """
    return cast(_Function, compiled(function, **_OPTIONS | options))


def inline_kernel(function: _Function) -> _Function:
    """A lean kernel so short that a call would take longer than its work."""
    return lean_kernel(function, fastmath={"contract"}, forceinline=True)


def vector_kernel(function: _Function) -> _Function:
    """A lean kernel on finite numbers, whose loops may take several elements at once."""
    return lean_kernel(function, fastmath=True, forceinline=True)


def record(**fields: DTypeLike) -> np.dtype[Any]:
    """The type of an array whose elements have these fields."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def on_stack(element: DTypeLike, capacity: int) -> Callable[[int], NDArray[Any]]:
    """A function that gives a kernel a local array of up to `capacity` elements, not yet filled.

    As in C, the array ends when the kernel returns, so it must not be returned or kept.
    """
    if vars(numba.config)["DISABLE_JIT"]:
        return lambda count: np.empty(count, element)
    array_type = cast(Any, numba).from_dtype(np.dtype(element))[::1]
    size = np.dtype(element).itemsize

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        word, array = context.get_value_type(numba.intp), context.make_array(array_type)
        with builder.goto_entry_block():  # once for each call, even from within a loop
            memory = builder.alloca(word, math.ceil(capacity * size / 8))
        local = array(context, builder)
        data = builder.bitcast(memory, local.data.type)
        layout = {"shape": list(arguments), "strides": [word(size)], "itemsize": word(size)}
        context.populate_array(local, data=data, meminfo=None, **layout)
        return local._getvalue()

    def local_array(_: Any, count: Any) -> Any:
        return array_type(numba.intp), generate

    return cast(Callable[[int], NDArray[Any]], intrinsic(local_array))


@inline_kernel
def copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inline_kernel
def wrapped(angle: float) -> float:
    return float(angle - 2 * np.pi * np.floor(angle / (2 * np.pi) + 0.5))


# Taylor's coefficients in the square of the angle, the highest first.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(6, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(6, -1, -1))


@inline_kernel
def sincos(angle: float) -> tuple[float, float]:
    """Both to 1e-12. The C library's would take most of the time of a Runge-Kutta step."""
    quarters = np.floor(angle * (2 / math.pi) + 0.5)
    rest = angle - quarters * (math.pi / 2)
    square, sin, cos = rest * rest, _SINE[0], _COSINE[0]
    for term in range(1, len(_SINE)):
        sin, cos = sin * square + _SINE[term], cos * square + _COSINE[term]
    sin *= rest
    if int(quarters) & 1:
        sin, cos = cos, -sin
    return (-sin, -cos) if int(quarters) & 2 else (sin, cos)
