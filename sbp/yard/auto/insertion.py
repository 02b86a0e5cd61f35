"""Best insertion: the place in an order at which a request needs the least yard.

Dropping the order forwards gives the skyline under each place, and dropping it backwards gives the
length that is needed above it. With the request in between, the longest path through it is

    max over its sections of (its top on that skyline + the length needed above).

So two passes score all places at once, as Taillard (1990) does for the flow shop.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError
from sbp.core.jit import ints, step
from sbp.core.rng import uniform
from sbp.core.simd import WIDTH, load, store
from sbp.yard.auto.vector_drop import Profiles, drop_onto, longest_path, new_skyline
from sbp.yard.model import Shapes, degrees, mean_length, meet

_NOISE = 0.2  # the most that is added to a place's score, in mean stair lengths
_HORIZON = 1.5  # in mean stays
_SHORTEST_HORIZON = 20  # sections
_MOST_ENTRIES = 2 * 10**8  # of `Insertion.above`


class Insertion(NamedTuple):
    """Settings and work arrays. A request's neighbours are those that it meets."""

    horizon: int  # sections before and after a request; those further off are not dropped
    noise: float  # the most that is added to a place's score, in steps
    nearby: np.ndarray  # [k]: the places in the order of the requests within the horizon
    skyline: np.ndarray  # [section]: of the pass that is under way
    above: np.ndarray  # [k, section from the request's start]: what its last k neighbours need


def new_insertion(shapes: Shapes, profiles: Profiles) -> Insertion:
    """Work arrays that are large enough for any request."""
    spans = shapes.end - shapes.start
    most_neighbours = int(degrees(shapes).max())
    longest_span = int(spans.max())
    if (most_neighbours + 1) * longest_span > _MOST_ENTRIES:
        raise InputError(
            f"A request meets {most_neighbours:,} others, too many to plan. Split the file."
        )
    return Insertion(
        horizon=int(max(_SHORTEST_HORIZON, _HORIZON * spans.mean())),
        noise=_NOISE * mean_length(shapes),
        nearby=ints(len(spans) + 1),
        skyline=new_skyline(shapes, profiles),
        above=np.zeros((most_neighbours + 1, longest_span + WIDTH), profiles.length.dtype),
    )


@step
def find_present(
    shapes: Shapes, order: np.ndarray, placed: int, start: int, end: int, places: np.ndarray
) -> int:
    """List in `places` where `order[:placed]` has a request in these sections. Returns how many."""
    count = 0
    for place in range(placed):
        # Branch-free on purpose, since the test is hard to predict.
        places[count] = place
        count += (shapes.start[order[place]] < end) & (start < shapes.end[order[place]])
    return count


@step
def best_place(
    shapes: Shapes,
    profiles: Profiles,
    work: Insertion,
    order: np.ndarray,
    placed: int,
    rng: np.ndarray,
) -> tuple[int, int]:
    """Where to put `order[placed]` among those before it, and the longest path through it there.

    Only its order among its neighbours matters, so the places tried are the very first, and the
    one just after each neighbour.
    """
    request = order[placed]
    start = shapes.start[request]
    end = shapes.end[request]
    nearby = find_present(
        shapes, order, placed, start - work.horizon, end + work.horizon, work.nearby
    )

    # Backwards: what lies above each place.
    work.skyline[:] = 0
    work.above[0, :] = 0
    neighbours = 0
    for k in range(nearby - 1, -1, -1):
        other = order[work.nearby[k]]
        drop_onto(profiles, other, work.skyline)
        if meet(shapes, other, request):
            neighbours += 1
            for offset in range(0, end - start, WIDTH):
                store(work.above[neighbours], offset, load(work.skyline, start + offset))

    # Forwards: what lies under each place, and so its score.
    work.skyline[:] = 0
    chosen = 0
    chosen_path = 0
    least_score = np.inf
    place = 0
    dropped = 0
    while True:
        path = longest_path(profiles, request, work.skyline, work.above[neighbours])
        score = path + work.noise * uniform(rng)
        if score < least_score:
            chosen = place
            chosen_path = path
            least_score = score
        if neighbours == 0:
            return chosen, chosen_path
        passed_a_neighbour = False
        while not passed_a_neighbour:
            other = order[work.nearby[dropped]]
            place = work.nearby[dropped] + 1
            drop_onto(profiles, other, work.skyline)
            passed_a_neighbour = meet(shapes, other, request)
            dropped += 1
        neighbours -= 1
