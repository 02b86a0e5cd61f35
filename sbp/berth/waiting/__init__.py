"""Berthing when ships may wait: first come first served, and our solver."""
