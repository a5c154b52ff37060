"""The numerical methods that the rest of the market is built on.

`routing` finds cheapest routes, `prices` finds the link prices that clear a network, and `highs` solves
linear, integer and quadratic programs.
"""
