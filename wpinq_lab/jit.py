"""How kernels are compiled and cached. Compiling takes many seconds, so it is done once for each install."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counts, which would cost more than the work.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# In a kernel, an unsigned index is not checked for being negative. And an argument made signed has the one
# type, where a literal or a narrower integer would compile the callee again.
signed = cast(Callable[[object], int], np.int64)
unsigned = cast(Callable[[object], int], np.uint64)


@cache
def _digest_of(folder: Path) -> str:
    """numba checks only a kernel's own file for changes, and would keep stale copies of what it calls."""
    package = Path(__file__).parent
    shared = [package / name for name in ("jit.py", "engine/metropolis.py", "synthesis/start/annealing.py")]
    paths = sorted({*folder.glob("*.py"), *(package / "engine/compiled/kernels").glob("*.py"), *shared})
    return hashlib.blake2b(b"".join(path.read_bytes() for path in paths), digest_size=6).hexdigest()


class _ForgivingCache(FunctionCache):
    """A cache only saves time. One that is damaged is written anew, and one that is full is done without."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """An entry point, called from Python and cached on disk."""
    function.__qualname__ += f"_{_digest_of(Path(function.__code__.co_filename).parent)}"
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # No folder is writable for the cache.
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


class _LinkedOnly(codegen.JITCodeLibrary):
    """numba would optimise each part with all that it calls, and emit machine code that nothing runs.

    The kernel that the part is linked into does both again, so once is enough.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _LinkedOnly(state.targetctx.codegen(), function.__qualname__)
        # Callers look a part up by its entry point, which need only be its own.
        result = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


def part(function: Function, *, inline: bool = False) -> Function:
    """A part of a kernel, which Python cannot call."""
    options = {"forceinline": inline, "no_cpython_wrapper": True, "pipeline_class": _PartCompiler, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """A part that is small, or that takes tuples of arrays, which each call would have to copy."""
    return part(function, inline=True)


def compile_for(entry_point: Any, *arguments: object) -> None:
    """Compiles a kernel for arguments like these, without running it."""
    entry_point.compile(tuple(map(numba.typeof, arguments)))


def is_cached(entry_point: Any) -> bool:
    """Whether calling the kernel will be spared a compilation."""
    folder = entry_point.stats.cache_path
    name = entry_point.py_func.__qualname__
    return bool(entry_point.signatures or (folder and any(Path(folder).glob(f"*.{name}-*.nbi"))))
