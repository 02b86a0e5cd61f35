"""Bounds and proofs for the shortest wharf."""
