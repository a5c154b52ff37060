"""The tables of a run's result: where their rows come from, and which columns they have.

A table is a list of dicts in a field of `Result`. result.json holds every key of every row. The CSV files and
`Result.to_frames` hold the columns that `table_columns` names.

`market/engine/outcome/result_builder.py` puts a run's `Result` together, from these rows:

| Table      | Rows are made in                   | Columns of the CSV file and the data frame    |
|------------|------------------------------------|-----------------------------------------------|
| links      | `market/engine/outcome/tables.py`  | The keys of the first row                     |
| aggregates | `market/engine/outcome/tables.py`  | The keys of the first row, but not `values`   |
| lsps       | `logs/ledger.py`                   | `_LSP_COLUMNS`; `table_rows` adds `nodes`     |
| agents     | `logs/results/measures.py`         | The keys of the first row                     |
| owners     | `logs/results/measures.py`         | The keys of the first row                     |
| timeseries | `market/engine/live/meter.py`      | `TIMESERIES` (a CSV file only)                |

The lsps, agents and owners are made under `logs/`, because a replay makes them from a log too.

To add a column:

1. Give every row the new key where the rows are made.
2. For lsps or timeseries, add the key to that table's columns below. If the cells are lists, add it to
   `_LIST_COLUMNS` too.
3. If the column is an agent's amount of money, add it to `MONEY_COLUMNS` in measures.py, so that owners and
   groups get its sum.
4. Describe the column in result_fields.py and in docs/reference/formats.md.

Stored results and logs must still open, which tests/test_frozen.py checks:

- Results of earlier releases lack the new key, so code that reads it must do without it. For that reason it
  does not belong among the `_REQUIRED_COLUMNS` in result.py.
- The replay of a stored log must give exactly the `lsps` and the `agents` of the result beside it. So work
  out a new column of lsps in `table_rows`, as `nodes` is. A new key of agents needs a new version of the log,
  and an entry in `_FIRST_LOG_VERSION` in measures.py.

A column does not reach the terminal (summary.py), GraphML (export.py) or the report unless it is added there.
"""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

from ...scenarios.routes import nodes_along
from ..files import write_csv
from . import export
from .result_fields import ResultFields, Rows

TABLE_NAMES = ("links", "aggregates", "lsps", "agents", "owners")
"""The fields of a result that can be written as CSV files, each under its own name."""

_AGGREGATE_COLUMNS = ("from", "to", "class", "load", "bandwidth", "blocking", "revenue")
"""The columns of aggregates.csv for a run that has no aggregate from whose row to take them."""
_TRAFFIC_COLUMNS = ("offered", "carried")
"""The extra columns of aggregates.csv for a result that reports the traffic offered and carried."""
_LSP_COLUMNS = ("from", "to", "class", "links", "bandwidth", "nodes")
"""The columns of lsps.csv. They are listed because a run may end with no LSP to take them from."""
_LIST_COLUMNS = ("links", "nodes", "costs")
"""The columns, in any table, whose cells are lists. A CSV file has their items joined by `|`."""

TIMESERIES_FILE = "timeseries.csv"
TIMESERIES = (
    "time",
    "load",
    "offered",
    "blocked",
    "dropped",
    "blocking",
    "revenue_rate",
    "in_progress",
    "trades",
    "links_down",
)
"""The columns of timeseries.csv, which has a row for each sample of a live run."""


def table_columns(result: ResultFields) -> dict[str, tuple[str, ...]]:
    """Return the columns of each table that a result has, by the table's name.

    Some columns depend on the kind of run, and on the release that stored the result.
    """
    usual_keys = _AGGREGATE_COLUMNS + (_TRAFFIC_COLUMNS if result.traffic else ())
    aggregate_keys = result.aggregates[0] if result.aggregates else usual_keys
    columns: dict[str, tuple[str, ...]] = {
        "links": tuple(result.links[0]),
        "aggregates": tuple(key for key in aggregate_keys if key != "values"),  # Only buyers have those.
        "lsps": _LSP_COLUMNS,
        "agents": tuple(result.agents[0]),
    }
    if result.owners:
        columns["owners"] = tuple(result.owners[0])
    return columns


def table_rows(result: ResultFields, name: str) -> Rows:
    """Return the rows of a result's table, with any columns that are worked out rather than stored."""
    if name != "lsps":
        return getattr(result, name)
    ends = {link["id"]: (link["from"], link["to"]) for link in result.links}
    return [{**lsp, "nodes": nodes_along(lsp["from"], lsp["links"], ends)} for lsp in result.lsps]


def table_frames(result: ResultFields) -> dict[str, Any]:
    """Return each table of a result as a pandas data frame, by the table's name."""
    return {
        name: export.data_frame(table_rows(result, name), columns)
        for name, columns in table_columns(result).items()
    }


def write_tables(result: ResultFields, folder: Path, timeseries: Iterable[Sequence[float]] | None) -> None:
    """Write each table of a result as a CSV file in `folder`, and a live run's `timeseries` if given."""
    for name, columns in table_columns(result).items():
        rows = table_rows(result, name)
        list_columns = [column for column in columns if column in _LIST_COLUMNS]
        if list_columns:
            rows = [row | {column: export.joined(row[column]) for column in list_columns} for row in rows]
        write_csv(folder / f"{name}.csv", columns, map(itemgetter(*columns), rows))
    if timeseries is not None:
        write_csv(folder / TIMESERIES_FILE, TIMESERIES, timeseries)
