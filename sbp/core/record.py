"""Declared scalars that Python and the kernels both read and update in place."""

import functools
import typing
from collections.abc import Callable
from typing import Any, Self, dataclass_transform

import numpy as np

_STORAGE: dict[object, str] = {bool: "?", int: "i8", float: "f8"}
_SPARE = 8  # records on either side, which keep two threads' scalars out of one cache line
_fields: Callable[[type], dict[str, Any]] = functools.cache(typing.get_type_hints)


@dataclass_transform(kw_only_default=True)
class Record:
    """Declare a subclass as you would a dataclass, with each field's meaning beside it.

    An instance is a NumPy record, which numba passes to kernels by reference. A field is a `bool`,
    an `int` or a `float`. One of `int | float` is stored as whichever its first value is.

    >>> class Annealing(Record):
    ...     best_cost: int  # the least so far
    ...     temperature: float = 0.0
    >>> state = Annealing(best_cost=7)
    >>> state.temperature += 0.5
    >>> print(state.best_cost, state.temperature)
    7 0.5
    """

    def __init_subclass__(cls) -> None:
        for name in _fields(cls):
            if hasattr(np.record, name) or hasattr(np.recarray, name):
                raise TypeError(f"{cls.__name__}.{name} would read NumPy's own `{name}`.")

    def __new__(cls, **values: Any) -> Self:
        defaults = {name: getattr(cls, name) for name in _fields(cls) if hasattr(cls, name)}
        values = defaults | values
        if wrong := values.keys() ^ _fields(cls).keys():
            raise TypeError(f"{cls.__name__} lacks, or does not have, {', '.join(sorted(wrong))}.")
        floats = frozenset(name for name, value in values.items() if isinstance(value, float))
        records = np.zeros(2 * _SPARE + 1, _dtype(floats, *_fields(cls).items()))
        records[_SPARE] = tuple(values[name] for name in _fields(cls))
        return records[_SPARE]

    @classmethod
    def zeros(cls, count: int) -> np.recarray:
        """An array of such records, whose fields are all zero."""
        return np.zeros(count, _dtype(frozenset(), *_fields(cls).items())).view(np.recarray)

    @classmethod
    def like(cls, old: Self, **values: Any) -> Self:
        """A copy of a record, with other values for the fields that are named."""
        return cls(**{name: getattr(old, name).item() for name in _fields(cls)} | values)


@functools.cache
def _dtype(floats: frozenset[str], *fields: tuple[str, object]) -> np.dtype:
    """How to store a record's fields, given the names of those whose first values are floats."""
    storage = []
    for name, declared in fields:
        if declared == int | float:
            declared = float if name in floats else int
        storage.append((name, _STORAGE[declared]))
    return np.dtype((np.record, storage), align=True)
