"""Strategies, which turn what a lot is truly worth to an agent into the price that it quotes.

`strategy.py` has the two base classes, and `built_in.py` lists the built-in strategies by name. Each of those
has a file of its own, here or in `compiled/`.

To add a built-in strategy, copy `hoarder.py` and name the new class in `built_in.py`.
`docs/background/architecture.md` has the steps.

If thousands of agents will follow the strategy in rounds, subclass `GroupStrategy` instead, as `dealer.py`
does. If it must be fast on an exchange, write it as a kernel: `compiled/dispatch.py` says how.
"""
