"""Our own solver. Start at search.py, which chooses among the others."""
