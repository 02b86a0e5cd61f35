"""A user's function on its way to a worker or into the store: all that it is, and all it reaches."""

import contextlib
import dis
import functools
import glob
import importlib.util
import io
import os
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
from joblib.hashing import NumpyHasher
from numba.core.dispatcher import Dispatcher

from sbp.core.errors import InputError
from sbp.core.paths import PACKAGE

_OWN_FOLDERS = (PACKAGE, Path(sysconfig.get_path("stdlib")).resolve())
# Through these, code reaches what no reading of it can show.
_OPAQUE_BUILTINS = {"__import__", "eval", "exec", "globals"}
_OPAQUE_NAMES = set(
    "import_module modules environ getenv argv listdir scandir iterdir glob rglob".split()
)


@functools.cache
def is_installed(file: str) -> bool:
    """Whether a file is Python's, sbp's, or one that an installer put in place."""
    path = Path(file).resolve()
    return any(
        folder in _OWN_FOLDERS
        or folder.name in ("site-packages", "dist-packages")
        or any(folder.parent.glob(f"{glob.escape(folder.name)}-*.dist-info"))
        for folder in path.parents
    )


def _is_library(name: str | None) -> bool:
    """Whether a module travels by name. The others are the user's, and travel whole."""
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    if name == "__main__" or file is None:
        return name != "__main__" and name in sys.modules
    return is_installed(file) or not file.endswith(".py")


def _stamp(file: str | None) -> int | None:
    """When a library's file was written. That changes with each installation, as a version may not."""
    return os.stat(file).st_mtime_ns if file and os.path.exists(file) else None


def _imports(code: CodeType) -> Iterator[str]:
    """The top-level packages that code imports as it runs. A relative import gives "."."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for k, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            is_relative = steps[k - 2].argval != 0
            yield "." if is_relative else step.argval.partition(".")[0]


def _file_of(package: str) -> str | None:
    """Where a top-level package is, without importing it."""
    with contextlib.suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(package):
            return spec.origin or next(iter(spec.submodule_search_locations or ()), None)
    return None


def _names(code: CodeType) -> Iterator[str]:
    """The global names that code reads, in its inner functions too."""
    yield from (i.argval for i in dis.get_instructions(code) if i.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _globals_read(function: FunctionType) -> list[tuple[str, Any]]:
    """Those of them that its module defines, with their values."""
    known = function.__globals__
    return [(name, known[name]) for name in _names(function.__code__) if name in known]


def _members(owner: Any) -> list[Any]:
    """What a module or a class defines, without what Python keeps about it."""
    return [
        (name, value)
        for name, value in vars(owner).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    ]


class _Hasher(NumpyHasher):
    """Pickle names a function or a class. This reads it, but not its file name or line numbers."""

    def __init__(self) -> None:
        super().__init__()
        self.modules: set[ModuleType] = set()  # the user's
        self.doubt = ""  # how the code reaches something that the hash does not cover

    def _reach_of(self, code: CodeType) -> list[Any]:
        """The stamp of each library that code imports. Any other way out of it raises a doubt."""
        if opaque := _OPAQUE_BUILTINS & set(_names(code)) | _OPAQUE_NAMES & set(code.co_names):
            self.doubt = f"uses {min(opaque)}"
        stamps = []
        for package in _imports(code):
            file = _file_of(package)
            if file in ("built-in", "frozen") or (file and is_installed(file)):
                stamps.append(_stamp(file))
            else:
                self.doubt = f"imports {package} inside its body"
        return stamps

    def reducer_override(self, thing: Any) -> Any:
        content = None if thing is list else self._content(thing)
        # As the state of a list, the content may refer back to the thing itself.
        return NotImplemented if content is None else (list, (), [content])

    def _wrapped_in(self, thing: Any) -> list[Any] | None:
        """The function in a library's wrapper, such as numba's or a cache. None for anything else."""
        is_wrapper = callable(thing) or isinstance(thing, classmethod)
        if not (
            is_wrapper and _is_library(type(thing).__module__) and hasattr(thing, "__wrapped__")
        ):
            return None
        function = thing.__wrapped__
        if not isinstance(thing, Dispatcher) or _is_library(function.__module__):
            return [function]
        values = [value for _, value in _globals_read(function)]
        if thing.signatures and not all(callable(v) or isinstance(v, ModuleType) for v in values):
            self.doubt = f"calls {function.__name__}, into which numba has fixed a global's value"
        declared = [] if getattr(thing, "_can_compile", False) else thing.nopython_signatures
        return [function, thing.targetoptions, repr([thing.locals, declared])]

    def _content(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            fields = "code consts names varnames argcount kwonlyargcount flags exceptiontable"
            return [getattr(thing, f"co_{field}") for field in fields.split()] + self._reach_of(
                thing
            )
        if type(thing) is frozenset:  # a set literal, whose order differs from process to process
            return ["frozenset", sorted(thing, key=repr)]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, functools.cached_property):
            return [thing.func]
        if isinstance(thing, BuiltinFunctionType) and isinstance(thing.__self__, ModuleType):
            return [thing.__name__, thing.__self__]
        if not isinstance(thing, ModuleType | FunctionType | type):
            return self._wrapped_in(thing)
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        if _is_library(name):
            stamp = _stamp(getattr(sys.modules[name], "__file__", None))
            cells = getattr(thing, "__closure__", None)  # a decorator's hold on the user's function
            wrapped = getattr(thing, "__wrapped__", None) if cells else None
            return [name, getattr(thing, "__qualname__", ""), stamp, wrapped]
        if name != "__main__" and name in sys.modules:
            self.modules.add(sys.modules[name])
        if isinstance(thing, FunctionType):
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            return [
                thing.__code__,
                thing.__defaults__,
                thing.__kwdefaults__,
                cells,
                _globals_read(thing),
                vars(thing),
            ]
        if isinstance(thing, type):
            return [thing.__bases__, _members(thing)]
        return _members(thing)


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


class _Pickler(cloudpickle.Pickler):
    """A function under `functools.cache` would travel as a name that no worker knows."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type(is_installed)) and not _is_library(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if (
            isinstance(thing, type)
            and issubclass(thing, type)
            and thing.__module__ not in sys.modules
        ):
            # A compiled library's metaclass, as CP-SAT's callbacks have. Their base class brings it.
            return type, (object,)
        return super().reducer_override(thing)


class Parcel(NamedTuple):
    """Keywords of `solve` that hold a function. Each run unpacks its own copy, wherever it runs."""

    content: bytes
    fingerprint: str  # of the function, and of all that it is seen to read
    doubt: str  # why even that may not decide its result; or empty

    @classmethod
    def of(cls, keywords: dict[str, Any]) -> "Parcel":
        """The user's own modules travel too: a worker may lack one, or hold an old version."""
        hasher = _Hasher()
        try:
            fingerprint = hasher.hash(keywords)
            with contextlib.ExitStack() as stack:
                for module in hasher.modules:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
                _Pickler(content := io.BytesIO()).dump(keywords)
                return cls(content.getvalue(), fingerprint, hasher.doubt)
        except Exception as error:  # pickling runs the user's code
            raise InputError(
                f"The method uses something that cannot be copied to a worker: {error!s:.200}. "
                "Create that inside the function."
            ) from error

    def open(self) -> dict[str, Any]:
        """The keywords again."""
        return cloudpickle.loads(self.content)
