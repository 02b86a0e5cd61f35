"""What the notebooks use to run the papers' experiments and to judge their claims.

docs/study.md describes these names. They load on first use, as those of `sbp` do.
"""

import importlib
from typing import Any

_HOMES = {
    "Comparison": "comparison",
    "Finding": "finding",
    "Interval": "interval",
    "Job": "grid",
    "KernelRandom": "kernel_random",
    "Sample": "finding",
    "Study": "notebook",
    "best_after": "grid",
}
_MODULES = {
    "claims": "sbp.study.claims",
    "probes": "sbp.benchmarks.probes",
    "style": "sbp.core.style",
}
__all__ = [
    "Comparison",
    "Finding",
    "Interval",
    "Job",
    "KernelRandom",
    "Sample",
    "Study",
    "best_after",
    "claims",
    "probes",
    "style",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"sbp.study.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(_MODULES[name])
    raise AttributeError(f"module 'sbp.study' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
