"""A user's generator as the method, on all four problems."""

import dataclasses
import itertools
import signal
import traceback

import numpy as np
import pytest

from sbp import InputError, berth, qap, tugs, yard

BLOCKS = {
    "berth": (berth, berth.generate_week(30, days=2), berth.first_fit),
    "qap": (qap, qap.generate(12, symmetric=False), qap.evaluate),
    "descent": (qap, qap.generate(20), qap.local_search),
    "greatest": (qap, qap.Problem(*np.random.default_rng(0).random((2, 9, 9)), maximize=True), qap.evaluate),
    "yard": (yard, yard.generate(20), yard.drop),
    "short yard": (yard, yard.Problem.from_frame(yard.generate(20).to_frame(), yard_length=90), yard.drop),
    "tugs": (tugs, tugs.generate(4, horizon=None), tugs.dispatch),
}  # fmt: skip
SHIPS = berth.generate(40, edges=400)


def shuffled(problem, rng, *, block=berth.first_fit, seen=None, bare=False):
    while True:
        plan = block(problem, rng.permutation(len(getattr(problem, "operations", problem))))
        if seen is not None:
            seen.append(plan.cost)
        yield plan.solution if bare else plan


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("name", BLOCKS)
def test_the_best_of_what_was_yielded_is_kept(name, bare):
    module, problem, block = BLOCKS[name]
    seen = []
    result = module.solve(problem, shuffled, iterations=40, block=block, seen=seen, bare=bare)
    assert result.cost == (max if name == "greatest" else min)(seen) == result.history.cost.iloc[-1]
    assert len(set(seen)) > 1 and result.iterations == len(seen)
    assert result.method == "shuffled" and module.check(problem, result) == []
    assert (result.lower_bound > result.cost) == (name == "greatest")
    assert module.solve(problem, shuffled, iterations=40, block=block).cost == result.cost
    assert module.solve(problem, iterations=1, initial=result).cost is not None


def test_limits_and_starts():
    best = berth.solve(SHIPS, iterations=50_000)
    assert berth.solve(SHIPS, shuffled, time_limit=0.05).stop_reason == "time_limit"
    assert berth.solve(SHIPS, shuffled, target=10**6).iterations == 1
    assert berth.solve(SHIPS, shuffled, initial=best).status == "optimal"
    seen = []
    berth.solve(SHIPS, shuffled, iterations=10, threads=2, seen=seen)
    assert len(seen) == 10 and len(set(seen)) > 5
    three = berth.solve(SHIPS, lambda *given: itertools.islice(shuffled(*given), 3))
    assert (three.stop_reason, three.iterations) == ("completed", 3)


def test_ctrl_c_keeps_the_best():
    def interrupted(problem, rng):
        for count, plan in enumerate(shuffled(problem, rng), 1):
            if count == 30:
                signal.raise_signal(signal.SIGINT)
            yield plan

    result = berth.solve(SHIPS, interrupted, time_limit=300)
    assert (result.stop_reason, result.iterations, result.status) == ("interrupted", 30, "feasible")


def test_a_plan_over_the_problems_limit_is_no_solution():
    tight = berth.Problem.from_frame(SHIPS.to_frame(), wharf_length=SHIPS.density)
    result = berth.solve(tight, shuffled, iterations=5)
    assert (result.status, result.cost) == ("unknown", None) and "needs a wharf" in result.message
    result = tugs.solve(tugs.generate(30, horizon=600), shuffled, iterations=5, block=tugs.dispatch)
    assert (result.status, result.cost) == ("unknown", None) and "too late" in result.message


@pytest.mark.parametrize(
    ("third", "fault"),
    [
        (lambda p: berth.first_fit(p, [0, *range(39)]), "repeats 0 and lacks 39"),
        (lambda p: berth.first_fit(p, [-1, *range(1, 40)]), "unknown -1"),
        (lambda p: berth.first_fit(p, np.arange(40.0)), "whole numbers"),
        (lambda p: np.zeros(40), "overlap"),
        (lambda p: None, "None"),
        (lambda p: 170, "int is no plan"),
        (lambda p: berth.first_fit(berth.generate(5), range(5)), "40 positions"),
        (lambda p: dataclasses.replace(berth.first_fit(p, range(40)), cost=1), "not 1"),
    ],
)
def test_a_fault_names_its_iteration(third, fault):
    def faulty(problem, rng):
        yield from itertools.islice(shuffled(problem, rng), 2)
        yield third(problem)

    with pytest.raises(InputError, match=f"faulty, iteration 3: .*{fault}"):
        berth.solve(SHIPS, faulty, iterations=10)


def test_the_users_own_exception_and_wrong_functions():
    def dividing(problem, rng):
        yield 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        berth.solve(SHIPS, dividing, threads=2)
    assert traceback.extract_tb(caught.tb)[-1].name == "dividing"
    with pytest.raises(InputError, match="must yield"):
        berth.solve(SHIPS, lambda problem, rng: berth.first_fit(problem, range(40)))
    with pytest.raises(InputError, match="unexpected keyword argument 'swap'"):
        berth.solve(SHIPS, shuffled, swap=1)


def test_a_problems_data_is_in_the_users_units_and_cannot_be_changed(examples):
    week, day = berth.read(examples / "port_week.csv"), tugs.generate(3)
    requests = yard.read(examples / "yard_requests.csv")
    assert week.calls.length.tolist() == week.to_frame().length.tolist()
    assert week.calls.arrival.tolist() == week.to_frame().arrival.tolist()
    assert requests.stairs.length.tolist() == requests.to_frame()["length (m)"].tolist()
    assert day.operations.duration @ day.operations.tugs == day.towing
    for problem, name in ((week, "calls"), (requests, "stairs"), (day, "operations")):
        frame = getattr(problem, name)
        frame.iloc[0, 3] = -1
        assert getattr(problem, name).iloc[0, 3] != -1
