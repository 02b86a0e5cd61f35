"""Bounds and proofs.

`bounds` takes the better of `lagrangian` and `flow_bound`, and `impossibility` gives simple proofs
that there is no plan. `crews` solves a day of fixed starts, and `branch_and_bound` a tiny day.
"""
