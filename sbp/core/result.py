"""What `solve` returns, and the summary that results and problems show."""

import html
import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing
from sbp.core.files import FilePath, refuse_input
from sbp.core.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Summarised:
    """Shows `_summary()` as aligned text in a terminal and as a table in a notebook."""

    def _summary(self) -> tuple[str, dict[str, object]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, facts = self._summary()
        width = max(map(len, facts))
        return "\n".join([title, *(f"  {key:<{width}}  {value}" for key, value in facts.items())])

    def _repr_html_(self) -> str:
        title, facts = self._summary()
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(key)}</th><td {left}>{html.escape(str(value))}</td></tr>"
            for key, value in facts.items()
        )
        # The classes keep MathJax from reading a name with two dollar signs as a formula.
        table = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"<b>{html.escape(title)}</b>{table}{rows}</table>"


@dataclass(frozen=True, eq=False)
class Plan:
    """One plan, as a building block makes it. `solution`, `cost` and `details` are as in a Result.

    `fault` is empty, or says which limit of the problem the plan passes.
    """

    problem: Any = field(repr=False)
    solution: Any
    cost: Any
    fault: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    violations: Sequence[str] = field(default=(), repr=False)  # of a plan that failed its check

    @classmethod
    def invalid(cls, problem: Any, violations: Sequence[str]) -> Self:
        """For sbp's own modules: a plan that failed its check. Its `fault` is the first violation."""
        return cls(problem, solution=None, cost=None, fault=violations[0], violations=violations)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summarised):
    """The answer to a problem, checked, with what is known about its quality.

    Attributes
    ----------
    solution, cost
        The best plan and its cost in the user's units; None when there is no plan.
    lower_bound
        No plan costs less.
    status
        "optimal" or "infeasible" with a proof; otherwise "feasible" or "unknown".
    stop_reason
        "optimal", "infeasible", "target", "iterations", "time_limit", "interrupted", or
        "completed" when the method ended by its own rule.
    history
        The best cost against iterations and seconds: a row for each improvement seen.
    message
        Why there is no plan, or what is wrong with it.
    details
        Further figures that the problem or the method reports.
    """

    problem: Any  # each package's `Result` narrows these two
    solution: Any
    cost: float | None
    lower_bound: float
    status: str
    stop_reason: str
    history: pd.DataFrame
    method: str
    iterations: int
    seconds: float
    message: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, run: Run, problem: Any, unit: Callable[[Any], Any], **answer: Any) -> Self:
        """Assemble a result. `cost` and `lower_bound` come in kernel units; `unit` converts."""
        cost = answer.pop("cost", None)
        bound = answer.pop("lower_bound")
        if cost is None:
            status = "infeasible" if run.stop_reason == "infeasible" else "unknown"
        else:
            status = "optimal" if cost <= bound else "feasible"
        steps = [(work, seconds, unit(best)) for work, seconds, best in run.history]
        return cls(
            problem=problem,
            solution=answer.pop("solution", None),
            cost=None if cost is None else unit(cost),
            lower_bound=unit(bound),
            status=answer.pop("status", status),
            stop_reason=run.stop_reason,
            history=pd.DataFrame(steps, columns=["iterations", "seconds", "cost"]),
            method=run.method,
            iterations=run.iterations,
            seconds=run.clock(),
            **answer,
        )

    @property
    def gap(self) -> float | None:
        """The distance from the cost to the bound, as a share of the bound."""
        if self.cost is None:
            return None
        if self.cost == self.lower_bound:
            return 0.0
        return abs(self.cost - self.lower_bound) / (abs(self.lower_bound) or abs(self.cost))

    def to_frame(self) -> pd.DataFrame:
        """The plan as a table, in the user's own names, units and times."""
        self.require_solution()
        return self._frame()

    def save(self, path: FilePath) -> None:
        """Write the plan as `--output` does: atomically, and with names kept as text."""
        refuse_input(path, self.problem.inputs)
        self.require_solution()
        self._write(path)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the plan, and return the axes."""
        module = importlib.import_module(f"sbp.{package_of(type(self.problem))}.plot")
        return module.plot(self.problem, self.require_solution(), ax, **options)

    def _frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _write(self, path: FilePath) -> None:
        raise NotImplementedError

    def require_solution(self) -> Any:
        """The solution, or an error that says why there is none."""
        if self.solution is None:
            raise ValueError(f"There is no plan: the status is {self.status}. {self.message}")
        return self.solution

    def _summary(self) -> tuple[str, dict[str, object]]:
        facts: dict[str, object] = {"status": self.status}
        if self.cost is not None:
            facts["cost"] = self.cost
        facts["bound"] = self.lower_bound
        if self.cost is not None:
            facts["gap"] = f"{self.gap:.2%}"
        for name, value in self.details.items():
            value = listing(value, 10**9) or "none" if isinstance(value, list) else value
            facts[name.replace("_", " ")] = round(value, 3) if isinstance(value, float) else value
        facts["stopped by"] = self.stop_reason
        facts["work"] = f"{self.iterations:,} iterations in {self.seconds:.2f} s"
        if self.message:
            facts["why"] = self.message
        return f"{repr(self.problem).splitlines()[0]}, by {self.method}", facts


# What `check` takes: a result, a building block's plan, a table, its file, or a bare solution.
AnyPlan: TypeAlias = (
    Result | Plan | pd.DataFrame | FilePath | Sequence[Any] | np.ndarray | pd.Series
)


def unwrapped(plan: Any) -> Any:
    """A Result's table or a Plan's solution; any other plan as it is."""
    if isinstance(plan, Result):
        return plan.to_frame()
    return plan.solution if isinstance(plan, Plan) else plan


def require_valid(violations: Sequence[str], cost: object, claimed: object) -> None:
    """Stop a solver's answer that fails the independent check from reaching the user."""
    if violations or cost != claimed:
        fault = violations[0] if violations else f"The cost is {cost}, not {claimed}."
        raise RuntimeError(f"A fault in sbp: the solver's answer failed its check. {fault}")


def require_start(violations: Sequence[str]) -> None:
    """Refuse a warm start that is not a valid plan."""
    if violations:
        raise InputError(f"`initial` is not a valid plan. {violations[0]}")


def package_of(kind: type) -> str:
    """The problem package, such as "berth", that a class belongs to."""
    return kind.__module__.split(".")[1]


def require_problem(problem: object, kind: type) -> None:
    """Refuse a path, a data frame or another package's problem in place of a `Problem`."""
    if not isinstance(problem, kind):
        package = package_of(kind)
        raise InputError(
            f"Expected a {package}.Problem, not a {type(problem).__name__}. "
            f"Make one with {package}.read or {package}.generate."
        )


def module_of(problem: object) -> ModuleType:
    """A problem's own package, with its `read` and `solve`."""
    return importlib.import_module(f"sbp.{package_of(type(problem))}")
