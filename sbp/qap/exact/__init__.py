"""Lower bounds, and the searches that prove an assignment optimal."""
