"""Reading files within a size limit, and writing them so that nothing is lost."""

import contextlib
import os
import secrets
import stat
import time
from collections.abc import Collection, Iterable
from pathlib import Path

from sbp.core.errors import InputError, listing

FilePath = str | os.PathLike[str]
MAX_FILE_BYTES = 100 * 2**20
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)  # seconds between attempts to replace a file


def read_bytes(path: FilePath, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file that exists, is not empty and is within the limit."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: the file is over the limit of {limit >> 20} MB. Split it.")
    if not data.strip():
        raise InputError(f"{path}: the file is empty.")
    return data


def refuse_input(path: FilePath, inputs: Iterable[FilePath | None]) -> None:
    """An input is never overwritten, under any of its names."""
    for source in inputs:
        if (
            source
            and os.path.exists(path)
            and os.path.exists(source)
            and os.path.samefile(path, source)
        ):
            raise InputError(f"{path}: this is an input file. Choose another name.")


def _draft_in(folder: Path) -> Path:
    return folder / f".sbp-{secrets.token_hex(6)}.tmp"


def probe_folder(folder: Path) -> None:
    """Raise `OSError` unless a file can be made in this folder.

    `tempfile` will not do: on Windows before Python 3.13, it retries a refusal without end.
    """
    draft = _draft_in(folder)
    open(draft, "xb").close()
    with contextlib.suppress(OSError):
        draft.unlink()


def require_writable(path: FilePath, suffixes: Collection[str], inputs: Iterable[FilePath]) -> None:
    """Refuse an output path before any time is spent on what would go there."""
    target = Path(os.path.realpath(path))
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path}: cannot write this kind of file. Use {listing(suffixes)}.")
    try:
        if target.exists():
            refuse_input(path, inputs)
            if not target.is_file() or not os.access(target, os.W_OK):
                raise InputError(f"{path}: this is not a writable file. Choose another name.")
        probe_folder(target.parent)
    except OSError as error:
        raise InputError(f"{path}: cannot write in that folder: {error.strerror}.") from None


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses to replace a file while another process reads it, so ask a few times."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(pause)
    return os.replace(draft, target)


def write_atomically(path: FilePath, data: bytes | str) -> None:
    """Replace a file whole or not at all, keeping its permissions and any link to it."""
    target = Path(os.path.realpath(path))
    draft = _draft_in(target.parent)
    try:
        with open(draft, "xb") as file:
            file.write(data.encode(errors="backslashreplace") if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        _replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
