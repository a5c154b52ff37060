"""Caches loaded scenarios, so that the same input is checked and built once however often it is loaded.

A cached scenario also serves other seeds, by drawing its values again, unless a check depends on the seed.
"""

import pickle
from collections.abc import Mapping
from dataclasses import fields
from hashlib import sha256
from typing import Any, NamedTuple, Self

from ..importers.python_data import snapshot
from ..lru_cache import LruCache
from ..scenario import Scenario
from ..text.document import Document
from .resolve import resolve

_CACHE_BYTES = 32_000_000
"""About how many bytes the cached scenarios may take in all."""
_BYTES_PER_ROW = 300
"""A rough size in bytes of one link or aggregate, for weighing a cached scenario."""
_BYTES_PER_NUMBER = 32
"""The size in bytes of one listed value or cost: a Python float, and the reference to it."""
_HIGHEST_SEED = 2**63 - 1
"""The highest seed with which loading a scenario uses the cache.

Any other seed bypasses the cache, so that the schema's check of seeds sees it.
"""

_TABLES = ("nodes", "links", "aggregates", "buyers", "costs", "metrics", "unit_costs", "revenues", "circuits")
"""The names of the large `Scenario` fields that the cache copies shallowly, as their items are immutable."""
_PICKLED = [field.name for field in fields(Scenario) if field.name not in (*_TABLES, "document")]
"""The fields of `Scenario` that need a deep copy, which is made by pickling them."""


class _CachedScenario(NamedTuple):
    """A resolved scenario, stored so that it shares nothing mutable with any caller."""

    tables: dict[str, Any]
    """Shallow copies of the scenario's large lists and dicts, such as its links, by field name."""
    pickled: bytes
    """The scenario's smaller fields (those in `_PICKLED`), pickled so that each use gets a deep copy."""
    notes: Document
    """The warnings and assumptions from loading the scenario, and the digests of the files that were read."""
    checks_depend_on_seed: bool
    seed: int

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(
            tables={name: getattr(scenario, name).copy() for name in _TABLES},
            pickled=pickle.dumps({name: getattr(scenario, name) for name in _PICKLED}),
            notes=scenario.document.cacheable_copy(),
            checks_depend_on_seed=_checks_depend_on_seed(scenario),
            seed=scenario.seed,
        )

    def serves(self, document: Document, seed: int | None) -> bool:
        """Return whether this cached scenario can be reused for a load of `document` with `seed`.

        It cannot if a file that it read has changed, or if the seed differs and its checks depend on the
        seed.
        """
        if seed not in (None, self.seed) and self.checks_depend_on_seed:
            return False
        return document.has_same_files_as(self.notes)

    def copy_for(self, document: Document, seed: int | None) -> Scenario:
        """Return a new copy of the cached scenario, with the given document, and the given seed if any."""
        tables = {name: table.copy() for name, table in self.tables.items()}
        scenario = Scenario(
            document=document.with_messages_from(self.notes), **tables, **pickle.loads(self.pickled)
        )
        if seed is None or seed == self.seed:
            return scenario
        return scenario.reseeded(seed)


_cache = LruCache[_CachedScenario](_CACHE_BYTES)


def resolve_cached(written: Document, changes: Mapping[str, Any], seed: int | None) -> Scenario:
    """Build the `Scenario` for a parsed file, with `changes` and any `seed` applied, using a cache.

    `changes` holds values to replace, by dotted key. Each caller gets its own copy of the scenario.
    """
    changes_copy = snapshot(dict(changes))
    seed_change = {} if seed is None else {"seed": seed}
    document = written.with_changes({**changes_copy.data, **seed_change})
    document.signature = *written.signature, sha256(changes_copy.signature).digest(), str(seed)

    is_plain_seed = seed is None or (type(seed) is int and 0 <= seed <= _HIGHEST_SEED)
    if not is_plain_seed:
        return resolve(document)
    key = written.key(), changes_copy.signature, seed is None
    cached = _cache.get(key)
    if cached and cached.serves(document, seed):
        return cached.copy_for(document, seed)

    scenario = resolve(document)
    cached = _CachedScenario.of(scenario)
    key_bytes = sum(map(len, (*written.signature, changes_copy.signature)))
    _cache.keep(key, cached, _table_bytes(scenario) + len(cached.pickled) + key_bytes)
    return scenario


def _checks_depend_on_seed(scenario: Scenario) -> bool:
    """Return whether the warnings or errors of resolving a scenario may differ from one seed to another.

    This must cover every check that reads something drawn: either a number that `Scenario.redrawn` draws
    again, or the agents that a `share` takes.
    """
    # The ceiling is compared with classes' drawn revenues. For buyers it is compared with their ranges.
    has_drawn_revenue = any(key[0] == "revenue" for key in scenario.ranges)
    checks_ceiling = scenario.market.ceiling is not None and has_drawn_revenue
    has_drawn_owners = any("share" in owner for owner in scenario.owners)
    return checks_ceiling or bool(scenario.market.shocks) or has_drawn_owners


def _table_bytes(scenario: Scenario) -> int:
    """Estimate the memory of a scenario's links, aggregates, buyers' values and links' costs by unit."""
    rows = len(scenario.links) + len(scenario.aggregates)
    values = sum(len(buyer.values) for buyer in scenario.buyers.values())
    costs = sum(map(len, scenario.unit_costs.values()))
    return _BYTES_PER_ROW * rows + _BYTES_PER_NUMBER * (values + costs)
