"""Squeaky wheel optimisation (Joslin and Clements, 1999), alone and with tabu search.

The pages with the paper's blame rule and its coupling are lost, so both are a reconstruction.
"""

import functools
from collections.abc import Iterator

import numpy as np

from sbp.core.errors import require_number, require_whole
from sbp.core.jit import kernel
from sbp.core.run import Search
from sbp.core.steps import NEVER, relocate
from sbp.yard.model import Task
from sbp.yard.paper.labelling import Labelling, Phase, begin_phase, in_phases, settle
from sbp.yard.paper.tabu import NEIGHBOURS, PATIENCE, TENURE, new_memory, tabu_phase

_PUSH = 1.0


@kernel
def swo_phase(labels: Labelling, push: float, patience: int, count: int) -> int:
    """Analyse, prioritise and construct, until `patience` cycles bring nothing.

    A request is blamed if it reaches the best length so far. It moves the share `push` of the
    way to the front of the order.
    """
    state, order = labels.state, labels.order
    for done in range(count):
        if state.best <= state.enough or state.stale >= patience:
            return done
        for k in range(len(order)):
            if labels.top[labels.shapes.stairs[order[k] + 1] - 1] >= state.best:
                relocate(order, k, int((1.0 - push) * k))
        settle(labels)
    return count


def swo(task: Task, *, push: float = _PUSH, normalise: bool = True) -> Search:
    """SWO from random priorities."""
    push = require_number("push", push, 0, 1)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        yield functools.partial(swo_phase, labels, push, NEVER)

    return in_phases(task, normalise, phases)


def swo_tabu(
    task: Task,
    *,
    push: float = _PUSH,
    cycles: int = 500,
    neighbours: int = NEIGHBOURS,
    tenure: int = TENURE,
    patience: int = PATIENCE,
    normalise: bool = True,
) -> Search:
    """SWO+TS: each runs until it stalls, and hands its best labelling to the other.

    SWO has stalled after `cycles` cycles without a gain, and tabu search after `patience` moves.
    """
    push, cycles = require_number("push", push, 0, 1), require_whole("cycles", cycles, 1)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        memory = new_memory(labels, neighbours, tenure, patience)
        while True:
            yield functools.partial(swo_phase, labels, push, cycles)
            begin_phase(labels, labels.phase_best)
            yield functools.partial(tabu_phase, labels, memory, rng)
            begin_phase(labels, labels.phase_best)
            labels.state.phase_best = NEVER  # or SWO would hand the same labelling straight back

    return in_phases(task, normalise, phases)
