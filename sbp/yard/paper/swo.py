"""Squeaky wheel optimisation, SWO (Joslin and Clements, 1999), alone and with tabu search.

A cycle drops the requests in order, blames those that lie too high, and moves them forward:

    blame = max(0, the request's top - (the best length so far - 1)).

Chen, Fu and Lim (2002) apply it to the yard. The pages with their blame rule and their coupling
with tabu search are lost, so both are a reconstruction.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError, require_choice, require_number, require_whole
from sbp.core.jit import ints, kernel, step
from sbp.core.resumable import Phase
from sbp.core.run import Search
from sbp.core.steps import NEVER, relocate, sort_by
from sbp.yard.model import YardTask, last_stair_of, mean_length
from sbp.yard.paper.labelling import (
    Labelling,
    begin_phase,
    phase_is_over,
    randomise,
    search_in_phases,
    visit,
)
from sbp.yard.paper.tabu import NEIGHBOURS, PATIENCE, TENURE, new_memory, tabu_phase, tabu_settings

_EQUAL, _RANKED, _GRADED, _RANDOM = range(4)
_BLAMES = {"equal": _EQUAL, "ranked": _RANKED, "graded": _GRADED, "random": _RANDOM}
_GRADED_GAIN = 3  # to stick out by a third of a mean stair is to pass all the others


class BlameRule(NamedTuple):
    """How blame changes the order."""

    kind: int  # a value of `_BLAMES`
    push: float  # equal blame: the share of the way to the front that a blamed request moves
    places_per_step: float  # graded blame: the places gained for each step of blame


def _blame_rule(task: YardTask, blame: str, push: float) -> BlameRule:
    require_choice("choice for blame:", blame, _BLAMES)
    push = require_number("push", push, 0, 1)
    if push != 1 and blame != "equal":
        raise InputError(f"push belongs to blame='equal'. Leave it out with blame={blame!r}.")
    places_per_step = _GRADED_GAIN * len(task.shapes.start) / mean_length(task.shapes)
    return BlameRule(kind=_BLAMES[blame], push=push, places_per_step=places_per_step)


@step
def _prioritise(labels: Labelling, rule: BlameRule, priority: np.ndarray) -> None:
    """Blame each request, and reorder. `priority` is a work array, with the lowest to go first."""
    order = labels.order
    for place in range(len(order)):
        request = order[place]
        top = labels.top[last_stair_of(labels.shapes, request)]
        blame = max(0, top - (labels.state.best_cost - 1))
        if rule.kind == _RANKED:
            priority[request] = -blame
        elif rule.kind == _GRADED:
            priority[request] = place - int(rule.places_per_step * blame)
        elif blame > 0:
            relocate(order, place, int((1.0 - rule.push) * place))
    if rule.kind != _EQUAL:
        sort_by(order, len(order), priority)


@kernel
def swo_phase(
    labels: Labelling,
    rule: BlameRule,
    priority: np.ndarray,
    rng: np.ndarray,
    patience: int,
    iterations: int,
) -> int:
    """Analyse, prioritise and construct, until `patience` cycles bring nothing."""
    for done in range(iterations):
        if phase_is_over(labels.state, patience):
            return done
        if rule.kind == _RANDOM:
            randomise(labels.order, rng)
        else:
            _prioritise(labels, rule, priority)
        visit(labels)
    return iterations


def swo(
    task: YardTask, *, blame: str = "equal", push: float = 1.0, normalise: bool = True
) -> Search:
    """SWO from random priorities. The requests that reach the best length so far are blamed.

    With "equal" blame, each moves the share `push` of the way to the front of the order. With
    "ranked", they go first, the highest foremost. With "graded", each gains places in proportion
    to how far it sticks out. "random" is a control, which shuffles the order: random restarts.
    """
    rule = _blame_rule(task, blame, push)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        priority = ints(len(labels.order))
        yield Phase(partial(swo_phase, labels, rule, priority, rng, NEVER))

    return search_in_phases(task, phases, normalise)


def swo_tabu(
    task: YardTask,
    *,
    blame: str = "equal",
    push: float = 1.0,
    cycles: int = 500,
    neighbours: int | str = NEIGHBOURS,
    tenure: int = TENURE,
    patience: int = PATIENCE,
    normalise: bool = True,
) -> Search:
    """SWO+TS: each runs until it stalls, and hands its best labelling to the other.

    SWO has stalled after `cycles` cycles without a gain, and tabu search after `patience` moves.
    """
    rule = _blame_rule(task, blame, push)
    cycles = require_whole("cycles", cycles, 1)
    settings = tabu_settings(task, neighbours, tenure, patience)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        priority = ints(len(labels.order))
        memory = new_memory(labels, settings)
        while True:
            yield Phase(partial(swo_phase, labels, rule, priority, rng, cycles))
            begin_phase(labels, labels.phase_best_order)
            yield Phase(partial(tabu_phase, labels, memory, rng))
            begin_phase(labels, labels.phase_best_order)
            labels.state.phase_best_cost = NEVER  # or SWO would hand the same labelling back

    return search_in_phases(task, phases, normalise)
