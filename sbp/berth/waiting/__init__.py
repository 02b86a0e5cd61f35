"""Berthing when ships may wait: give each a quay, a position and a time, at the least cost.

A rule is read in `berth.io`, stated in `check`, and given to the kernels as `model` describes.
"""
