"""Game theory on a table of payoffs, whatever market made it: equilibria, dynamics and Q-learning.

Players come in *entries*: groups of interchangeable players with the same choices. `profiles.py` has the
terms for who takes which choice, `table.py` holds the payoffs, and `equilibria.py` solves the table with
`dynamics.py`, `mixed.py` and `logit.py`.
"""
