"""Measurements of the solvers: against peers, of their own speed, and of what each part buys."""
