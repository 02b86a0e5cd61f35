"""A user's function on its way to a worker or into the store: all that it is, and all it reaches."""

import contextlib
import dis
import functools
import io
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
from joblib.hashing import NumpyHasher

from sbp.core.errors import InputError
from sbp.core.paths import PACKAGE

_LIBRARIES = [
    Path(str(folder)).resolve()
    for folder in (PACKAGE, sysconfig.get_path("stdlib"), *site.getsitepackages())
]


@functools.cache
def _is_library(name: str | None) -> bool:
    """Whether a module is installed. The others are the user's, and may change at any time."""
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    if name == "__main__" or file is None:
        return name != "__main__" and name in sys.modules
    return any(Path(file).resolve().is_relative_to(folder) for folder in _LIBRARIES)


def _names(code: CodeType) -> Iterator[str]:
    """The global names that code reads, in its inner functions too."""
    yield from (i.argval for i in dis.get_instructions(code) if i.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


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

    def reducer_override(self, thing: Any) -> Any:
        content = None if thing is list else self._content(thing)
        # As the state of a list, the content may refer back to the thing itself.
        return NotImplemented if content is None else (list, (), [content])

    def _content(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            fields = "code consts names varnames argcount kwonlyargcount flags exceptiontable"
            return [getattr(thing, f"co_{field}") for field in fields.split()]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, functools.cached_property):
            return [thing.func]
        if not isinstance(thing, ModuleType | FunctionType | type):
            wraps = callable(thing) or isinstance(thing, classmethod)  # as numba and caches do
            return getattr(thing, "__wrapped__", None) and [thing.__wrapped__] if wraps else None
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        if _is_library(name):
            version = getattr(sys.modules.get(name.partition(".")[0]), "__version__", "")
            cells = getattr(thing, "__closure__", None)  # a decorator's hold on the user's function
            wrapped = getattr(thing, "__wrapped__", None) if cells else None
            return [name, getattr(thing, "__qualname__", ""), str(version), wrapped]
        if name != "__main__" and name in sys.modules:
            self.modules.add(sys.modules[name])
        if isinstance(thing, FunctionType):
            known = thing.__globals__
            reads = [(key, known[key]) for key in _names(thing.__code__) if key in known]
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            return [
                thing.__code__,
                thing.__defaults__,
                thing.__kwdefaults__,
                cells,
                reads,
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
        if isinstance(thing, type(_is_library)) and not _is_library(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


class Parcel(NamedTuple):
    """Keywords of `solve` that hold a function. Each run unpacks its own copy, wherever it runs."""

    content: bytes
    fingerprint: str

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
                return cls(content.getvalue(), fingerprint)
        except Exception as error:  # pickling runs the user's code
            raise InputError(
                f"The method uses something that cannot be copied to a worker: {error!s:.200}. "
                "Create that inside the function."
            ) from error

    def open(self) -> dict[str, Any]:
        """The keywords again."""
        return cloudpickle.loads(self.content)
