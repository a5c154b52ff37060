"""Chooses among the many plans that earn the most from steady traffic, which has fixed volumes.

Steady traffic bids one price for all its volume, so the best plan is far from unique. The choice is
lexicographic: the most gain, then fair shares, and then the preferred routes.

| Module | Holds |
|---|---|
| `preferences` | The two entry points, and their allowance of work. Start here. |
| `fair_shares`, `preferred_routes` | The two objectives, each pursued by column generation. |
| `move_program` | The linear program that both solve. |
| `flows`, `plan` | The traffic as fractional flows, and the plan that they are taken from and put back in. |
"""
