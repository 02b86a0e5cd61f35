"""Bounds and proofs for ships that may wait."""
