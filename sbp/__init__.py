"""Four papers on port logistics and assignment, rerun, with a strong solver for each problem.

The public interface is what `sbp`, `sbp.berth`, `sbp.qap`, `sbp.yard`, `sbp.tugs`,
`sbp.study` and `sbp.datasets` list in `__all__`. Everything else is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from sbp.core.errors import InputError

if TYPE_CHECKING:  # for editors, which do not run `__getattr__`
    from sbp import berth, datasets, qap, study, tugs, yard
    from sbp.study.compare import compare

__version__ = "0.1.0"
__all__ = ["InputError", "berth", "compare", "datasets", "qap", "study", "tugs", "yard"]


def __getattr__(name: str) -> Any:
    # Loading on first use keeps `import sbp` and `sbp --help` free of numba and pandas.
    if name == "compare":
        return importlib.import_module("sbp.study.compare").compare
    if name in __all__:
        return importlib.import_module(f"sbp.{name}")
    raise AttributeError(f"module 'sbp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
