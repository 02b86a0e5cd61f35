"""The complete search's turns: which requests it works on, and what follows from its answer.

A component is a group of requests that shares no section with the others. The shortest yard is
the greatest that any component needs. So if the one that is highest in the best plan cannot be
made lower, that plan is optimal. With a given length, all requests are searched together.
"""

from functools import partial

import numpy as np

from sbp.core.resumable import Phase
from sbp.core.timeline import component_starts
from sbp.yard.auto.ruin_recreate import RuinRecreate
from sbp.yard.dropping import pile_up
from sbp.yard.exact.branch_and_bound import OrderTree, explore, found_order, new_order_tree
from sbp.yard.model import YardTask

_MOST_MEMBERS = 40  # requests in a component that is searched
_NODES = 200  # in one turn
_FEW_MEMBERS = 20  # up to here a proof is likely, and a turn is longer
_NODES_FOR_FEW = 2000


class Prover:
    """Tries to beat the best plan of a ruin and recreate, or to prove that nothing does."""

    def __init__(self, task: YardTask, search: RuinRecreate) -> None:
        self.lower_bound = task.lower_bound  # rises to the best cost with a proof
        self._task = task
        self._search = search  # whose best plan is read and improved
        self._components = _components(task)  # the requests of each, in order of time
        self._first_sections = [task.shapes.start[members[0]] for members in self._components]
        self._any_is_small = min(map(len, self._components)) <= _MOST_MEMBERS
        self._tree: OrderTree | None = None  # of the last turn, to be resumed

    def next_turn(self) -> Phase | None:
        """A turn on the component that sets the cost; None if that is too large."""
        if not self._any_is_small:
            return None
        members = self._highest_component()
        if len(members) > _MOST_MEMBERS:
            return None
        if self._tree is None or self._tree.members is not members:
            self._tree = new_order_tree(self._task.shapes, members)
        nodes = _NODES_FOR_FEW if len(members) <= _FEW_MEMBERS else _NODES
        return Phase(partial(self._explore, self._tree), nodes)

    def _highest_component(self) -> np.ndarray:
        if len(self._components) == 1:
            return self._components[0]
        highest_section = pile_up(self._task.shapes, self._search.best_order).skyline.argmax()
        return self._components[np.searchsorted(self._first_sections, highest_section, "right") - 1]

    def _explore(self, tree: OrderTree, iterations: int) -> int:
        """Ask for a plan that costs one less than the best."""
        best_cost = int(self._search.state.best_cost)
        if self._task.yard_length is None:
            tree.state.limit = best_cost - 1
        else:
            tree.state.limit = self._task.yard_length
            tree.state.may_stay_out = best_cost - 1
        done = explore(tree, iterations)
        if tree.state.exhausted:
            self.lower_bound = best_cost
        elif tree.state.found:
            self._adopt(found_order(tree))
        return done

    def _adopt(self, found: np.ndarray) -> None:
        """Put these requests at the front of the best order. The others keep their sequence."""
        order = self._search.best_order
        order[:] = np.concatenate([found, order[~np.isin(order, found)]])
        if self._task.yard_length is None:
            self._search.state.best_cost = pile_up(self._task.shapes, order).height
        else:
            self._search.state.best_cost = len(order) - len(found)


def _components(task: YardTask) -> list[np.ndarray]:
    shapes = task.shapes
    by_start = np.argsort(shapes.start, kind="stable")
    if task.yard_length is not None:
        return [by_start]
    starts = component_starts(shapes.start[by_start], shapes.end[by_start])
    return np.split(by_start, starts[1:-1])
