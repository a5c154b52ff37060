"""The mechanisms: the rules by which a market turns agents' quotes into an allocation.

`mechanism.py` defines the interface, and `built_in.py` lists the built-in mechanisms by name. They have no
special powers: each sees only an `Auction` or a `Call`, as a user's mechanism does.

To add a built-in mechanism, subclass `Mechanism` in a new file here, and give it a name in `built_in.py`.

Some modules are parts that several mechanisms share:

| Module | Holds |
|---|---|
| `rounds` | The published XFG algorithm. |
| `fixed_routes` | One shortest route for each pair of nodes. |
| `integer_program` | The best plan in whole steps, for small markets. |
| `route_ties`, `alternative_routes` | The sharing of ties between bids or routes on different links. |
"""
