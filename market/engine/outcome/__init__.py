"""Turns a finished run into its `Result`.

`result_builder` names every field, and `tables` makes the rows of the links, aggregates, classes and routes.
`advice` says why a run fell short of its bound. For a plan, `baseline` works out today's routing, and
`upgrades` finds the links that are worth enlarging.

To add a column to a table, see `logs/results/tables.py`.
"""
