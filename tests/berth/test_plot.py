import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sbp import berth


def test_a_forbidden_interval_is_drawn_over_its_ships_stay():
    calls = pd.DataFrame({"arrival": [2], "departure": 7, "length": 2.5, "forbidden": "1-4.5"})
    result = berth.solve(berth.Problem.from_frame(calls), "random_first_fit", iterations=0)
    (zone,) = result.plot(Figure().add_subplot()).patches
    assert zone.get_bbox().bounds == (2, 1, 5, 3.5)


def test_a_year_of_calls_is_drawn_around_its_busiest_time():
    result = berth.solve(berth.generate_week(1000, days=365), iterations=1000)
    ax = result.plot()
    assert np.ptp(ax.get_xlim()) < 30 and "(m)" in ax.get_ylabel() and len(ax.texts) > 10
    assert np.ptp(result.plot(window="all").get_xlim()) > 360
