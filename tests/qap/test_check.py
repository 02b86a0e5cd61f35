import pandas as pd

from sbp import qap


def test_check_names_each_fault():
    problem = qap.generate(3)
    assert qap.check(problem, [0, 0, 7]) == [
        "Facility 2 is at no known location.",
        "Facilities 0, 1 share location 0.",
    ]
    plan = pd.DataFrame({"facility": [0, 0, 5], "location": [0, 1, 2]})
    assert len(qap.check(problem, plan)) == 4
