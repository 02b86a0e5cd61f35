"""The default solver: annealed ruin and recreate, with a complete search of small components."""

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.errors import InputError
from sbp.core.jit import ints, registers
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.core.simd import WIDTH
from sbp.core.timeline import component_starts
from sbp.yard.auto import exact
from sbp.yard.auto.bound import room_to_grow
from sbp.yard.auto.profiles import build_profiles
from sbp.yard.auto.repair import Repair, ruin_and_recreate
from sbp.yard.model import Task, areas, degrees, drop_all, drop_what_fits, new_canvas

_HOT, _COLD = 2.0, 0.1  # in squares of the mean stair length
_TURN = 200  # iterations of repair, and then of the complete search if there is one
_MAX_DEPTHS = 2 * 10**8


def _insertion_order(task: Task) -> np.ndarray:
    """Largest first for the shortest yard, and smallest first for the most requests."""
    area = areas(task.shapes)
    return np.argsort(-area if task.yard is None else area, kind="stable")


def _new_repair(task: Task) -> Repair:
    """Begin with any quick plan as the best, and a better one still to be built by insertion."""
    shapes = task.shapes
    n = len(task.shapes.first)
    skyline, top = new_canvas(shapes)
    spans = shapes.last - shapes.first
    size = int(degrees(shapes).max()) + 1, int(spans.max())
    if size[0] * size[1] > _MAX_DEPTHS:
        raise InputError(
            f"A request meets {size[0] - 1:,} others, too many to plan. Split the file."
        )
    order = _insertion_order(task)
    best = order.copy()
    count = 0
    if task.start is not None:
        best = np.concatenate([task.start, np.setdiff1d(order, task.start)])
        count = len(task.start)
        order = best.copy()
    if task.yard is None:
        cost = drop_all(shapes, best, skyline, top)
        level = task.run.enough(task.bound)
    else:
        cost = n - drop_what_fits(shapes, best, task.yard, skyline, top)
        level = task.yard
    state = registers(
        best=cost, enough=task.run.enough(task.bound), level=level,
        yard=-1 if task.yard is None else task.yard, count=count, wanted=n, building=1, fresh=1,
        horizon=int(max(20, 1.5 * spans.mean())), unit=float(shapes.length.mean()), temperature=0.0,
    )  # fmt: skip
    profiles = build_profiles(shapes)
    skyline, accepted = np.zeros((2, len(skyline) + 4 * WIDTH), profiles.top.dtype)
    depths = np.zeros((size[0], size[1] + WIDTH), skyline.dtype)
    return Repair(
        shapes, profiles, order, order.copy(), accepted, best, skyline, depths, ints(n + 1), state
    )


class _Worker:
    def __init__(self, task: Task, thread: int) -> None:
        self._task = task
        self._repair = _new_repair(task)
        self._rng = stream(task.run.seed, thread)
        self._cooling = Cooling(task.run, first_cycle=40 * len(task.shapes.first))
        self.bound = task.bound
        self._repairs = 0
        self._nodes = 0
        self._tree: exact.Tree | None = None
        self._canvas = new_canvas(task.shapes)
        self._proving = thread == 0
        by_time = np.argsort(task.shapes.first, kind="stable")
        starts = component_starts(task.shapes.first[by_time], task.shapes.last[by_time])
        self._components = np.split(by_time, starts[1:-1] if task.yard is None else [])
        self._component_first = [task.shapes.first[members[0]] for members in self._components]

    @property
    def cost(self) -> int:
        return int(self._repair.state.best)

    @property
    def best(self) -> np.ndarray:
        order = self._repair.best
        return order if self._task.yard is None else order[: len(order) - self.cost]

    def advance(self, iterations: int) -> int:
        if self.cost <= self._task.run.enough(self.bound):
            return 0
        if self._tree is not None and self._nodes:
            return self._explore(self._tree, min(iterations, self._nodes))
        if not self._repairs:
            self._repairs = _TURN
            self._repair.state.temperature = self._repair.state.unit**2 * self._cooling.next(
                _TURN, _HOT, _COLD
            )
        done = ruin_and_recreate(self._repair, self._rng, min(iterations, self._repairs))
        self._repairs -= done
        if not self._repairs and self._task.yard is not None:
            self._salvage(self._task.yard)
        if not self._repairs and self._proving and min(map(len, self._components)) <= exact.LARGEST:
            self._aim()
        return done

    def _salvage(self, yard: int) -> None:
        """The order being repaired overflows, but what fits of it may still be a record."""
        order = self._repair.order.copy()
        cost = len(order) - drop_what_fits(
            self._task.shapes, order, yard, *new_canvas(self._task.shapes)
        )
        if cost < self.cost:
            self._repair.best[:] = order
            self._repair.state.best = cost

    def _aim(self) -> None:
        """Give the complete search its turn, on the component that sets the cost if it is small."""
        repair = self._repair
        drop_all(repair.shapes, self.best, *self._canvas)
        members = self._components[
            np.searchsorted(self._component_first, self._canvas[0].argmax(), "right") - 1
        ]
        if len(members) > exact.LARGEST:
            return
        if self._tree is None or self._tree.members is not members:
            self._tree = exact.new_tree(repair.shapes, members)
        self._nodes = 10 * _TURN if len(members) <= 20 else _TURN

    def _explore(self, tree: exact.Tree, iterations: int) -> int:
        repair = self._repair
        yard = self._task.yard
        tree.state.limit, tree.state.spare = (
            (self.cost - 1, 0) if yard is None else (yard, self.cost - 1)
        )
        done = exact.explore(tree, iterations)
        self._nodes -= done
        if tree.state.outcome == exact.EXHAUSTED:
            self.bound = self.cost
        elif tree.state.outcome == exact.FOUND:
            found = tree.members[tree.path[: tree.state.depth]]
            repair.best[:] = np.concatenate([found, repair.best[~np.isin(repair.best, found)]])
            peak = drop_all(repair.shapes, repair.best, *self._canvas)
            repair.state.best = peak if yard is None else len(repair.best) - len(found)
        return done


class Auto(Search):
    """Annealing over ruin and recreate, on each thread apart."""

    first_round = 50

    def __init__(self, task: Task) -> None:
        if task.yard is None:
            task = task._replace(
                bound=max(task.bound, room_to_grow(task.shapes, task.run.impatient))
            )
        super().__init__([_Worker(task, k) for k in range(task.run.threads)], task.bound)

    def exchange(self) -> None:
        self.lower_bound = max(worker.bound for worker in self.workers)
