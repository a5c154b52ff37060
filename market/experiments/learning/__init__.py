"""A market as an environment for reinforcement learning.

A *learner* is one agent, or one owner with all its agents. Each of those agents has a `Seat` in the market,
which shows its state and holds its present action. `observing.py` and `acting.py` say what a learner sees
and does.

`factories.py` checks the user's arguments into a `Task`. The Gymnasium and PettingZoo environments are thin
adapters over an `EpisodeStream`, which runs one `Episode` of that task after another. `policy.py` turns a
trained policy into an ordinary strategy.
"""
