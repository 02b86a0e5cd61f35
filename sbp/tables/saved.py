"""A problem as files that `read` takes back unchanged.

What the table itself cannot say stands in its first line, as options of `read`:

    # sbp format=1 wait=true quays=week.quays.csv columns.length=ESLORA

The line travels with the table, so it cannot be lost or go stale. The files that it names lie beside it.
"""

import contextlib
import functools
import inspect
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast
from urllib.parse import quote, unquote

from sbp.core.errors import InputError, notice, option
from sbp.core.files import FilePath, require_writable, write_atomically

Read = TypeVar("Read", bound=Callable[..., Any])

FORMAT = 1
OPTIONS_LINE = re.compile(r'\A\ufeff?"?# sbp (format=[^,;\t"\r\n]*)[^\r\n]*')
_LONGEST_LINE = 2**20  # bytes

# The options that the line may hold, by their kind of value.
_SIDE_FILES = {
    "quays": ".csv",
    "tides": ".csv",
    "stays": ".csv",
    "distance": ".csv",
    "linear": ".csv",
    "port": ".toml",
}
_MAPPINGS = ("columns", "fixed")
_WORDS = ("mode", "duration_unit")
_FLAGS = (
    "wait",
    "no_return",
    "exclusive_berths",
    "keep_stays",
    "maximize",
    "day_first",
    "month_first",
)
_NUMBERS = (
    "wharf_length",
    "clearance",
    "end_clearance",
    "yard_length",
    "horizon",
    "max_wait",
    "changeover",
    "wait_cost",
)


class Files(NamedTuple):
    """A problem as text."""

    main: str
    options: Mapping[str, Any]  # of `read`; None and False are left out
    sides: Mapping[str, str]  # the text of each further file, by the option that names it


def _line_of(options: Mapping[str, Any]) -> str:
    pairs = []
    for name, value in options.items():
        if isinstance(value, Mapping):
            pairs += [(f"{name}.{key}", item) for key, item in value.items()]
        elif value is not None and value is not False:
            pairs.append((name, "true" if value is True else value))
    words = [f"{quote(name)}={quote(str(value))}" for name, value in pairs]
    return f"# sbp format={FORMAT} {' '.join(words)}\n" if words else ""


def _texts_of(files: Files, path: Path) -> dict[str, str]:
    """Each file's text by its name, with the main one last."""
    names = {key: f"{path.stem}.{key}{_SIDE_FILES[key]}" for key in files.sides}
    texts = {names[key]: text for key, text in files.sides.items()}
    return texts | {path.name: _line_of({**files.options, **names}) + files.main}


@contextlib.contextmanager
def _without_notices() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(max(before, logging.WARNING))
    try:
        yield
    finally:
        logging.disable(before)


def _misreading(problem: Any, texts: dict[str, str], read: Callable[[Path], Any]) -> str:
    """Why these files would not give the problem back; or nothing."""
    with tempfile.TemporaryDirectory() as folder, _without_notices():
        for name, text in texts.items():
            trial = Path(folder, name)
            trial.write_bytes(text.encode(errors="backslashreplace"))
        try:
            same = read(trial).content() == problem.content()
        except InputError as error:
            return str(error).replace(folder + os.sep, "")
    return "" if same else "Some names or numbers would be taken for others."


def save_problem(problem: Any, files: Files, path: FilePath, read: Callable[[Path], Any]) -> None:
    """Write a problem's files, but only after `read` has taken a copy of them back unchanged."""
    path = Path(path)
    texts = _texts_of(files, path)
    for name in texts:
        require_writable(path.with_name(name), [Path(name).suffix.lower()], problem.inputs)
    if why := _misreading(problem, texts, read):
        raise InputError(f"{path}: not written, since it would not be read back as it is. {why}")
    for name, text in texts.items():
        write_atomically(path.with_name(name), text)


def options_line(path: object) -> str:
    """The options in a text file's first line, if it has any. A pipe cannot be read twice."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(path, str | os.PathLike) and os.path.isfile(path):
            with open(path, "rb") as file:
                first = file.readline(_LONGEST_LINE).decode(errors="replace")
            if found := OPTIONS_LINE.match(first):
                return found[1]
    return ""


def _value_of(name: str, text: str, path: FilePath) -> Any:
    if name in _SIDE_FILES:
        return Path(path).parent / Path(text).name
    if name in _WORDS:
        return text
    if name in _FLAGS and text in ("true", "false"):
        return text == "true"
    if name in _NUMBERS:
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(text)
    raise InputError(f"{path}: its first line has {name}={text}, which is not understood.")


def _saved_options(path: FilePath) -> dict[str, Any]:
    line = options_line(path)
    if not line:
        return {}
    version, *words = line.split()
    if version != f"format={FORMAT}":
        raise InputError(f"{path}: it has {version}, and this version of sbp reads {FORMAT}.")
    options: dict[str, Any] = {}
    for word in words:
        name, _, text = map(unquote, word.partition("="))
        mapping, dot, key = name.partition(".")
        if dot and mapping in _MAPPINGS:
            options.setdefault(mapping, {})[key] = text
        else:
            options[name] = _value_of(name, text, path)
    return options


def with_saved_options(read: Read) -> Read:
    """Let a `read` take the options in its file's first line. Those that it is given come first."""
    names = list(inspect.signature(read).parameters)

    @functools.wraps(read)
    def reader(path: FilePath, *more: Any, **given: Any) -> Any:
        named = dict(zip(names[1:], more, strict=False)) | given
        for name, saved in _saved_options(path).items():
            if name not in names:
                raise InputError(f"{path}: it sets {name}, so it holds another kind of problem.")
            if name not in named:
                given[name] = saved
            elif not (isinstance(named[name], str | int | float | Path) and named[name] == saved):
                notice(f"{path}: {option(name)} overrides the {saved} in its first line.")
        return read(path, *more, **given)

    return cast(Read, reader)
