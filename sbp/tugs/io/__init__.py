"""From a table and a port to validated data.

One of `visits`, `moves` and `calls` turns the rows into tows, and `encode` puts those in whole
steps. `options` declares the keywords of `read`, and applies those that are rules of the day.
"""
