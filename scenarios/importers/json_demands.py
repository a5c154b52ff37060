"""Reads the demands in node-link JSON: nested objects, a matrix, or a list of objects or of triples."""

from typing import Any, NamedTuple

from ..errors import InputError
from ..schema.value_types import clean_name
from ..text.rates import Rate
from ..text.unit_mentions import Unit, stated_unit
from .edge_attributes import unit_attribute
from .graphs import add_nested_demands, node_name
from .source import RawDemand, Source
from .tables.headers.columns import columns_by_meaning
from .tables.headers.meanings import Fit, heading_unit, parse_heading
from .values import checked_amount

_TRIPLE_KEYS = ("from", "to", "volume")
"""What the three items of a demand mean, if it is written as a list."""

_MEANINGS_THAT_MATTER = ("class", "volume", "amount", "time", "unit", "status")
"""A key of a JSON demand that seems to mean one of these things gets a warning if it is not read."""


class _DemandKeys(NamedTuple):
    """This record says which keys of a demand's JSON object hold what."""

    considered: list[str]
    """The keys of a demand's JSON object whose names are clear enough for their values to be used."""
    by_meaning: dict[str, list[str]]
    """The usable keys of a demand's JSON object, by what they hold, such as `from`, `to` or `class`."""
    amount: str
    """The key of a demand's JSON object that holds its volume or its load."""


def add_demands(source: Source, key: str, rows: Any, attributes: dict[str, Any]) -> None:
    """Add the demands in `rows`, the JSON value under `key`, to the imported network `source`.

    The graph's `attributes` may state their unit.
    """
    node_ids = list(source.names_by_id)
    if _is_matrix(key, rows, len(node_ids)):
        rows = {
            start: {end: cell for end, cell in zip(node_ids, row, strict=True) if cell}
            for start, row in zip(node_ids, rows, strict=True)
        }
    if isinstance(rows, dict):
        add_nested_demands(source, rows)
    else:
        source.demands = [_read_demand(source, row, number) for number, row in enumerate(rows, 1)]
        source.order_times()

    unit_text = unit_attribute(attributes, "demand") or unit_attribute(attributes, "traffic")
    if unit := stated_unit(unit_text, None):
        source.demands = [_with_unit(demand, unit) for demand in source.demands]


def _is_matrix(key: str, rows: Any, node_count: int) -> bool:
    """Return whether the demands under `key` are a square matrix, in the order of the graph's nodes."""
    is_square = len(rows) == node_count and all(
        isinstance(row, list) and len(row) == node_count and not any(isinstance(cell, str) for cell in row)
        for row in rows
    )
    if is_square and node_count == len(_TRIPLE_KEYS) and "matrix" not in key:
        # Three triples are square too, but a matrix has nothing on its diagonal.
        return not any(rows[node][node] for node in range(node_count))
    return is_square


def _with_unit(demand: RawDemand, unit: Unit) -> RawDemand:
    """Return a demand with its plain number counted in `unit`. A demand that has its own unit keeps it."""
    if unit is None or isinstance(demand.amount, Rate) or demand.erlangs:
        return demand
    if isinstance(unit, Rate):
        return demand._replace(amount=Rate(demand.amount * unit))
    return demand._replace(erlangs=True)


def _read_demand(source: Source, row: Any, number: int) -> RawDemand:
    """Read one demand from a triple, or from an object whose keys are read as a table's headings are."""
    if isinstance(row, list) and len(row) == len(_TRIPLE_KEYS):
        row = dict(zip(_TRIPLE_KEYS, row, strict=True))
    keys = _choose_keys(list(row)) if isinstance(row, dict) else None
    if not isinstance(row, dict) or keys is None:
        raise InputError(f"demand {number} needs one each of `source`, `target`, and `volume` or `load`")
    for key in row:
        if key not in keys.considered and parse_heading(key).meaning in _MEANINGS_THAT_MATTER:
            warning = f"the demands' `{clean_name(key)}` is not used"
            if warning not in source.warnings:
                source.warnings.append(warning)

    def text_of(meaning: str) -> str:
        values = (row[key] for key in keys.by_meaning.get(meaning, ()))
        return " ".join(clean_name(value) for value in values if value is not None)

    start = node_name(source, row[keys.by_meaning["from"][0]])
    end = node_name(source, row[keys.by_meaning["to"][0]])
    amount = checked_amount(row[keys.amount], f"demand {start}-{end}", None)
    implied_unit = "erlangs" if "load" in keys.by_meaning else None
    unit = stated_unit(text_of("unit"), None) or heading_unit(keys.amount, None) or implied_unit
    return _with_unit(RawDemand(start, end, amount, text_of("class") or None, time=text_of("time")), unit)


def _choose_keys(keys: list[str]) -> _DemandKeys | None:
    """Find which keys of a JSON demand hold its origin, destination and amount; None unless one each does.

    The basic keys, such as `source` and `volume`, are tried first, and then all that are not doubtful.
    """
    basic_keys = [key for key in keys if parse_heading(key).is_basic]
    likely_keys = [key for key in keys if parse_heading(key).fit != Fit.DOUBTFUL]
    for considered in (basic_keys, likely_keys):
        by_meaning = {
            meaning: [considered[column] for column in columns]
            for meaning, columns in columns_by_meaning(considered).items()
        }
        loads_and_volumes = by_meaning.get("load", []) + by_meaning.get("volume", [])
        amounts = loads_and_volumes or by_meaning.get("amount", [])
        if len(by_meaning.get("from", ())) == len(by_meaning.get("to", ())) == len(amounts) == 1:
            return _DemandKeys(considered, by_meaning, amounts[0])
    return None
