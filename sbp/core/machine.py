"""Facts about the machine that sbp runs on."""

import contextlib
import importlib.metadata
import os
import platform
import re
from pathlib import Path

from llvmlite import binding as llvm

_LIBRARIES = (
    "sbp-research",
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "matplotlib",
    "ortools",
    "omnimalloc",
)


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def machine() -> dict[str, object]:
    """The hardware, and the versions that results depend on."""
    processor = platform.processor()
    with contextlib.suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    facts = {
        "processor": f"{processor} ({llvm.get_host_cpu_name()})",
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    for library in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            facts[library.removesuffix("-research")] = importlib.metadata.version(library)
    return facts
