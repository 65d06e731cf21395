"""How Numba compiles our kernels: once, in little time, and not in silence.

This and planning/compiled.py lean on Numba's private parts, so pyproject.toml bounds its version.
Raise the bound once test_compiling.py and the planner's tests pass with a newer one.
"""

import re
import sys
import zlib
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime.nrt import rtsys


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Like `numba.njit`, with the machine code kept on disk.

    Numba makes machine code of every function, and does so again within each caller. Here a kernel
    that calls this one gets its bare LLVM code, so that work is done once.
    """
    options["no_cfunc_wrapper"] = True
    for_python: Any = numba.njit(function, **options)
    if for_python is not function:  # else Numba is switched off
        for_python.__class__ = _Kernel
        del for_python._cache
    return for_python


class _Kernel(CPUDispatcher):
    @cached_property
    def _cache(self) -> FunctionCache:
        return _MendingCache(self.py_func)

    @cached_property
    def _for_kernels(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=options, pipeline_class=_BareCompiler)

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks for when it meets this kernel's name within another."""
        return self._for_kernels._numba_type_


class _BareLibrary(JITCodeLibrary):
    """LLVM code that is fit to link into a caller, and never becomes machine code by itself."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _BareCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        context = self.state.targetctx = self.state.targetctx.subtarget()
        self.state.library = _BareLibrary(context.codegen(), "bare")
        context.get_executable = lambda *_: [].pop  # never called: Numba uses it as a key


class _MendingCache(FunctionCache):
    """Numba's own has three faults. It misses a change to a callee or a constant in another file.
    It raises on a damaged file, until somebody deletes it. And before it loads anything it imports
    its whole compiler, which takes half a second and which finished code does not need.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = sorted(_fingerprints(function.__module__))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            if kept := self._load_overload(sig, target_context):
                return kept
        except Exception:  # a damaged file can raise anything
            self.flush()
        _announce(self._py_func.__module__.rpartition(".")[0].removeprefix("minifleet."))
        return None


@cache
def _fingerprints(module: str) -> frozenset[int]:
    """Of the module's source, and of all that it imports from its own top-level package."""
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    imports = re.findall(rf"\nfrom ({module.split('.')[0]}[\w.]*) import (.*)", source.decode())
    inner = (f"{parent}.{name}" for parent, names in imports for name in names.split(", "))
    imported = sys.modules.keys() & {*(parent for parent, _ in imports), *inner}
    return frozenset([zlib.crc32(source)]).union(*map(_fingerprints, imported))


@cache
def _announce(package: str) -> None:
    print(f"compiling {package.replace('.', '/') or 'a kernel'}, once", file=sys.stderr)
