"""Strategies, which turn what a lot is truly worth to an agent into the price that it quotes.

`strategy.py` has the two base classes, and `built_in.py` lists the built-in strategies by name. Each of those
has a file of its own, here or in `compiled/`.

To add a built-in strategy:

1. Write a subclass of `Strategy` in a new file here; `hoarder.py` is a short one to copy. The constructor's
   arguments are the strategy's `params`. Give them defaults, and check them with `agents/params.py`. Set
   those of `roles`, `is_proportional`, `learns_at`, `reads_book` and `reads_ceiling` whose defaults do not
   fit, since users' warnings follow from them.
2. Give it a name in `STRATEGIES`, in `built_in.py`. That is all that scenarios and commands need.
3. Add a row to the table in `docs/reference/strategies.md`, and a test to `tests/agents/strategies/`. The
   random scenarios of `tests/crossed.py` draw from `STRATEGIES`, so many other tests will try it too.

If thousands of agents will follow the strategy in rounds, subclass `GroupStrategy` instead, as `dealer.py`
does. If it must be fast on an exchange, write it as a kernel: `compiled/dispatch.py` says how.
"""
