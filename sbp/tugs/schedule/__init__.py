"""A finished schedule, from the paper's definitions: its jobs, routes, berths and cost.

`check`, the tables and the pictures stand on this room. It shares no code with the solvers.
"""
