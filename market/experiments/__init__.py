"""Experiments, each of which runs a market many times.

- `studies` runs a scenario over a grid of values and seeds. It has the workers and the resumable store.
- `failures` fails each link, node or group in turn, with the studies' workers and store.
- `games` uses them too, to fill a payoff table and find its equilibria.
- `learning` offers a market as a Gymnasium or PettingZoo environment.
"""
