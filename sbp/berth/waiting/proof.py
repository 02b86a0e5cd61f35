"""Plans, bounds and proofs for a block of ships, as if there were no others.

Leaving ships out never makes the rest wait longer, so the blocks' bounds add up.
"""

import itertools
import math
from collections.abc import Iterator
from random import Random

import numpy as np

from sbp.berth.waiting import tree as search
from sbp.berth.waiting.beam import sweep
from sbp.berth.waiting.model import Calls, Harbour, costs, lateness
from sbp.berth.waiting.prices import Market, haggle, new_market
from sbp.core.steps import NEVER

_STEPS = 4000  # of the tree, in one turn
_PER_ITERATION = 8  # of those steps, which are that much quicker than a move


def split(plan: Calls) -> list[np.ndarray]:
    """Runs of arrivals that a tree can take. They end where the quays are emptiest."""
    ends = plan.start + plan.stay
    waiting = np.arange(len(plan)) - np.searchsorted(np.sort(ends), plan.arrival, "right")
    cuts = [0]
    while len(plan) - cuts[-1] > search.LARGEST:
        ahead = waiting[cuts[-1] + 1 : cuts[-1] + search.LARGEST + 1]
        least = search.LARGEST // 3 if ahead.min() else 0
        cuts.append(cuts[-1] + 1 + least + int(ahead[least:].argmin()))
    return np.split(np.arange(len(plan)), cuts[1:])


class Block:
    """`ceiling` is the cost of the best known plan for the `members`."""

    def __init__(self, harbour: Harbour, plan: Calls, members: np.ndarray) -> None:
        self.members, self._harbour, self._calls = members, harbour, plan[members]
        self.bound = 0
        self.ceiling = NEVER
        self.plan: Calls | None = None  # the last that was found here
        self.reached = 0  # no later arrival took part in a proof that there is none

    def see(self, own: Calls) -> None:
        """Take note of a plan for the members."""
        if not lateness(own).any():
            self.ceiling = min(self.ceiling, int(costs(own).sum()))

    def work(self, known: np.ndarray, salt: int, zeal: int, random: Random) -> Iterator[int]:
        """Set rents, sweep a beam and search the tree, each time for longer. Yield the iterations.

        The tree gets `zeal` times the work of the beam. A 0 marks the end of each such round.
        """
        market = new_market(self._harbour, self._calls)
        proofs = self._prove(search.new_tree(market, known, salt), market)
        width = 4
        while self.bound < self.ceiling:
            for _ in range(
                min(width, 60) if self.ceiling < NEVER and market.state.pace > 1e-3 else 0
            ):
                haggle(market, float(self.ceiling), 5)
                self.bound = max(self.bound, math.ceil(market.state.bound - 1e-9))
                yield 1 + market.rent.size // 100
            haggle(market, 0.0, 0)
            if self.bound < self.ceiling:
                island = random.choice((0.02, 0.05, 0.1, 0.2))
                self._take(
                    (yield from sweep(self._harbour, market, width, self.ceiling - 1, island))
                )
            turns = zeal * (1 + width * len(self.members) * _PER_ITERATION // _STEPS)
            yield from itertools.islice(proofs, turns)
            width = min(3 * width, 10**6)
            yield 0

    def _take(self, plan: Calls | None) -> None:
        if plan is not None:
            self.plan = plan
            self.see(plan)

    def _prove(self, tree: search.Tree, market: Market) -> Iterator[int]:
        """Ask for plans within a budget just above the bound. Each no raises the bound."""
        while self.bound < self.ceiling:
            rise = self.ceiling // 100 if self.ceiling < NEVER else NEVER
            search.restart(tree, market, min(self.ceiling - 1, self.bound + rise))
            while tree.state.outcome == search.OPEN and tree.state.budget < self.ceiling:
                search.explore(tree, self._harbour, market, _STEPS)
                self.reached = tree.state.reached
                if tree.state.outcome == search.FOUND:
                    path = tree.nodes[1 : tree.state.depth + 1]
                    self._take(search.plan_along(path, self._harbour, self._calls))
                elif tree.state.outcome == search.EXHAUSTED:
                    self.bound = max(self.bound, int(tree.state.bound))
                yield _STEPS // _PER_ITERATION
