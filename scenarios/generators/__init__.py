"""Generators of made-up networks and traffic, for scenarios that have no data of their own."""
