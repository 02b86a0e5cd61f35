"""Comparisons whose costs are given, not computed."""

import numpy as np
import pandas as pd

from sbp.study import Comparison


def comparison_of(costs, names=None, **columns):
    """From costs[instance][method], each a number or a list with one for each seed. NaN: no plan."""
    rows = []
    for instance, by_method in enumerate(costs):
        for method, by_seed in enumerate(by_method):
            for seed, cost in enumerate(np.atleast_1d(by_seed).tolist()):
                rows.append(
                    {
                        "instance": f"i{instance}",
                        "method": names[method] if names else "abcdefghijkl"[method],
                        "seed": seed,
                        "cost": cost,
                        "history": [] if np.isnan(cost) else [[10 * (method + 1), 0.1, cost]],
                    }
                )
    usual = {"lower_bound": 0, "iterations": 200, "seconds": 1.0, "stop_reason": "iterations"}
    return Comparison(pd.DataFrame(rows).assign(**usual | columns))
