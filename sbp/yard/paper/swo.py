"""Squeaky wheel optimisation (Joslin and Clements, 1999), alone and with tabu search.

The pages with the paper's blame rule and its coupling are lost, so both are a reconstruction.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError, require_choice, require_number, require_whole
from sbp.core.jit import kernel, step
from sbp.core.run import Search
from sbp.core.steps import NEVER, relocate, sort_by
from sbp.yard.model import Task
from sbp.yard.paper.labelling import Labelling, Phase, begin_phase, in_phases, randomise, settle
from sbp.yard.paper.tabu import NEIGHBOURS, PATIENCE, TENURE, new_memory, tabu_phase

_BLAMES = ("equal", "ranked", "graded", "random")
_EQUAL, _RANKED, _GRADED, _RANDOM = range(4)
_GAIN = 3  # graded: to stick out by a third of a mean stair is to pass all the others


class Rule(NamedTuple):
    """How blame changes the order."""

    blame: int
    push: float
    places: float  # graded: places gained for each unit of blame


def _rule(task: Task, blame: str, push: float) -> Rule:
    require_choice("choice for blame:", blame, _BLAMES)
    push = require_number("push", push, 0, 1)
    if push != 1 and blame != "equal":
        raise InputError(f"push belongs to blame='equal'. Leave it out with blame={blame!r}.")
    places = _GAIN * len(task.shapes.first) / float(task.shapes.length.mean())
    return Rule(_BLAMES.index(blame), push, places)


@step
def _prioritise(labels: Labelling, rule: Rule) -> None:
    """A request's blame is how far it lies above the greatest length that would be a record."""
    order = labels.order
    priority = labels.spare
    for k in range(len(order)):
        request = order[k]
        blame = max(0, labels.top[labels.shapes.stairs[request + 1] - 1] - labels.state.best + 1)
        priority[request] = k - int(rule.places * blame) if rule.blame == _GRADED else -blame
        if rule.blame == _EQUAL and blame:
            relocate(order, k, int((1.0 - rule.push) * k))
    if rule.blame != _EQUAL:
        sort_by(order, len(order), priority)


@kernel
def swo_phase(labels: Labelling, rule: Rule, rng: np.ndarray, patience: int, count: int) -> int:
    """Analyse, prioritise and construct, until `patience` cycles bring nothing."""
    for done in range(count):
        if labels.state.best <= labels.state.enough or labels.state.stale >= patience:
            return done
        if rule.blame == _RANDOM:
            randomise(labels, rng)
        else:
            _prioritise(labels, rule)
        settle(labels)
    return count


def swo(task: Task, *, blame: str = "equal", push: float = 1.0, normalise: bool = True) -> Search:
    """SWO from random priorities. The requests that reach the best length so far are blamed.

    With "equal" blame, each moves the share `push` of the way to the front of the order. With
    "ranked", they go first, the highest foremost. With "graded", each gains places in proportion
    to how far it sticks out. "random" is a control, which shuffles the order: random restarts.
    """
    rule = _rule(task, blame, push)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        yield functools.partial(swo_phase, labels, rule, rng, NEVER)

    return in_phases(task, normalise, phases)


def swo_tabu(
    task: Task,
    *,
    blame: str = "equal",
    push: float = 1.0,
    cycles: int = 500,
    neighbours: int = NEIGHBOURS,
    tenure: int = TENURE,
    patience: int = PATIENCE,
    normalise: bool = True,
) -> Search:
    """SWO+TS: each runs until it stalls, and hands its best labelling to the other.

    SWO has stalled after `cycles` cycles without a gain, and tabu search after `patience` moves.
    """
    rule = _rule(task, blame, push)
    cycles = require_whole("cycles", cycles, 1)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        memory = new_memory(labels, neighbours, tenure, patience)
        while True:
            yield functools.partial(swo_phase, labels, rule, rng, cycles)
            begin_phase(labels, labels.phase_best)
            yield functools.partial(tabu_phase, labels, memory, rng)
            begin_phase(labels, labels.phase_best)
            labels.state.phase_best = NEVER  # or SWO would hand the same labelling straight back

    return in_phases(task, normalise, phases)
