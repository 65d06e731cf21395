"""The decorators of the planner's inner loops."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import cached

Ints = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


@functools.cache
def _fingerprint() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    kernels = b"".join(text for text in sources if b"_kernel" in text)
    return f"{zlib.crc32(kernels):08x}"


def lean_kernel(function: _Function, cache: bool = True, **options: Any) -> _Function:
    """A kernel that creates no arrays: its caller hands it all the memory that it needs.

    It therefore counts no references, which would take longer than the arithmetic.
    """
    # Numba's cache does not notice when a kernel that is called from another file has changed.
    function.__qualname__ += f"_{_fingerprint()}"
    compiled = numba.njit(**_OPTIONS | options)(function)
    return cast(_Function, cached(compiled) if cache else compiled)


def inner_kernel(function: _Function, **options: Any) -> _Function:
    """A lean kernel that only other kernels may call, and which is quicker to compile."""
    return lean_kernel(function, cache=False, no_cpython_wrapper=True, **options)


def vector_kernel(function: _Function) -> _Function:
    """An inner kernel on finite numbers, whose loops may take several elements at once."""
    return inner_kernel(function, fastmath=True, forceinline=True)


@inner_kernel
def copy(source: NDArray[np.float64], target: NDArray[np.float64]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner_kernel
def wrapped(angle: float) -> float:
    return float(angle - 2 * np.pi * np.floor(angle / (2 * np.pi) + 0.5))
