"""What the ablation switches off, and on which problems. Each module here has a list `TRIALS`.

The solvers have no switches. A part is switched off by giving a constant or a function of its
module another value, in a process of its own, before anything is compiled.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

# Where a name is used, as "sbp.yard.auto.module:NAME", and what replaces it. A replacement that
# a kernel calls is a `@step` with the same arguments.
Switch = Mapping[str, object]


class Trial(NamedTuple):
    """Some parts of one solver, and the runs on which they should matter."""

    name: str
    problems: Callable[[], Mapping[str, object]]  # by name
    seeds: int  # for each problem
    seconds: float  # of each run
    # What a part must improve in order to stay. "seconds" are those until the run ends, with a
    # proof or at its target, and the limit if it does not.
    measure: Literal["cost", "bound", "seconds"]
    parts: Mapping[str, Switch]  # by a description in a few words
    targets: Callable[[], Mapping[str, float]] = dict  # costs at which runs stop, by problem
