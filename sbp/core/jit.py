"""How kernels are compiled and cached.

Speed comes from some of numba's private hooks. Where one is missing, plain numba does that job.
"""

import contextlib
import functools
import hashlib
import math
import os
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from filelock import FileLock
from numba.extending import register_jitable

from sbp.core.files import probe_folder

Function = TypeVar("Function", bound=Callable[..., Any])
ZERO: Any = np.int64(0)  # passing the literal 0 would compile another copy of the callee

_CORE = Path(__file__).resolve().parent


def _hook(name: str) -> Any:
    """A private part of numba, or None if this version lacks it."""
    try:
        return pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return None


def _known(**options: Any) -> dict[str, Any]:
    """Those of these options that this version of numba takes."""
    return {name: value for name, value in options.items() if _hook(f"cpu:CPUTargetOptions.{name}")}


# Kernels never allocate, so they run without reference counts (`_nrt`). Counting references to
# every array of a named tuple at each call would cost more than the work of a small step.
_OPTIONS = {"error_model": "numpy", **_known(_nrt=False, no_cfunc_wrapper=True)}
_INLINE = _known(forceinline=True)
_Cache: Any = _hook("caching:FunctionCache") or object
_CACHE_METHODS = ("load_overload", "save_overload", "flush", "cache_path")
_Compiler: Any = _hook("compiler:Compiler") or object


@functools.cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder named after all the compiled sources that `package` can call.

    Numba checks only the file of the cached function, so it would miss a changed callee.
    """
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted({*package.rglob("*.py"), *_CORE.rglob("*.py")}):
        source = path.read_bytes()
        if b"@kernel" in source or b"@step" in source or b"NamedTuple" in source:
            digest.update(source)
    for root in (numba.config.CACHE_DIR, platformdirs.user_cache_dir("sbp")):
        if root:
            folder = Path(root, "kernels", f"{package.name}-{digest.hexdigest()[:16]}")
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                probe_folder(folder)
                return str(folder)
    return None


class _SafeCache(_Cache):
    """A cache whose failures cost a compilation and nothing more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # The public method first imports all of numba's compiler, for a third of a second.
            # Code without reference counts needs none of it to run.
            if "_nrt" in _OPTIONS and hasattr(self, "_load_overload"):
                return self._load_overload(sig, target_context)
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file can raise anything while it is unpickled
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # Unlocked, two first runs could file different signatures under one name.
        with contextlib.suppress(OSError), FileLock(os.path.join(self.cache_path, "lock"), 30):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:  # to debug. Compiled integers wrap around without a warning.
        return np.errstate(all="ignore")(function)
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    home = Path(function.__code__.co_filename).resolve().parent
    folder = _cache_folder(next((p for p in home.parents if p.parent == _CORE.parent), home))
    # Without the hooks nothing is cached, since numba's own cache could serve a stale callee.
    if folder is not None and all(hasattr(_Cache, name) for name in _CACHE_METHODS):
        theirs = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder
        try:
            with contextlib.suppress(TypeError):  # its constructor is private too
                compiled._cache = _SafeCache(function)
        finally:
            numba.config.CACHE_DIR = theirs
    return compiled


class _StepCompiler(_Compiler):
    """Leaves a step unoptimised: it is optimised within each kernel that it is inlined into."""

    def compile_extra(self, function: Any) -> Any:
        with contextlib.suppress(AttributeError, TypeError):  # numba then makes its own library
            library = self.state.targetctx.codegen().create_library(function.__qualname__)
            library.enable_object_caching()
            library._optimize_final_module = lambda: None
            self.state.library = library
        return super().compile_extra(function)


def step(function: Function) -> Function:
    """Mark a piece of a kernel: inlined when compiled, and plain Python otherwise."""
    pipeline = {"pipeline_class": _StepCompiler} if hasattr(_Compiler, "compile_extra") else {}
    return register_jitable(**pipeline, **_INLINE, **_OPTIONS)(function)


def ints(*shape: int, fill: int = 0) -> np.ndarray:
    """A work array of 64-bit integers, which shares no cache line with another thread's."""
    size = math.prod(shape) + 32
    padded = np.full(size, fill, dtype=np.int64) if fill else np.zeros(size, dtype=np.int64)
    return padded[16:-16].reshape(shape)


@step
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Copy a vector. A slice assignment would allocate, in case the two overlap."""
    for i in range(len(source)):
        target[i] = source[i]
