"""A search must take the same path however its work is sliced."""

import itertools
from functools import partial

from hypothesis import given
from hypothesis import strategies as st

from sbp.core.resumable import Phase, Phases, Steps

SLICES = st.lists(st.integers(1, 9), min_size=1, max_size=5)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=6), SLICES)
def test_each_phase_gets_its_iterations_or_ends_by_itself(plan, slices):
    path = []

    def advance(name, able, count):
        made = min(count, able - path.count(name))
        path.extend([name] * made)
        return made

    phases = Phases(Phase(partial(advance, k, able), given) for k, (given, able) in enumerate(plan))
    made = list(itertools.takewhile(bool, map(phases.advance, itertools.cycle(slices))))
    assert path == [k for k, pair in enumerate(plan) for _ in range(min(pair))]
    assert sum(made) == len(path) and phases.advance(1) == 0


def test_a_finished_search_draws_no_phase():
    waiting = iter([Phase(lambda count: count)])
    assert Phases(waiting).advance(5, finished=lambda: True) == 0
    assert len(list(waiting)) == 1


@given(SLICES, SLICES)
def test_steps_are_taken_until_the_work_is_paid_for(costs, slices):
    taken = []
    steps = Steps(taken.append(cost) or cost for cost in itertools.cycle(costs))
    assert [steps.advance(count, lambda: False) for count in slices] == slices
    assert sum(taken[:-1]) < sum(slices) <= sum(taken)


@given(SLICES, SLICES, st.integers(1, 9))
def test_steps_end_at_the_same_count_however_they_are_sliced(costs, slices, last):
    taken = []
    steps = Steps(taken.append(cost) or cost for cost in itertools.cycle(costs))
    made = (steps.advance(count, lambda: len(taken) >= last) for count in itertools.cycle(slices))
    assert sum(itertools.takewhile(bool, made)) == sum(taken[:-1]) + 1
    assert len(taken) == last
