"""Our solver: simulated annealing with optimal retiming.

`search` runs it, from the plan that `construction` builds. `annealing` is the loop, over the arrays
of `state`. It changes a plan by `moves`, or by `ruin` and `insertion`, and calls `retiming`.
"""
