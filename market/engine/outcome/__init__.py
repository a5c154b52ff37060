"""Turns a finished run into its `Result`.

`result_builder.build_result` names every field. The rows of each table are made here:

| Table                              | Made by                                              |
|------------------------------------|------------------------------------------------------|
| `links`                            | `tables.link_rows`                                   |
| `aggregates`                       | `tables.aggregate_rows`                              |
| `classes`                          | `tables.class_rows`                                  |
| `by_route_length`, `by_extra_hops` | `tables.route_length_rows`, `tables.extra_hops_rows` |
| `upgrades`                         | `upgrades.find_upgrades`                             |
| `sessions`                         | `Auctioneer.hold_sessions`, `SessionTotals.figures`  |
| `lsps`                             | `lsp_rows` in logs/ledger.py                         |
| `agents`, `owners`, `strategies`   | logs/results/measures.py                             |
| `nodes`                            | `Scenario.node_rows`                                 |

The `lsps`, `agents` and `owners` tables are made under logs/, because a replay makes them from a log too.

To add a column, add its key to each row in the function that makes the table. It is then in `Result` and in
result.json. links.csv, agents.csv and owners.csv take their columns from the rows, but those of
aggregates.csv and lsps.csv are listed in logs/results/result.py. Add it there as `offered` is added to
aggregates.csv, and not to the columns that `read_result` requires, which results stored earlier would lack.
Describe it in docs/reference/formats.md.
"""
