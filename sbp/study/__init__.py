"""Running the papers' experiments: grids of runs, their store, verdicts and the report."""
