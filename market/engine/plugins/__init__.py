"""Finds the strategies, valuations and mechanism that a scenario names."""
