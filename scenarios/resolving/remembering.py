"""Resolves a document once, however often it is loaded and whatever the seed."""

import os
import pickle
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from ..recent import Recent
from ..scenario import Scenario
from ..text.document import Document
from .resolve import resolve

_ROOM, _BYTES_A_ROW = 32_000_000, 300
"""About how many bytes the scenarios that are kept may take, and each of their links and aggregates."""
_HIGHEST_SEED = 2**63 - 1

_resolved = Recent[Scenario](_ROOM)


def resolved(written: Document, changes: Mapping[str, Any], seed: int | None) -> Scenario:
    """The document with these changes, and this seed if any. Each caller gets a scenario of its own."""
    document = written.with_changes({**changes, **({} if seed is None else {"seed": seed})})
    is_valid = seed is None or (type(seed) is int and 0 <= seed <= _HIGHEST_SEED)
    if not (is_valid and (contents := _contents(written, changes))):
        return resolve(document)
    key = contents, seed is None
    known = _resolved.get(key)
    if (
        known
        and (seed in (None, known.seed) or not _checks_draws(known))
        and document.repeats(known.document)
    ):
        scenario = _copy(known, document)
        return scenario if seed in (None, known.seed) else scenario.reseeded(seed or 0)
    scenario = resolve(document)
    weight = _BYTES_A_ROW * (len(scenario.links) + len(scenario.aggregates)) + len(contents[0])
    series = len(pickle.dumps(scenario.live)) if scenario.live else 0
    _resolved.keep(key, _copy(scenario, document.notes()), weight + series + 32 * _units(scenario))
    return scenario


def _contents(written: Document, changes: Mapping[str, Any]) -> tuple[Any, ...] | None:
    """All that the scenario follows from, but for other files. None if that cannot be told."""
    try:
        own: Hashable = written.text or pickle.dumps(written.data)
        places = written.file, os.getcwd(), written.folder, tuple(written.changed), tuple(written.warnings)
        return own, pickle.dumps(dict(changes)), *places
    except Exception:
        return None


def _checks_draws(scenario: Scenario) -> bool:
    """Whether what resolving warns of, or refuses, may depend on the seed."""
    has_ceiling = scenario.market.ceiling is not None and any(key[0] == "revenue" for key in scenario.ranges)
    return has_ceiling or bool(scenario.market.shocks) or any("share" in owner for owner in scenario.owners)


def _units(scenario: Scenario) -> int:
    """How many values and costs it lists."""
    values = sum(len(buyer.values) for buyer in scenario.buyers.values())
    return values + sum(map(len, scenario.unit_costs.values()))


def _copy(scenario: Scenario, document: Document) -> Scenario:
    """One that shares nothing with it that can be changed."""
    flat = (
        "nodes",
        "links",
        "aggregates",
        "buyers",
        "costs",
        "metrics",
        "unit_costs",
        "revenues",
        "circuits",
    )
    nested = ("classes", "market", "agents", "live", "owners", "ranges", "groups", "crowds", "link_crowds")
    copies = pickle.loads(pickle.dumps({name: getattr(scenario, name) for name in nested}))
    return replace(
        scenario, document=document, **copies, **{name: getattr(scenario, name).copy() for name in flat}
    )
