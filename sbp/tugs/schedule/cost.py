"""The cost of a schedule: the tugs' time away from their bases, and the price of waiting."""

from sbp.core.result import Plan
from sbp.core.units import Exact, frozen
from sbp.tugs.problem import Job, Problem, Schedule
from sbp.tugs.schedule.berths import out_of_turn
from sbp.tugs.schedule.jobs import starts_of
from sbp.tugs.schedule.routes import rounds, routes


def plan_of(problem: Problem, jobs: list[Job]) -> Plan:
    """The jobs of a whole day as a solution, with its cost."""
    data = problem.data
    ops = data.operations
    minutes = data.scale.user
    start = starts_of(problem, jobs)
    crews: list[list[int]] = [[] for _ in start]
    for job in jobs:
        crews[job.operation].append(job.tug)
    schedule = Schedule(frozen(minutes(start), None), tuple(tuple(sorted(crew)) for crew in crews))
    wait = (start - ops.ready)[ops.counted]
    towing = int(ops.need @ ops.duration)
    tug_time, empty_sailing = _time_away(problem, jobs)
    waiting_cost = _waiting_cost(problem, jobs)
    details = {
        "finish": minutes(max(job.finish for job in jobs)),
        "mean_wait": float(minutes(wait).mean()),
        "longest_wait": minutes(wait.max()),
        "waiting": minutes(wait.sum()),
        "towing": minutes(towing),
        "empty_sailing": minutes(empty_sailing),
        "tugs_standing_by": minutes(tug_time - towing - empty_sailing),
        "tug_minutes": minutes(tug_time),
        "waiting_cost": data.cost_scale.user(waiting_cost),
    }
    if data.kind != "visits":
        details["late_moves"] = int((wait > 0).sum())
    if data.kind == "calls":
        details["breaks_berth_plan"] = any(out_of_turn(problem, jobs))
    cost = data.cost_scale.user(data.rate * tug_time + waiting_cost)
    return Plan(problem, schedule, cost, details=details)


def _time_away(problem: Problem, jobs: list[Job]) -> tuple[Exact, int]:
    """The steps that tugs spend away from their bases, and those in which they sail empty."""
    ops = problem.data.operations
    away: Exact = 0
    empty_sailing = 0
    for tug, route in zip(problem.port.tugs, routes(problem, jobs), strict=True):
        for outing in rounds(problem, route):
            tows = [job.operation for job in outing.jobs]
            origins = [tug.base, *ops.target[tows].tolist()]
            destinations = [*ops.source[tows].tolist(), tug.base]
            empty_sailing += int(problem.data.sailing[origins, destinations].sum())
            away += outing.back - outing.leaves
    return away, empty_sailing


def _waiting_cost(problem: Problem, jobs: list[Job]) -> Exact:
    """What the ships' waiting is worth, in cost units."""
    data = problem.data
    ready = data.operations.ready.tolist()
    start = {job.operation: job.start for job in jobs}
    return data.rate * sum(data.prices[o] * (time - ready[o]) for o, time in start.items())
