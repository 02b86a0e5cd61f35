"""Writing on systems that refuse: Windows, a full disk, a folder that takes no file."""

import builtins
import errno
import os
import tempfile
import time

import pytest

from sbp import InputError
from sbp.core import files, jit, progress


@pytest.fixture
def refusals(monkeypatch):
    """`os.replace` fails once for each item in this list, as on Windows while a file is read."""
    left, replace = [], os.replace

    def windows_replace(source, target):
        if left:
            raise PermissionError(errno.EACCES, left.pop())
        replace(source, target)

    monkeypatch.setattr(os, "replace", windows_replace)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    return left


def test_a_file_that_is_being_read_is_replaced_a_moment_later(refusals, file):
    path = file("old")
    refusals += ["Access is denied"] * 3
    files.write_atomically(path, "new")
    assert path.read_text() == "new" and not refusals


def test_a_file_that_stays_open_is_named_and_kept(refusals, file, tmp_path):
    path = file("old")
    refusals += ["Access is denied"] * 100
    with pytest.raises(InputError, match="Access is denied"):
        files.write_atomically(path, "new")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_progress_file_that_cannot_be_replaced_ends_no_study(refusals, tmp_path, monkeypatch):
    monkeypatch.setenv(progress.PROGRESS_FILE, str(path := tmp_path / "progress.json"))
    refusals += ["Access is denied"] * 10
    with progress.progress("runs", 0, 2) as count:
        count()
        count()
    assert '"done": 2' in path.read_text()


def test_a_folder_that_takes_no_file_is_tried_once(sbp, file, tmp_path, monkeypatch):
    calls, locked, attempts = file("ETA,ETD,LOA\n0,1,5\n"), tmp_path / "locked", []
    locked.mkdir()

    def guarded(function):
        def refuse(path, *more, **options):
            if str(path).startswith(str(locked)):
                attempts.append(path)
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(path, *more, **options)

        return refuse

    def without_end(*_, **options):
        pytest.fail("On Windows, tempfile would retry for ever.")

    monkeypatch.setattr(builtins, "open", guarded(builtins.open))
    monkeypatch.setattr(tempfile, "TemporaryFile", without_end)
    for words in (("berth", calls, "--output", locked / "plan.csv"), ("study", "--out", locked)):
        refused = sbp(*words)
        assert refused.exit_code == 2 and "cannot write in that folder" in refused.stderr
    monkeypatch.setattr(jit.numba.config, "CACHE_DIR", str(locked))
    assert not (jit._cache_folder.__wrapped__(tmp_path) or "").startswith(str(locked))
    assert len(attempts) == 3
