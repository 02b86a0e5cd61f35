"""Reading files within a size limit, and writing them so that nothing is lost."""

import contextlib
import os
import secrets
import stat
import tempfile
from collections.abc import Collection, Iterable
from pathlib import Path

from sbp.core.errors import InputError, listing

FilePath = str | os.PathLike[str]
MAX_FILE_BYTES = 100 * 2**20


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
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write in that folder: {error.strerror}.") from None


def write_atomically(path: FilePath, data: bytes | str) -> None:
    """Replace a file whole or not at all, keeping its permissions and any link to it."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".sbp-{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data.encode() if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
