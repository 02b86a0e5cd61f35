"""The arguments of `solve`, which are the same for all four problems, and its help."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

from sbp.core.result import AnyPlan, require_problem
from sbp.core.run import Method, Run, Search, parameters_of

Problem = TypeVar("Problem", contravariant=True)
Answer = TypeVar("Answer", covariant=True)
Function = TypeVar("Function", bound=Callable[..., Any])

_PARAMETERS = """\
Parameters
----------
method
    The name of a method below, or your own: a generator `method(problem, rng)` of plans.
time_limit, iterations, target
    The first limit reached ends the run. With neither of the first two, 10 seconds.
initial
    A valid plan to start from, in any form that `check` takes.
seed, threads
    Equal `seed`, `iterations` and `threads` give equal results.
progress
    Show a bar.
**parameters
    Those of the method.
"""


class Solve(Protocol[Problem, Answer]):
    """A problem's `solve`, as type checkers see it."""

    def __call__(
        self,
        problem: Problem,
        method: Method = "auto",
        *,
        time_limit: float | None = None,
        iterations: int | None = None,
        target: float | None = None,
        initial: AnyPlan | None = None,
        seed: int = 0,
        threads: int | None = None,
        progress: bool = False,
        **parameters: Any,
    ) -> Answer: ...


def _described(name: str, method: Callable[..., Search]) -> str:
    """A method's parameters with their defaults, and then its own docstring."""
    defaults = [f"{key}={value!r}" for key, value in parameters_of(method).items()]
    title = textwrap.fill(", ".join([f'"{name}"', *defaults]), 96, subsequent_indent=" " * 8)
    return f"{title}\n{textwrap.indent(inspect.getdoc(method) or '', ' ' * 4)}"


def _help(function: Callable[..., object], methods: Mapping[str, Callable[..., Search]]) -> str:
    about, heading, examples = (inspect.getdoc(function) or "").partition("Examples\n")
    described = "\n".join(_described(name, method) for name, method in methods.items())
    return f"{about}{_PARAMETERS}\nMethods\n-------\n{described}\n\n{heading}{examples}"


def with_keywords_of(solve: Callable[..., Any]) -> Callable[[Function], Function]:
    """Spell out for `help` that a function passes its keywords to `solve`, all but `initial`."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
        theirs = inspect.signature(solve).parameters.values()
        shared = [
            p for p in theirs if p.kind is not p.POSITIONAL_OR_KEYWORD and p.name != "initial"
        ]
        function.__dict__["__signature__"] = signature.replace(parameters=own + shared)
        return function

    return decorate


def solver(
    kind: type[Problem], methods: Mapping[str, Callable[..., Search]]
) -> Callable[[Callable[..., Answer]], Solve[Problem, Answer]]:
    """Make a public `solve` of a function `(run, problem, initial, parameters)`."""

    def decorate(function: Callable[..., Answer]) -> Solve[Problem, Answer]:
        def solve(
            problem: Problem,
            method: Method = "auto",
            *,
            time_limit: float | None = None,
            iterations: int | None = None,
            target: float | None = None,
            initial: AnyPlan | None = None,
            seed: int = 0,
            threads: int | None = None,
            progress: bool = False,
            **parameters: Any,
        ) -> Answer:
            with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
                require_problem(problem, kind)
                return function(run, problem, initial, parameters)

        solve.__module__ = function.__module__
        solve.__qualname__ = function.__qualname__
        solve.__doc__ = _help(function, methods)
        answer = inspect.signature(function).return_annotation
        solve.__annotations__ = solve.__annotations__ | {"problem": kind, "return": answer}
        return solve

    return decorate
