"""Finds and builds the strategies, valuations and mechanism that a scenario names, built in or plugged in.

The `catalogue` finds a class by its name. A `lineup` builds all that one scenario names, and warns of the
settings that would have no effect.
"""
