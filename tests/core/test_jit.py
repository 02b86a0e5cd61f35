"""The kernels' cache, in real processes."""

import os
import shutil
import subprocess
import sys

import pytest

from sbp.core import jit

CALLEE = "from sbp.core.jit import step\n@step\ndef factor():\n    return {}\n"
CALLER = """
from sbp.core.jit import kernel
from callee import factor
@kernel
def times(x):
    return x * factor()
print(times(2), times(0.5), len(times.stats.cache_hits))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(3))

    def begin(cache=tmp_path / "cache"):
        folders = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.Popen(
            command, env=os.environ | folders, stdout=subprocess.PIPE, text=True
        )

    return begin


def printed(process):
    return process.communicate()[0].split()


def test_two_first_runs_then_a_changed_callee_then_a_damaged_cache(start, tmp_path):
    assert [printed(process)[:2] for process in [start(), start()]] == [["6", "1.5"]] * 2
    assert printed(start()) == ["6", "1.5", "2"]
    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert printed(start()) == ["10", "2.5", "0"]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert printed(start()) == ["10", "2.5", "0"]


def test_nowhere_to_write(start, tmp_path):
    assert printed(start(cache=tmp_path / "caller.py" / "not a folder")) == ["6", "1.5", "0"]
    assert not list(tmp_path.rglob("*.nbi"))


HIDE = "kept = {0}; del {0}; import sbp.core.jit; {0} = kept"  # numba itself still needs it
WITHOUT = {  # a change that a later numba might make, and the cache hits that remain
    "FunctionCache": (HIDE.format("caching.FunctionCache"), "0"),
    "its constructor": ("caching.FunctionCache.__init__ = lambda self, function, more: None", "0"),
    "_load_overload": (
        "c = caching.Cache; c.load_overload = c._load_overload; del c._load_overload",
        "2",
    ),
    "Compiler": (HIDE.format("compiler.Compiler"), "2"),
    "options": ("del cpu._options_mixin._nrt, cpu._options_mixin.forceinline", "2"),
}


@pytest.mark.parametrize("hook", WITHOUT)
def test_a_numba_without_a_private_hook(start, tmp_path, hook):
    change, hits = WITHOUT[hook]
    prelude = f"from numba.core import caching, compiler, cpu\n{change}"
    (tmp_path / "caller.py").write_text(prelude + CALLER)
    assert [printed(start()) for _ in range(2)] == [["6", "1.5", "0"], ["6", "1.5", hits]]


def test_the_locked_numba_has_every_hook():
    """A fallback costs speed in silence, so a new lock file must not come to depend on one."""
    assert {"_nrt", "no_cfunc_wrapper"} <= set(jit._OPTIONS) and jit._INLINE
    assert hasattr(jit._SafeCache, "_load_overload") and hasattr(jit._Compiler, "compile_extra")


def test_importing_sbp_loads_no_numba():
    code = "import sys, sbp, sbp.cli; sys.exit('numba' in sys.modules or 'pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


EVERY_METHOD = """
import importlib, sbp
for name, size in (("berth", 25), ("qap", 6), ("yard", 12), ("tugs", 3)):
    module = getattr(sbp, name)
    problem = module.generate(size)
    for method in importlib.import_module(f"sbp.{name}.solve").METHODS:
        print(name, method, module.solve(problem, method, iterations=300 if name != "qap" else 20).cost)
calls = sbp.berth.generate(12).to_frame()
short = sbp.berth.Problem.from_frame(calls, wharf_length=calls.length.max() + 9, wait=True)
for method in ("fcfs", "auto"):
    print(sbp.berth.solve(short, method, iterations=900).cost)
"""


def test_every_method_gives_the_same_without_the_compiler():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", EVERY_METHOD]
    compiled, plain = (
        subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": flag}, text=True)
        for flag in "01"
    )
    assert compiled == plain and compiled.count("\n") == 19


def test_the_cache_and_the_store_see_a_change_in_a_sub_folder(root, tmp_path):
    shutil.copytree(root / "sbp", tmp_path / "sbp", ignore=shutil.ignore_patterns("__pycache__"))
    code = "from sbp.study.store import code_hash; from sbp.yard import dropping; "
    code += "from sbp.yard.paper import swo; print(code_hash('yard')); "
    code += "both = dropping.drop_all, swo.swo_phase; "
    code += "print(*{kernel._cache.cache_path.split('kernels')[1][:22] for kernel in both})"
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}

    def hashes():
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True).split()

    before = hashes()
    with (tmp_path / "sbp" / "yard" / "paper" / "tabu.py").open("a") as file:
        file.write("# changed\n")
    assert len(before) == 2 and not set(before) & set(hashes())
