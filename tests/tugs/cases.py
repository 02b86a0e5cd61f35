"""Small problems that several test files use."""

import pandas as pd

from sbp import tugs

COLUMNS = ["ship", "length", "berth", "berthing", "handling", "unberthing"]
FOUR_TUGS = tugs.Port.paper().with_more_tugs(dict.fromkeys((1200, 2600, 3200, 3400), 0))


def day(*ships, **options):
    return tugs.Problem.from_frame(pd.DataFrame(ships, columns=COLUMNS), **options)
