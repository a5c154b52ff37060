"""The `Result` that a run ends with, and how it is written to result.json and read back.

`result_fields.py` describes each field. `tables.py` says where each table's rows and columns come from, and
how to add a column.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import orjson

from ...scenarios.errors import InputError
from ..files import read_versioned, replacing, to_json, write_new
from . import export
from .result_fields import ResultFields, Rows
from .tables import table_frames, write_tables

if TYPE_CHECKING:
    import networkx as nx


VERSION = 1
"""The version of the format of result.json that this release writes."""
RESULT = "result.json"
"""The name of the result's file in a run's folder."""

_REQUIRED_COLUMNS = {
    "links": ("id", "from", "to", "capacity", "spare", "shadow_price"),
    "aggregates": ("from", "to", "class", "load", "bandwidth", "blocking", "revenue"),
    "lsps": ("from", "to", "class", "links", "bandwidth"),
    "agents": ("role", "name"),
    "nodes": ("name",),
}
"""The keys that every row of a stored result must have, by table. A new column does not belong here."""
_TEXT_COLUMNS = ("id", "name", "from", "to", "class", "role")
"""The required columns of a stored result's tables whose cells must be text.

Of the other required columns, `links` holds a list, and the rest a number or null.
"""

_DEFERRED = "_deferred"
"""The name of the attribute in which a `Result` keeps the functions that build its tables on first use."""
_stored_attributes = vars(ResultFields)["__dict__"].__get__
"""A function that returns a `Result`'s raw attribute dict.

Unlike `vars`, it does not build the tables that are made only when first read.
"""


@dataclass(frozen=True, kw_only=True)
class Result(ResultFields):
    """What a run ends with: its revenue and bound, who holds what, and what each agent gained.

    `run` and `read_result` return one. Its attributes are the fields of result.json. These are the main ones,
    and docs/reference/formats.md describes them all. Each table is a list of dicts.

    Attributes:
        revenue: What all LSPs earn per unit of time. `cost` is what their bandwidth costs the links.
        bound: The most revenue less cost that any plan could have.
        efficiency: The revenue less the cost, as a share of the bound.
        rounds: The number of trades. `stop` says why they ended.
        links: A table with each link's `id`, `from`, `to`, `capacity`, `spare` and `shadow_price`.
        aggregates: A table with each demand's `from`, `to`, `class`, `load`, `bandwidth` and `revenue`.
        lsps: A table with each LSP's `from`, `to`, `class`, `links` and `bandwidth`.
        agents: A table with each agent's `role`, `name`, `strategy`, `trades` and `payoff`.
        sessions: A table with each session's `revenue`, `efficiency` and `mean_price`.
        live: What a live run measured, or None for any other run.
        warnings: The warnings about the scenario and the run.

    Example:
        >>> from xfg.market import run
        >>> result = run("triangle")
        >>> result.rounds, round(result.revenue, 2), result.stop
        (2, 3.8, 'no_profit')
        >>> [(link["id"], link["spare"]) for link in result.links]
        [('A-B', 0), ('B-C', 0), ('A-C', 0)]
    """

    @classmethod
    def deferring(cls, tables: dict[str, Callable[[], Rows]], **given: Any) -> Self:
        """Return a result that makes some of its tables only when they are first read.

        The market builds its results this way, so that a run pays for no table that nobody reads.

        Args:
            tables: For each deferred field, by name, a function that makes its rows.
            **given: The values of the other fields.

        Returns:
            A result that behaves as if it had been given all its tables.
        """
        given |= dict.fromkeys(tables)
        result = cls(**given)
        # With its attribute gone, the first read of a table falls through to `__getattr__`.
        attributes = _stored_attributes(result)
        for name in tables:
            del attributes[name]
        attributes[_DEFERRED] = tables
        return result

    # Type checkers must not see `__getattr__`, or they would accept any misspelt field.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Make a deferred table on its first read, and keep it."""
            attributes = _stored_attributes(self)
            if name not in attributes.get(_DEFERRED, ()):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            make_table = attributes[_DEFERRED][name]
            return attributes.setdefault(name, make_table())

        @property
        def __dict__(self) -> dict[str, Any]:
            """The result's fields in order, with every deferred table made, for `vars` and for copies."""
            attributes = _stored_attributes(self)
            if _DEFERRED in attributes:
                every_field = {spec.name: getattr(self, spec.name) for spec in fields(self)}
                attributes.clear()
                attributes.update(every_field)
            return attributes

        def __getstate__(self) -> dict[str, Any]:
            return vars(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of result.json: its `version` and every field, but `live` only if it is set."""
        present = {key: value for key, value in vars(self).items() if key != "live" or value}
        return {"version": VERSION, **present}

    def to_networkx(self) -> "nx.MultiGraph":
        """Return the network as a networkx graph, with the run's figures on its edges.

        Returns:
            A `MultiGraph` if links are shared, or else a `MultiDiGraph`. Each edge is keyed by its link's id.
            It has the link's `capacity`, `spare`, `shadow_price`, `utilisation` and any costs, and the number
            of `lsps` that cross it.
        """
        return export.to_networkx(self)

    def to_frames(self) -> dict[str, Any]:
        """Return the result's tables as pandas data frames, with the columns of the run's CSV files.

        Returns:
            The data frames `links`, `aggregates`, `lsps` and `agents`, and `owners` if there are any, by
            name.

        Raises:
            ImportError: If pandas is not installed.
        """
        return table_frames(self)

    def write_graphml(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the graph of `to_networkx` as a GraphML file.

        Args:
            path: The file to write. Its folder is created if need be.
            force: Whether to replace a file that exists.

        Raises:
            InputError: If the file exists and `force` is false, or if its folder cannot be created.
        """
        write_new(Path(path), export.to_graphml(self), force)

    def summary(self) -> str:
        """Return the summary that `xfg run` prints, as plain text."""
        from .summary import summarise
        from .terminal_text import as_text

        return as_text(summarise(self))


def write_result(result: Result, folder: Path, timeseries: Iterable[Sequence[float]] | None = None) -> None:
    """Write a result's CSV tables into `folder`, and last result.json, which marks a finished run."""
    write_tables(result, folder, timeseries)
    with replacing(folder / RESULT, "wb") as file:
        file.write(to_json(result.to_dict(), orjson.OPT_APPEND_NEWLINE))


def read_result(path: str | os.PathLike[str]) -> Result:
    """Read the result that a run of this or any earlier release stored.

    Args:
        path: A result.json, or the run's folder that holds one.

    Returns:
        The run's result. A field that the file lacks has its default.

    Raises:
        InputError: If the file cannot be read, is not a whole result, or has a newer version.

    Example:
        >>> from xfg.market import run
        >>> result = run("triangle", "stored")
        >>> read_result("stored") == result
        True
    """
    file = Path(path)
    if file.is_dir():
        file /= RESULT
    specs = fields(Result)
    required = [spec.name for spec in specs if spec.default is MISSING and spec.default_factory is MISSING]
    data = read_versioned(file, "result", VERSION, required)
    stored = {spec.name: data[spec.name] for spec in specs if spec.name in data}

    if damaged := _field_of_wrong_type(stored) or _damaged_table(stored):
        raise InputError(f"`{damaged}` is not as xfg wrote it; run the scenario again", str(file), 1)
    return Result(**stored)


def _field_of_wrong_type(stored: dict[str, Any]) -> str | None:
    """Return the name of the first stored field that does not have the type `Result` declares, or None."""
    from pydantic import TypeAdapter, ValidationError

    for spec in fields(Result):
        if spec.name in stored:
            try:
                TypeAdapter(cast(Any, spec.type)).validate_python(stored[spec.name], strict=True)
            except ValidationError:
                return spec.name
    return None


def _damaged_table(stored: dict[str, Any]) -> str | None:
    """Return the name of the first stored table whose rows cannot be used, or None if all can."""
    for table, columns in _REQUIRED_COLUMNS.items():
        cell_types = {column: _cell_type(column) for column in columns}
        for row in stored[table]:
            if not all(column in row and isinstance(row[column], cell_types[column]) for column in columns):
                return table

    link_ids = {row["id"] for row in stored["links"]}
    if not link_ids:
        return "links"
    for lsp in stored["lsps"]:
        if not all(isinstance(link, str) and link in link_ids for link in lsp["links"]):
            return "lsps"
    return None


def _cell_type(column: str) -> Any:
    """Return the type that a column's cells must have for a table in result.json to count as undamaged."""
    if column in _TEXT_COLUMNS:
        return str
    if column == "links":
        return list
    return int | float | None
