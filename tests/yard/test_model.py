import numpy as np

from sbp import yard


def test_the_unit_of_time_changes_nothing():
    frame = yard.generate(40).to_frame()
    fine = frame.assign(start=frame.start * 10**12, end=frame.end * 10**12)
    first, second = (
        yard.solve(yard.Problem.from_frame(f), "swo", iterations=200) for f in (frame, fine)
    )
    assert np.array_equal(first.solution, second.solution)
