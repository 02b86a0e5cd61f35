"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over moves, and ruin and recreate.

A candidate is accepted if its cost is at most the accepted plan's plus T * -log(u), for a uniform
u: the Metropolis test. That threshold is drawn first, so that most candidates can be dropped before
they are timed in full. One iteration tries one move, or inserts one operation with its whole crew.
"""

import numpy as np

from sbp.core.jit import kernel, step
from sbp.core.rng import below, exponential
from sbp.core.steps import NEVER, relocate
from sbp.tugs.auto.insertion import Offers, draw_wait_weight, insert
from sbp.tugs.auto.moves import promising, propose
from sbp.tugs.auto.retiming import AS_THEY_ARE, RANDOM_BITS, Network, retime
from sbp.tugs.auto.ruin import ruin
from sbp.tugs.auto.state import Annealer
from sbp.tugs.model.day import Day, copy_plan
from sbp.tugs.model.timing import Links, link_plan, quick_times

_SMALL = 16  # operations, up to which every plan that could be the best is retimed


@step
def _draw_choices(rng: np.ndarray) -> int:
    """Half of the time, random choices of where tugs wait and where they go home."""
    bits = below(rng, 1 << RANDOM_BITS)
    return bits if below(rng, 2) else AS_THEY_ARE


@step
def _judge(
    day: Day, links: Links, network: Network, annealer: Annealer, threshold: float, rng: np.ndarray
) -> None:
    """Record, accept or reject the candidate. Each missing operation costs a heavy penalty."""
    plan = annealer.candidate
    progress = annealer.progress
    settings = annealer.settings
    n = len(day.ship)
    penalty = 0.0
    for o in plan.order[progress.planned :]:
        penalty += settings.missing_price * day.need[o] * (day.duration[o] + settings.mean_trip)
    threshold -= penalty
    cost = NEVER
    if link_plan(day, plan, links, progress.planned):
        whole = progress.planned == n
        of_interest = max(threshold, progress.best_cost) if whole else threshold
        cost, least = quick_times(day, plan, links, progress.planned, of_interest)
        if whole and n <= _SMALL and least < progress.best_cost:
            cost = retime(day, plan, links, network, _draw_choices(rng))
        if whole and cost < progress.best_cost:
            progress.best_cost = cost
            copy_plan(plan, annealer.best)
    if cost <= threshold and cost < NEVER:
        progress.accepted_cost = cost + penalty
        progress.accepted_planned = progress.planned
        progress.fewest_missing = min(progress.fewest_missing, n - progress.planned)
        copy_plan(plan, annealer.accepted)
    else:
        copy_plan(annealer.accepted, plan)
        progress.planned = progress.accepted_planned
    progress.pending = progress.planned


@kernel
def anneal(
    day: Day,
    links: Links,
    offers: Offers,
    network: Network,
    annealer: Annealer,
    rng: np.ndarray,
    count: int,
) -> int:
    """Make up to `count` iterations, and return how many."""
    plan = annealer.candidate
    progress = annealer.progress
    settings = annealer.settings
    for done in range(count):
        if progress.best_cost <= settings.enough:
            return done
        threshold = progress.accepted_cost + progress.temperature * exponential(rng)
        at_rest = progress.planned == progress.pending and progress.accepted_cost < np.inf
        if at_rest and progress.planned == len(day.ship) and below(rng, settings.ruin_period) > 0:
            if not (propose(day, annealer, rng) and promising(day, plan, links, threshold)):
                copy_plan(annealer.accepted, plan)
                continue
        elif at_rest:
            ruin(day, links, annealer, rng)
            offers.pricing.wait_weight = draw_wait_weight(day, rng)
        if progress.planned < progress.pending:
            link_plan(day, plan, links, progress.planned)
            if insert(day, plan, links, offers, progress.planned, rng):
                progress.planned += 1
            else:
                progress.pending -= 1
                relocate(plan.order, progress.planned, progress.pending)
        if progress.planned == progress.pending:
            _judge(day, links, network, annealer, threshold, rng)
    return count
