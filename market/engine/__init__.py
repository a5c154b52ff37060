"""The engine takes one run from its scenario to its result.

- `running` and `market` are the public entry points: `run`, `check` and `Market`.
- `plugins/` turns the names in the scenario into valuations, strategies and a mechanism.
- `auctioneer` holds the auctions, and `session_totals` measures each session.
- `live/` simulates calls, changing loads and failures, if the scenario has a `live` section.
- `outcome/` builds the result and its tables.
- `forking` copies a market by running it again, and `outages` says which links a failure takes down.
"""
