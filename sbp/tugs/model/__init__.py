"""What every method stands on: the day as arrays, a plan's times and cost, and the dispatcher.

Read `day` first. An *operation* is one tow, its *crew* is the tugs that do it, and to each of
those tugs it is a *job*. A *gap* is the time between two jobs of one tug.
"""
