"""Plans, bounds and proofs for a *subproblem*: up to 62 ships, as if there were no others.

Leaving ships out never makes the rest wait longer, so the bounds of disjoint subproblems add up.
Each round improves the multipliers, runs a beam wider than the last, and searches on.
"""

import itertools
import math
from collections.abc import Iterator
from random import Random

import numpy as np

from sbp.berth.waiting.auto.beam import beam_search
from sbp.berth.waiting.exact import branch_and_bound, lagrangian
from sbp.berth.waiting.exact.capacity import capacity_of
from sbp.berth.waiting.exact.tree import MOST_SHIPS, plan_along
from sbp.berth.waiting.model import Calls, Layout, score_of
from sbp.core.steps import NEVER

END_OF_ROUND = 0  # what `Subproblem.rounds` yields in place of iterations
_FIRST_WIDTH = 4  # of the beam
_WIDENING = 3  # with each round
_WIDE = 900  # from this width on it grows by half, so that more weights get their turn
_MOST_WIDTH = 10**6
_SUBGRADIENT_STEPS = 5  # in one call
_MOST_SUBGRADIENT_CALLS = 60  # in one round
_LEAST_FACTOR = 1e-3  # on a subgradient step, below which the multipliers have converged
_MULTIPLIERS_AN_ITERATION = 100  # in such a call
_TREE_STEPS = 4000  # in one call
_TREE_STEPS_AN_ITERATION = 8  # since they are that much quicker than a move
_BUDGET_STAGES = 100  # a search's budget is the bound and this fraction of the best cost
_FEW_SHIPS = 10  # for no more than these, one search with the whole budget is quicker


def split(plan: Calls) -> list[np.ndarray]:
    """Runs of arrivals that a tree can take. They end where the quays are emptiest."""
    gone = np.searchsorted(np.sort(plan.end), plan.arrival, "right")
    in_port = np.arange(len(plan)) - gone  # as each ship arrives
    cuts = [0]
    while len(plan) - cuts[-1] > MOST_SHIPS:
        ahead = in_port[cuts[-1] + 1 : cuts[-1] + MOST_SHIPS + 1]
        shortest = 0 if ahead.min() == 0 else MOST_SHIPS // 3  # an empty port is always a good cut
        cuts.append(cuts[-1] + 1 + shortest + int(ahead[shortest:].argmin()))
    return np.split(np.arange(len(plan)), cuts[1:])


class Subproblem:
    """Some ships, and what is known of their least cost."""

    def __init__(self, layout: Layout, plan: Calls, members: np.ndarray) -> None:
        self.members = members  # their indices in the whole plan
        self.lower_bound = int(plan.least_cost[members].sum())  # NEVER, if they have no plan
        self.upper_bound = NEVER  # the cost of their best known plan
        self.latest_time = 0  # no later arrival took part in a proof
        self._layout = layout
        self._calls = plan[members]
        self._found: Calls | None = None  # the last plan that was found here, until it is taken

    @property
    def is_settled(self) -> bool:
        """Whether the best plan is optimal, or there is none."""
        return self.lower_bound >= self.upper_bound

    def see(self, plan: Calls) -> None:
        """Take note of a plan for the members."""
        score = score_of(plan)
        if not score.excess:
            self.upper_bound = min(self.upper_bound, score.cost)

    def take_plan(self) -> Calls | None:
        """The last plan that was found here since this was last asked, if any."""
        found = self._found
        self._found = None
        return found

    def rounds(
        self, table: np.ndarray, salt: int, proof_effort: int, random: Random
    ) -> Iterator[int]:
        """Work until it is settled. Yield the iterations of each step, and END_OF_ROUND.

        Branch and bound gets `proof_effort` times the work of the beam.
        """
        capacity = capacity_of(self._layout, self._calls)
        dual = lagrangian.new_dual(self._layout, self._calls)
        ascent = lagrangian.new_ascent(dual, capacity)
        proof = branch_and_bound.new_proof(self._layout, self._calls, capacity, table, salt)
        proofs = self._prove(proof, dual)
        width = _FIRST_WIDTH
        while not self.is_settled:
            if self.upper_bound < NEVER and ascent.state.factor > _LEAST_FACTOR:
                yield from self._ascend(dual, ascent, min(width, _MOST_SUBGRADIENT_CALLS))
            lagrangian.return_to_best(dual, ascent)
            if not self.is_settled:
                budget = self.upper_bound - 1
                plan = yield from beam_search(self._layout, dual, capacity, width, budget, random)
                if plan is not None:
                    self._keep(plan)
            beam_steps = width * len(self.members) * _TREE_STEPS_AN_ITERATION
            yield from itertools.islice(proofs, proof_effort * (1 + beam_steps // _TREE_STEPS))
            width = _WIDENING * width if width < _WIDE else min(width + width // 2, _MOST_WIDTH)
            yield END_OF_ROUND

    def _keep(self, plan: Calls) -> None:
        self._found = plan
        self.see(plan)

    def _ascend(
        self, dual: lagrangian.Dual, ascent: lagrangian.Ascent, calls: int
    ) -> Iterator[int]:
        for _ in range(calls):
            lagrangian.subgradient_steps(dual, ascent, float(self.upper_bound), _SUBGRADIENT_STEPS)
            self.lower_bound = max(self.lower_bound, math.ceil(ascent.state.bound - 1e-9))
            yield 1 + dual.multiplier.size // _MULTIPLIERS_AN_ITERATION

    def _prove(self, proof: branch_and_bound.Proof, dual: lagrangian.Dual) -> Iterator[int]:
        """Ask for plans within a budget just above the bound. Each no raises the bound."""
        state = proof.state
        while not self.is_settled:
            budget = self.upper_bound - 1
            if self.upper_bound < NEVER and len(self.members) > _FEW_SHIPS:
                budget = min(budget, self.lower_bound + self.upper_bound // _BUDGET_STAGES)
            branch_and_bound.restart(proof, self._layout, budget)
            while state.outcome == branch_and_bound.OPEN and budget < self.upper_bound:
                branch_and_bound.explore(proof, self._layout, dual, _TREE_STEPS)
                self.latest_time = proof.tree.state.latest_time
                if state.outcome == branch_and_bound.FOUND:
                    path = proof.tree.nodes[1 : state.depth + 1]
                    self._keep(plan_along(path, self._layout, self._calls))
                elif state.outcome == branch_and_bound.EXHAUSTED:
                    self.lower_bound = max(self.lower_bound, int(state.bound))
                yield _TREE_STEPS // _TREE_STEPS_AN_ITERATION
