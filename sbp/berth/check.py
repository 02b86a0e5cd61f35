"""Whether a plan is valid. The rules are in `rules` and `waiting.check`, apart from the solvers."""

from sbp.berth.io.plans import read_positions
from sbp.berth.problem import Problem, WaitingProblem
from sbp.berth.rules import violations, wharf_used
from sbp.berth.waiting import check as with_waiting
from sbp.core.result import AnyPlan, Plan
from sbp.core.units import frozen
from sbp.tables.plans import MOST_VIOLATIONS


def check(problem: Problem, plan: AnyPlan) -> list[str]:
    """List what is wrong with a plan, in plain words: nothing when it is valid.

    `plan` is a data frame or a file with the input's rows, in any order, and a `position`;
    or a `Result`; or one position for each ship. Where ships may wait it also needs `berthing_time`,
    and `assigned_quay` if there are several. At most 1,000 violations are listed.

    >>> from sbp import berth
    >>> problem = berth.generate(2, density=10)
    >>> berth.check(problem, berth.solve(problem))
    []
    >>> berth.check(problem, [-1, 20])
    ['S1 (row 1) lies at -1, but may lie no lower than 0.']
    """
    if isinstance(problem, WaitingProblem):
        return with_waiting.check(problem, plan)
    position, faults = read_positions(problem.data, plan)
    return (faults or violations(problem.data, position))[:MOST_VIOLATIONS]


def appraise(problem: Problem, plan: AnyPlan) -> Plan:
    """Any plan with its cost, or with its violations."""
    if isinstance(problem, WaitingProblem):
        return with_waiting.appraise(problem, plan)
    data = problem.data
    position, faults = read_positions(data, plan)
    if faults := faults or violations(data, position):
        return Plan.invalid(problem, faults[:MOST_VIOLATIONS])
    solution = frozen(data.scale.user(position), None)
    return Plan(problem, solution, cost=data.scale.user(wharf_used(data, position)))
