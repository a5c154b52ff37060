"""What a run ends with, and its files."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import MISSING, dataclass, fields
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import orjson

from ...scenarios.errors import InputError
from ...scenarios.routes import nodes_along
from ..files import read_versioned, replacing, to_json, write_csv, write_new
from . import export
from .result_fields import ResultFields, Rows

if TYPE_CHECKING:
    import networkx as nx

VERSION = 1
RESULT = "result.json"

TABLES = {
    "links": ("id", "from", "to", "capacity", "spare", "shadow_price"),
    "aggregates": ("from", "to", "class", "load", "bandwidth", "blocking", "revenue"),
    "lsps": ("from", "to", "class", "links", "bandwidth"),
    "agents": ("role", "name", "strategy", "trades", "payments", "surplus", "payoff"),
}
_LISTS = ("links", "nodes", "costs")
"""The columns whose cells are lists."""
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
_DEFERRED = "_deferred"
_own_fields = vars(ResultFields)["__dict__"].__get__


@dataclass(frozen=True, kw_only=True)
class Result(ResultFields):
    """What a run ends with: the contents of result.json."""

    @classmethod
    def deferring(cls, tables: dict[str, Callable[[], Rows]], **given: Any) -> Self:
        """With some of its tables made only when they are first read."""
        given |= dict.fromkeys(tables)
        result = cls(**given)
        own = _own_fields(result)
        for name in tables:
            del own[name]
        own[_DEFERRED] = tables
        return result

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            own = _own_fields(self)
            if name not in own.get(_DEFERRED, ()):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return own.setdefault(name, own[_DEFERRED][name]())

        @property
        def __dict__(self) -> dict[str, Any]:
            """For `vars` and for copies, it has all its tables."""
            if _DEFERRED in (own := _own_fields(self)):
                whole = {spec.name: getattr(self, spec.name) for spec in fields(self)}
                own.clear()
                own.update(whole)
            return own

        def __getstate__(self) -> dict[str, Any]:
            return vars(self)

    def to_dict(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            **{key: value for key, value in vars(self).items() if key != "live" or value},
        }

    def to_networkx(self) -> "nx.MultiGraph":
        """The network, with edges keyed by link id. It is directed unless links are shared."""
        return export.to_networkx(self)

    def to_frames(self) -> dict[str, Any]:
        """pandas data frames of the links, aggregates, LSPs and agents."""
        return {
            name: export.data_frame(_rows(self, name), columns) for name, columns in _tables(self).items()
        }

    def write_graphml(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        write_new(Path(path), export.to_graphml(self), force)

    def summary(self) -> str:
        """The text that `xfg run` prints."""
        from .summary import as_text, summarise

        return as_text(summarise(self))


def _tables(result: ResultFields) -> dict[str, tuple[str, ...]]:
    """Some columns depend on the kind of run, and on the release that stored it."""
    tables = {**TABLES, "links": tuple(result.links[0]), "agents": tuple(result.agents[0])}
    tables["lsps"] += ("nodes",)
    tables["aggregates"] += ("offered", "carried") if result.traffic else ()
    return tables | ({"owners": tuple(result.owners[0])} if result.owners else {})


def _rows(result: ResultFields, name: str) -> list[dict[str, Any]]:
    if name != "lsps":
        return getattr(result, name)
    ends = {row["id"]: (row["from"], row["to"]) for row in result.links}
    return [{**row, "nodes": nodes_along(row["from"], row["links"], ends)} for row in result.lsps]


def write_result(result: Result, folder: Path, timeseries: Iterable[Sequence[float]] | None = None) -> None:
    """Write the tables, then result.json, whose presence marks a finished run."""
    for name, columns in _tables(result).items():
        rows = _rows(result, name)
        if lists := [column for column in columns if column in _LISTS]:
            rows = [row | {column: export.joined(row[column]) for column in lists} for row in rows]
        write_csv(folder / f"{name}.csv", columns, map(itemgetter(*columns), rows))
    if timeseries is not None:
        write_csv(folder / "timeseries.csv", TIMESERIES, timeseries)
    with replacing(folder / RESULT, "wb") as file:
        file.write(to_json(result.to_dict(), orjson.OPT_APPEND_NEWLINE))


def read_result(path: str | os.PathLike[str]) -> Result:
    """Read a stored result.json, given the file or its run's folder."""
    file = Path(path) / RESULT if Path(path).is_dir() else Path(path)
    required = [spec.name for spec in fields(Result) if spec.default is spec.default_factory is MISSING]
    data = read_versioned(file, "result", VERSION, required)
    given = {spec.name: data[spec.name] for spec in fields(Result) if spec.name in data}

    def damaged(part: str) -> InputError:
        return InputError(f"`{part}` is not as xfg wrote it; run the scenario again", str(file), 1)

    from pydantic import TypeAdapter, ValidationError

    for spec in (spec for spec in fields(Result) if spec.name in given):
        try:
            TypeAdapter(cast(Any, spec.type)).validate_python(given[spec.name], strict=True)
        except ValidationError:
            raise damaged(spec.name) from None
    names = ("id", "name", "from", "to", "class", "role")
    for table, columns in {**TABLES, "nodes": ("name",), "agents": ("role", "name")}.items():
        kinds = [
            (key, str if key in names else list if key == "links" else int | float | None) for key in columns
        ]
        if not all(key in row and isinstance(row[key], kind) for row in given[table] for key, kind in kinds):
            raise damaged(table)
    links = {row["id"] for row in given["links"]}
    if not links:
        raise damaged("links")
    if not all(isinstance(link, str) and link in links for row in given["lsps"] for link in row["links"]):
        raise damaged("lsps")
    return Result(**given)
