"""Resolves a document once, however often it is loaded and whatever the seed."""

import pickle
from collections.abc import Mapping
from dataclasses import fields
from hashlib import sha256
from typing import Any, NamedTuple, Self

from ..importers.python_data import snapshot
from ..recent import Recent
from ..scenario import Scenario
from ..text.document import Document
from .resolve import resolve

_ROOM, _BYTES_A_ROW = 32_000_000, 300
"""About how many bytes the scenarios that are kept may take, and each of their links and aggregates."""
_HIGHEST_SEED = 2**63 - 1
_TABLES = ("nodes", "links", "aggregates", "buyers", "costs", "metrics", "unit_costs", "revenues", "circuits")
"""These long fields have rows that cannot change, so a shallow copy will do. Any other is copied whole."""
_PICKLED = [field.name for field in fields(Scenario) if field.name not in (*_TABLES, "document")]


class _Kept(NamedTuple):
    """A scenario in a form that shares nothing with any caller that can be changed."""

    tables: dict[str, Any]
    pickled: bytes
    notes: Document
    checks_draws: bool
    seed: int

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        tables = {name: getattr(scenario, name).copy() for name in _TABLES}
        pickled = pickle.dumps({name: getattr(scenario, name) for name in _PICKLED})
        return cls(tables, pickled, scenario.document.notes(), _checks_draws(scenario), scenario.seed)

    def scenario(self, document: Document) -> Scenario:
        tables = {name: table.copy() for name, table in self.tables.items()}
        return Scenario(document=document.with_notes(self.notes), **tables, **pickle.loads(self.pickled))


_resolved = Recent[_Kept](_ROOM)


def resolved(written: Document, changes: Mapping[str, Any], seed: int | None) -> Scenario:
    """Return the document's scenario with these changes, and this seed if any. Each caller gets its own."""
    given = snapshot(dict(changes))
    document = written.with_changes({**given.data, **({} if seed is None else {"seed": seed})})
    document.signature = *written.signature, sha256(given.signature).digest(), str(seed)
    if not (seed is None or (type(seed) is int and 0 <= seed <= _HIGHEST_SEED)):
        return resolve(document)
    key = written.key(), given.signature, seed is None
    known = _resolved.get(key)
    if known and (seed in (None, known.seed) or not known.checks_draws) and document.finds(known.notes):
        scenario = known.scenario(document)
        return scenario if seed in (None, known.seed) else scenario.reseeded(seed or 0)
    scenario = resolve(document)
    kept = _Kept.of(scenario)
    rows = _BYTES_A_ROW * (len(scenario.links) + len(scenario.aggregates)) + 32 * _units(scenario)
    _resolved.keep(key, kept, rows + len(kept.pickled) + sum(map(len, (*written.signature, given.signature))))
    return scenario


def _checks_draws(scenario: Scenario) -> bool:
    """Whether what resolving warns of, or refuses, may depend on the seed."""
    has_ceiling = scenario.market.ceiling is not None and any(key[0] == "revenue" for key in scenario.ranges)
    return has_ceiling or bool(scenario.market.shocks) or any("share" in owner for owner in scenario.owners)


def _units(scenario: Scenario) -> int:
    """How many values and costs it lists."""
    values = sum(len(buyer.values) for buyer in scenario.buyers.values())
    return values + sum(map(len, scenario.unit_costs.values()))
