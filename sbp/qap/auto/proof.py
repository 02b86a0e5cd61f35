"""Branch and bound on the dual ascent, with an explicit stack.

A node inherits its parent's costs and raises their bound while that pays. Then it tries one
coupling after another as a child. A coupling that has been tried dies, with its symmetric images.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.qap.assignment import Matching, new_matching
from sbp.qap.auto.ascent import DEAD, gather, settle, spread
from sbp.qap.auto.symmetry import symmetries
from sbp.qap.model import Keeper, Model

_SETTLE, _SPREAD, _GATHER, _BRANCH, _RETURN, _LEAF = range(6)  # what a node does next
_PATIENCE, _ROOT_PATIENCE = 6, 200  # ascend while so many passes like the last would close the gap


class Tree(NamedTuple):
    """The path to the current node. Side 0 is the facilities, and side 1 the locations."""

    bounds: np.ndarray  # [depth]
    singles: np.ndarray  # [depth, i, k], which count the free facilities and locations
    pairs: np.ndarray  # flat; each depth's begin at its entry in `starts`
    starts: np.ndarray
    free: np.ndarray  # [depth, side, i]
    tried: np.ndarray  # [depth, side]: the child's coupling, as places in `free`
    symmetries: tuple[np.ndarray, np.ndarray]
    images: np.ndarray  # [side, facility or location]
    matching: Matching
    state: Registers


@step
def _choose(tree: Tree, size: int, room: int) -> None:
    """Take the row or column that looks least work to exhaust, and its cheapest coupling."""
    single = tree.singles[tree.state.depth]
    least = np.inf
    for side in range(2):
        for line in range(size):
            work = 0.0
            cheapest = DEAD
            first = 0
            for other in range(size):
                cost = single[other, line] if side else single[line, other]
                left = max(0.0, 1 - cost / room)
                work += left * left
                if cost < cheapest:
                    cheapest = cost
                    first = other
            if work < least:
                least = work
                tree.tried[tree.state.depth, side] = line
                tree.tried[tree.state.depth, 1 - side] = first


@step
def _descend(tree: Tree, size: int) -> None:
    """Make the child: the pairs with the chosen coupling become the others' own costs."""
    depth = tree.state.depth
    area = size * size
    i = tree.tried[depth, 0]
    k = tree.tried[depth, 1]
    single = tree.singles[depth]
    pair = tree.pairs[tree.starts[depth] :]
    at = tree.starts[depth + 1]
    tree.bounds[depth + 1] = tree.bounds[depth] + single[i, k]
    for a in range(size - 1):
        j = a + (a >= i)
        tree.free[depth + 1, 0, a] = tree.free[depth, 0, j]
        tree.free[depth + 1, 1, a] = tree.free[depth, 1, a + (a >= k)]
        for b in range(size - 1):
            m = b + (b >= k)
            own = i * size + k
            other = j * size + m
            cost = single[j, m] + pair[own * area + other] + pair[other * area + own]
            tree.singles[depth + 1, a, b] = min(DEAD, cost)
            for c in range(size - 1 if cost < DEAD else 0):
                row = other * area + (c + (c >= i)) * size
                to = at + c * (size - 1)
                for d in range(size - 1):
                    tree.pairs[np.uintp(to + d)] = pair[np.uintp(row + d + (d >= k))]
            at += (size - 1) * (size - 1)


@step
def _bury(tree: Tree, size: int) -> None:
    """The tried coupling dies, and so do its images under symmetries that move nothing placed."""
    depth = tree.state.depth
    free = tree.free
    for side in range(2):
        tree.images[side, :] = 0
        group = tree.symmetries[side]
        for g in range(len(group)):
            for d in range(depth + 1):
                item = free[d, side, tree.tried[d, side]]
                if d == depth:
                    tree.images[side, group[g, item]] = 1
                elif group[g, item] != item:
                    break
    for i in range(size):
        for k in range(size):
            if tree.images[0, free[depth, 0, i]] and tree.images[1, free[depth, 1, k]]:
                tree.singles[depth, i, k] = DEAD


@kernel
def _search(tree: Tree) -> None:
    """Work until `state.credit` is spent, a leaf is reached, or `state.depth` is -1: the end.

    Steps are charged by their size, so that a unit is roughly the time of one exchange.
    """
    state = tree.state
    while state.credit > 0 and state.depth >= 0 and state.next != _LEAF:
        depth = state.depth
        size = len(tree.bounds) - state.depth
        single = tree.singles[depth]
        pair = tree.pairs[tree.starts[depth] :]
        room = state.cutoff - tree.bounds[depth]
        charge = 1 + size * size // 32
        if state.next == _SPREAD:
            spread(single, pair, size)
            state.next = _GATHER
            state.coupling = 0
            charge = charge * size // 2
        elif state.next == _GATHER:
            i = state.coupling // size
            k = state.coupling % size
            if single[i, k] < DEAD:
                gather(single, pair, size, i, k, tree.matching)
                single[i, k] = single[i, k] if single[i, k] < room else DEAD
            else:
                charge = 0
            state.coupling += 1
            state.next = _GATHER if state.coupling < size * size else _SETTLE
        elif state.next == _BRANCH:
            if not state.branching:
                return
            _choose(tree, size, room)
            _descend(tree, size)
            state.depth = depth + 1
            state.next = _SETTLE
            state.coupling = 0
            charge = charge * size // 2
        else:
            if state.next == _RETURN:
                _bury(tree, size)
            gain = settle(single, size, room, tree.matching)
            tree.bounds[depth] += gain
            patience = _PATIENCE if depth else _ROOT_PATIENCE
            if gain >= room:
                state.depth = depth - 1
                state.next = _RETURN
            elif size == 1:
                state.next = _LEAF
            elif state.next == _RETURN:
                state.next = _BRANCH
            else:
                state.next = _SPREAD if state.coupling == 0 or gain > room // patience else _BRANCH
        state.credit -= charge if state.depth >= 0 else 0


def cost_step(model: Model) -> Any:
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


class DualProver:
    """The search for something better than the keeper's best. Costs are scaled by 2**shift."""

    def __init__(self, keeper: Keeper, branching: bool) -> None:
        self._branching = branching
        self._keeper = keeper
        self._model = keeper.task.model
        flow, distance, linear = (np.abs(m, dtype=float) for m in self._model.matrices)
        self._shift = 54 - math.frexp(flow.sum() * distance.max() + linear.max(axis=1).sum())[1]
        self._step = cost_step(self._model)
        self._filled = 0
        self._aim: Any = None  # the cost that `state.cutoff` was made for
        self._order = np.argsort(-(flow + flow.T).sum(axis=1), kind="stable")  # wins ties
        self._tree: Any = None

    @property
    def proved(self) -> bool:
        """Whether nothing beats the keeper's best."""
        return bool(self._tree and self._tree.state.depth < 0)

    @property
    def bound(self) -> Any:
        """A cost that no assignment beats."""
        if self._filled < len(self._order):
            return -math.inf
        bound = int(self._tree.bounds[0]) / Fraction(2) ** self._shift
        if isinstance(self._step, float):
            return min(self._keeper.cost, float(bound) - self._step)
        return min(self._keeper.cost, math.ceil(bound / self._step) * self._step)

    @property
    def stalled(self) -> bool:
        """Whether the root's bound has stopped rising, and branching is not allowed."""
        return bool(not self._branching and self._tree and self._tree.state.next == _BRANCH)

    def _scaled(self, costs: np.ndarray) -> np.ndarray:
        if costs.dtype == float:
            return np.floor(np.ldexp(costs, self._shift)).astype(np.int64)
        return costs << self._shift if self._shift >= 0 else costs >> -self._shift

    def _plant(self) -> Tree:
        flow, distance, linear = self._model.matrices
        n = len(flow)
        starts, free = np.cumsum([0, *np.arange(n, 0, -1) ** 4]), ints(n, 2, n)
        free[0] = self._order, np.arange(n)
        groups = ints(0, n), ints(0, n)
        if self._branching:
            groups = symmetries(flow, linear), symmetries(distance, linear.T)
        state = registers(
            depth=0, next=_SETTLE, coupling=0, credit=0, cutoff=0, branching=int(self._branching)
        )
        costs = ints(n), ints(n, n, n), ints(starts[-1 if self._branching else 1])
        return Tree(
            *costs, starts, free, ints(n, 2), groups, ints(2, n), new_matching(ints(n, n)), state
        )

    def _fill(self, i: int) -> None:
        """Write the root's costs for one facility, less the least of each kind."""
        tree, (flow, distance, linear), n = self._tree, self._model.matrices, len(self._order)
        pair = self._scaled(flow[self._order[i], self._order][:, None] * distance[:, None])
        single = self._scaled(linear[self._order[i]])
        least = pair.min(axis=(0, 2))
        tree.pairs[i * n**3 : (i + 1) * n**3] = (pair - least[:, None]).ravel()
        tree.singles[0, i] = single - single.min()
        tree.bounds[0] += least.sum() + single.min()

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        tree = self._tree = self._tree or self._plant()
        state = tree.state
        keeper = self._keeper
        if self._filled < len(self._order):
            self._fill(self._filled)
            self._filled += 1
            return 1
        state.credit += count
        while state.credit > 0 and state.depth >= 0 and not self.stalled:
            if self._aim != keeper.cost:
                self._aim, better = keeper.cost, Fraction(keeper.cost) - Fraction(self._step)
                state.cutoff = math.floor(better * Fraction(2) ** self._shift) + 1
            _search(tree)
            if state.next == _LEAF:
                path = np.take_along_axis(tree.free, tree.tried[:, :, None], axis=2)[:, :, 0]
                p = path[np.argsort(path[:, 0]), 1]
                keeper.offer(p, self._model.cost(p))
                state.depth = state.depth - 1
                state.next = _RETURN
        return count - int(state.credit) + 1 if self.proved else count
