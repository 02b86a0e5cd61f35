"""Branch and bound on the dual ascent (Hahn, Grant and Hall, 1998), with an explicit stack.

A node inherits its parent's costs, and raises their bound while that pays. It is dropped once

    its bound >= the cutoff, which lies just above the dearest cost that would beat the incumbent.

Until then it tries one coupling after another as a child. A coupling that has been tried is
eliminated, and so are its images under the problem's symmetries.

At a node, a *row* counts the free facilities and a *column* the vacant locations; there are `size` of each.
"""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.qap.exact.dual_ascent import ELIMINATED, gather_pairs, reduce_singles, spread_singles
from sbp.qap.exact.linear_assignment import LinearAssignment, new_linear_assignment
from sbp.qap.exact.symmetry import symmetries
from sbp.qap.model import Incumbent, Model
from sbp.qap.problem import Cost

# What the current node does next. A *pass* of the ascent is the first three.
_SPREAD = 0  # move the couplings' own costs into the pairs
_GATHER = 1  # move one coupling's pairs into its own cost
_REDUCE = 2  # move the couplings' own costs into the bound
_BRANCH = 3  # make a child
_RETURN = 4  # eliminate the child that has been searched
_LEAF = 5  # hand a whole assignment to Python

# The two *sides* of a coupling.
_FACILITY = 0
_LOCATION = 1

# A node goes on ascending while so many passes like the last would close its gap.
_PATIENCE = 6
_ROOT_PATIENCE = 200
_COUPLINGS_PER_ITERATION = 32  # in a linear assignment that takes about as long as a tabu move
_COST_BITS = 54  # costs are scaled to this size, two bits under ELIMINATED


class DualState(Record):
    """The scalars of a `DualTree`."""

    may_branch: bool  # if not, only the root's bound is raised
    cutoff: int = 0  # a node whose bound reaches this is dropped
    credit: int = 0  # iterations that were asked for, less those spent
    depth: int = 0  # couplings made
    action: int = _REDUCE  # what the current node does next
    coupling: int = 0  # the next to gather, as row * size + column
    ascended: bool = False  # whether the newest node has begun a pass
    exhausted: bool = False  # the whole tree has been searched


class DualTree(NamedTuple):
    """The path to the current node."""

    bounds: np.ndarray  # [depth]
    singles: np.ndarray  # [depth, row, column]: each coupling's own cost
    pairs: np.ndarray  # flat: for one depth after another, [row, column, row, column]
    pairs_start: np.ndarray  # [depth]: where its part of `pairs` begins
    free: np.ndarray  # [depth, side, row or column]: the facility or location
    child: np.ndarray  # [depth, side]: the row and column of the coupling that is being tried
    symmetries: tuple[np.ndarray, np.ndarray]  # for each side, [symmetry, item]: its image
    is_image: np.ndarray  # [side, facility or location]: 1 for an image of the child's, else 0
    lap: LinearAssignment
    state: DualState


@step
def _choose_child(single: np.ndarray, size: int, gap: int, child: np.ndarray) -> None:
    """Take the row or column that looks least work to exhaust, and its cheapest coupling."""
    least_work = np.inf
    for side in range(2):
        for line in range(size):
            work = 0.0
            least_cost = ELIMINATED
            cheapest = 0
            for other in range(size):
                cost = single[line, other] if side == _FACILITY else single[other, line]
                gap_left = max(0.0, 1 - cost / gap)
                work += gap_left * gap_left
                if cost < least_cost:
                    least_cost = cost
                    cheapest = other
            if work < least_work:
                least_work = work
                child[side] = line
                child[1 - side] = cheapest


@step
def _make_child(tree: DualTree, size: int) -> None:
    """Fill the next depth: the pairs with the chosen coupling become the others' own costs.

    Indices such as `a + (a >= i)` step over the chosen row or column, branch-free on purpose.
    """
    depth = tree.state.depth
    area = size * size
    i = tree.child[depth, _FACILITY]
    k = tree.child[depth, _LOCATION]
    own = i * size + k
    single = tree.singles[depth]
    pair = tree.pairs[tree.pairs_start[depth] :]
    block = tree.pairs_start[depth + 1]
    tree.bounds[depth + 1] = tree.bounds[depth] + single[i, k]
    for a in range(size - 1):
        j = a + (a >= i)
        tree.free[depth + 1, _FACILITY, a] = tree.free[depth, _FACILITY, j]
        tree.free[depth + 1, _LOCATION, a] = tree.free[depth, _LOCATION, a + (a >= k)]
        for b in range(size - 1):
            m = b + (b >= k)
            other = j * size + m
            cost = single[j, m] + pair[own * area + other] + pair[other * area + own]
            tree.singles[depth + 1, a, b] = min(ELIMINATED, cost)
            if cost < ELIMINATED:
                for c in range(size - 1):
                    source = other * area + (c + (c >= i)) * size
                    target = block + c * (size - 1)
                    for d in range(size - 1):
                        tree.pairs[np.uintp(target + d)] = pair[np.uintp(source + d + (d >= k))]
            block += (size - 1) * (size - 1)


@step
def _eliminate_child(tree: DualTree, size: int) -> None:
    """Eliminate the tried coupling, and its images under symmetries that move nothing placed."""
    depth = tree.state.depth
    free = tree.free
    is_image = tree.is_image
    for side in range(2):
        for item in range(len(tree.bounds)):
            is_image[side, item] = 0
        group = tree.symmetries[side]
        for g in range(len(group)):
            for d in range(depth + 1):
                item = free[d, side, tree.child[d, side]]
                if d == depth:
                    is_image[side, group[g, item]] = 1
                elif group[g, item] != item:
                    break
    for i in range(size):
        if is_image[_FACILITY, free[depth, _FACILITY, i]]:
            for k in range(size):
                if is_image[_LOCATION, free[depth, _LOCATION, k]]:
                    tree.singles[depth, i, k] = ELIMINATED


@step
def _decide(state: DualState, size: int, gain: int, gap: int) -> None:
    """Choose what follows once a node's bound has risen by `gain`."""
    patience = _ROOT_PATIENCE if state.depth == 0 else _PATIENCE
    if gain >= gap and state.depth == 0:
        state.exhausted = True
    elif gain >= gap:
        state.depth -= 1
        state.action = _RETURN
    elif size == 1:
        state.action = _LEAF
    elif state.action == _REDUCE and (not state.ascended or gain > gap // patience):
        state.action = _SPREAD
    else:
        state.action = _BRANCH


@kernel
def _search(tree: DualTree) -> None:
    """Work until the credit is spent, a leaf is reached, or the tree is exhausted.

    Actions are charged by their size, so that an iteration takes about as long as a tabu move.
    """
    state = tree.state
    while state.credit > 0 and state.action != _LEAF:
        depth = state.depth
        size = len(tree.bounds) - depth
        single = tree.singles[depth]
        pair = tree.pairs[tree.pairs_start[depth] :]
        gap = state.cutoff - tree.bounds[depth]
        lap_charge = 1 + size * size // _COUPLINGS_PER_ITERATION
        if state.action == _SPREAD:
            spread_singles(single, pair, size)
            state.action = _GATHER
            state.coupling = 0
            state.ascended = True
            state.credit -= lap_charge * size // 2
        elif state.action == _GATHER:
            i = state.coupling // size
            k = state.coupling % size
            if single[i, k] < ELIMINATED:
                gather_pairs(single, pair, size, i, k, tree.lap)
                if single[i, k] >= gap:
                    single[i, k] = ELIMINATED
                state.credit -= lap_charge
            state.coupling += 1
            if state.coupling == size * size:
                state.action = _REDUCE
        elif state.action == _BRANCH:
            if not state.may_branch:
                return
            _choose_child(single, size, gap, tree.child[depth])
            _make_child(tree, size)
            state.depth = depth + 1
            state.action = _REDUCE
            state.ascended = False
            state.credit -= lap_charge * size // 2
        else:
            if state.action == _RETURN:
                _eliminate_child(tree, size)
            gain = reduce_singles(single, size, gap, tree.lap)
            tree.bounds[depth] += gain
            _decide(state, size, gain, gap)
            if state.exhausted:
                return
            state.credit -= lap_charge


def cost_step(model: Model) -> Cost:
    """A better assignment is better by at least this: a divisor of every cost, or the tolerance."""
    flow, distance, linear = model.matrices
    if flow.dtype == float:
        return model.tolerance
    if np.array_equal(distance, distance.T):
        flow = flow + flow.T
    elif np.array_equal(flow, flow.T):
        distance = distance + distance.T
    a, b, c = (int(np.gcd.reduce(m, axis=None)) for m in (flow, distance, linear))
    return max(1, math.gcd(a * b, c))


def _new_tree(model: Model, state: DualState) -> DualTree:
    """A root with no costs yet. Its rows go from the busiest facility down, so that wins ties."""
    flow, distance, linear = model.matrices
    n = len(flow)
    traffic = np.abs(flow, dtype=float)
    free = ints(n, 2, n)
    free[0, _FACILITY] = np.argsort(-(traffic + traffic.T).sum(axis=1), kind="stable")
    free[0, _LOCATION] = np.arange(n)
    pairs_start = np.cumsum([0, *np.arange(n, 0, -1) ** 4])
    if state.may_branch:
        pairs = ints(pairs_start[n])
        groups = symmetries(flow, linear), symmetries(distance, linear.T)
    else:
        pairs = ints(pairs_start[1])
        groups = ints(0, n), ints(0, n)
    return DualTree(
        bounds=ints(n),
        singles=ints(n, n, n),
        pairs=pairs,
        pairs_start=pairs_start,
        free=free,
        child=ints(n, 2),
        symmetries=groups,
        is_image=ints(2, n),
        lap=new_linear_assignment(ints(n, n)),
        state=state,
    )


class DualProver:
    """Searches the tree for something better than the incumbent.

    The first n iterations each write one row of the root's costs.
    """

    def __init__(self, incumbent: Incumbent, may_branch: bool) -> None:
        self._incumbent = incumbent
        self._model = incumbent.task.model
        flow, distance, linear = (np.abs(m, dtype=float) for m in self._model.matrices)
        ceiling = flow.sum() * distance.max() + linear.max(axis=1).sum()
        self._shift = _COST_BITS - math.frexp(ceiling)[1]  # the tree's costs are times 2**shift
        self._step = cost_step(self._model)
        self._state = DualState(may_branch=may_branch)
        self._rows_left = len(flow)  # of the root, still to be written
        self._cost_to_beat: Cost | None = None  # what the cutoff was made for

    @functools.cached_property
    def _tree(self) -> DualTree:
        """It is large, so it is made only if the run lasts until the prover's first turn."""
        return _new_tree(self._model, self._state)

    @property
    def proved(self) -> bool:
        """Whether nothing beats the incumbent."""
        return bool(self._state.exhausted)

    @property
    def stalled(self) -> bool:
        """Whether the root's bound has stopped rising, and branching is not allowed."""
        return bool(not self._state.may_branch and self._state.action == _BRANCH)

    @property
    def bound(self) -> Cost:
        """A cost that no assignment beats."""
        if self._rows_left:
            return -math.inf
        bound = int(self._tree.bounds[0]) / Fraction(2) ** self._shift
        if isinstance(self._step, float):
            return min(self._incumbent.cost, float(bound) - self._step)
        return min(self._incumbent.cost, math.ceil(bound / self._step) * self._step)

    def _scaled(self, costs: np.ndarray) -> np.ndarray:
        """Costs in the tree's whole numbers, rounded down."""
        if costs.dtype == float:
            return np.floor(np.ldexp(costs, self._shift)).astype(np.int64)
        return costs << self._shift if self._shift >= 0 else costs >> -self._shift

    def _write_root_row(self, i: int) -> None:
        """Write the root's costs for one facility. The least of each kind goes to the bound."""
        tree = self._tree
        flow, distance, linear = self._model.matrices
        n = len(flow)
        facilities = tree.free[0, _FACILITY]
        pair = self._scaled(flow[facilities[i], facilities][:, None] * distance[:, None])
        single = self._scaled(linear[facilities[i]])
        least = pair.min(axis=(0, 2))
        tree.pairs[i * n**3 : (i + 1) * n**3] = (pair - least[:, None]).ravel()
        tree.singles[0, i] = single - single.min()
        tree.bounds[0] += least.sum() + single.min()

    def _update_cutoff(self) -> None:
        if self._cost_to_beat != self._incumbent.cost:
            self._cost_to_beat = self._incumbent.cost
            better = Fraction(self._cost_to_beat) - Fraction(self._step)
            self._state.cutoff = math.floor(better * Fraction(2) ** self._shift) + 1

    def _offer_leaf(self) -> None:
        """Offer the assignment along the path, and go back to the leaf's parent."""
        tree = self._tree
        path = np.take_along_axis(tree.free, tree.child[:, :, None], axis=2)[:, :, 0]
        p = path[np.argsort(path[:, _FACILITY]), _LOCATION]
        self._incumbent.offer(p, self._model.cost(p))
        self._state.depth -= 1
        self._state.action = _RETURN

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        state = self._state
        if self._rows_left:
            self._write_root_row(len(self._model.locations) - self._rows_left)
            self._rows_left -= 1
            return 1
        state.credit += count
        while state.credit > 0 and not self.proved and not self.stalled:
            self._update_cutoff()
            _search(self._tree)
            if state.action == _LEAF:
                self._offer_leaf()
        if self.proved:  # what was left unspent is not counted, but the last action is
            return count - int(state.credit) + 1
        return count
