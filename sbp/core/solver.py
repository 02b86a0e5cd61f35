"""The arguments of `solve`, which are the same for all four problems."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from sbp.core.result import require_problem
from sbp.core.run import Method, Run

Answer = TypeVar("Answer", covariant=True)

_ARGUMENTS = """

Parameters
----------
method
    The name of one of these methods, or your own: a generator `method(problem, rng)` of plans.
time_limit, iterations, target
    The first limit reached ends the run. With neither of the first two, 10 seconds.
initial
    A valid plan to start from, in any form that `check` takes.
seed, threads
    Equal `seed`, `iterations` and `threads` give equal results.
**parameters
    The method's own. docs/api.md lists them.
"""


class Solve(Protocol[Answer]):
    """A problem's `solve`."""

    def __call__(self, problem: Any, method: Method = "auto", **keywords: Any) -> Answer: ...


def solver(kind: type) -> Callable[[Callable[..., Answer]], Solve[Answer]]:
    """Make a public `solve` of a function `(run, problem, initial, parameters)`."""

    def decorate(function: Callable[..., Answer]) -> Any:
        def solve(
            problem: Any,
            method: Method = "auto",
            *,
            time_limit: float | None = None,
            iterations: int | None = None,
            target: float | None = None,
            initial: Any = None,
            seed: int = 0,
            threads: int | None = None,
            progress: bool = False,
            **parameters: Any,
        ) -> Any:
            with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
                require_problem(problem, kind)
                return function(run, problem, initial, parameters)

        solve.__module__, solve.__qualname__ = function.__module__, function.__qualname__
        solve.__doc__ = (inspect.getdoc(function) or "") + _ARGUMENTS
        return solve

    return decorate
