"""Finds the link prices that clear a whole network at once, if connections may be split.

These prices solve the dual of a multicommodity flow problem. They give the bound on what any plan can gain,
and they are the starting point of the call auction.

| Module | Holds |
|---|---|
| `schedules`, `route_sets` | The inputs: each aggregate's demand, and a few routes for each pair of nodes. |
| `search` | The general method and its entry point, `find_prices`. Start here. |
| `search_state`, `search_rounds`, `sweeps` | That method's state, outer loop and inner loop. |
| `two_nodes` | The exact solution where all links join the same two nodes. |
| `bound` | A run's bound, from true values and costs. |
"""
