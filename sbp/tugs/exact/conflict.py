"""A proof that a long day has no plan: a few of its operations have none, even with no others to do."""

import numpy as np

from sbp.tugs.exact.branch_and_bound import LARGEST, has_no_plan
from sbp.tugs.model.day import Day, shortest_trips
from sbp.tugs.model.rest_of_day import only

_MOST_SUSPECTS = 8


def conflict(day: Day, suspects: list[int]) -> list[int]:
    """Operations that cannot all start in time, sought around the suspects; or none.

    Each suspect is taken with those whose windows lie closest to its own. If they have no plan,
    any that the proof does not need is dropped.
    """
    day = _with_short_cuts(day)
    for o in suspects[:_MOST_SUSPECTS]:
        span = np.maximum(day.deadline, day.deadline[o]) - np.minimum(day.release, day.release[o])
        group = np.sort(np.argsort(span, kind="stable")[:LARGEST])
        if has_no_plan(only(day, group)):
            for member in group.tolist():
                if has_no_plan(only(day, group[group != member])):
                    group = group[group != member]
            return group.tolist()
    return []


def _with_short_cuts(day: Day) -> Day:
    """A job that is left out may have been the quickest way somewhere, so all trips become that."""
    trips = shortest_trips(day)
    first_arrival = np.array([(own[:, None] + trips).min(axis=0) for own in day.first_arrival])
    return day._replace(sailing=trips, first_arrival=first_arrival)
