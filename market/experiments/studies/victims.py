"""Which demands a failure hurts."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from ....logs.journal.events import AggregateKey
from ....logs.results.result import Result
from ....logs.results.result_fields import Rows
from ....scenarios.errors import listing
from ....scenarios.resolving.reachability import Hops
from ....scenarios.scenario import Scenario

_NAMED = 3
"""So many demands are named for the size of their losses."""
_SLIGHT = 0.01
"""A demand that loses less than this share of its revenue is not named."""
_NEARLY_ALL = 0.9
"""A loss is only a change of mind if this share of it has gone to other demands."""


class _Loss(NamedTuple):
    key: AggregateKey
    name: str
    revenue: float
    share: float
    """Of its revenue before."""

    def is_like(self, other: "_Loss") -> bool:
        return abs(self.share - other.share) < _SLIGHT


def victims(scenario: Scenario, lsps: Rows, revenues: list[float], after: Result) -> dict[str, str]:
    """`cut_off` and `hardest_hit`, given the LSPs and each aggregate's revenue before.

    In `scenario` the failed links have no capacity.
    """
    hops = Hops(scenario, 1)
    cut_off = []
    losses = []
    lost_in_all = math.fsum(revenues) - after.revenue  # By those that still have a route.
    pairs = zip(after.aggregates, revenues, strict=True)
    for row, revenue in sorted(pairs, key=lambda pair: pair[0]["revenue"] - pair[1]):
        if (lost := revenue - row["revenue"]) <= _SLIGHT * revenue:
            continue
        name = f"{row['from']} to {row['to']}" + (f" ({row['class']})" if len(scenario.class_of) > 1 else "")
        if not row["bandwidth"] and row["to"] not in hops[row["from"]]:
            cut_off.append(name)
            lost_in_all -= lost
        else:
            losses.append(_Loss(_key(row), name, lost, lost / revenue))
    changes = _Changes(scenario, lsps, after, lost_in_all)
    named = list(islice(filter(changes.is_real, losses), _NAMED))
    # A small demand is named too, if it loses a larger share than any of those.
    largest = max((loss.share for loss in named), default=1.0)
    worse = sorted((loss for loss in losses if loss.share > largest + _SLIGHT), key=lambda loss: -loss.share)
    named += islice(filter(changes.is_real, worse), 1)
    # Alike demands lose alike, so those that are named may stand for many.
    alike = [loss for loss in losses if loss not in named and any(map(loss.is_like, named))]
    texts = [f"{loss.name} −{loss.share:.0%}" for loss in named + alike]
    return {"cut_off": listing(cut_off, _NAMED), "hardest_hit": listing(texts, len(named))}


def _key(row: dict[str, Any]) -> AggregateKey:
    return row["from"], row["to"], row["class"]


class _Changes:
    """What trading again has moved. It tells the failure's doing from a change of mind among equals."""

    def __init__(self, scenario: Scenario, before: Rows, after: Result, lost_in_all: float) -> None:
        down = {link.id for link in scenario.links if not link.capacity}
        self._broken = {_key(lsp) for lsp in before if not down.isdisjoint(lsp["links"])}
        self._lost_in_all = lost_in_all
        self._gains = gains = Counter[AggregateKey]()
        """In bandwidth."""
        for sign, lsps in ((-1, before), (1, after.lsps)):
            for lsp in lsps:
                gains[_key(lsp)] += sign * lsp["bandwidth"]
        held = [(link, lsp["bandwidth"], gains[_key(lsp)]) for lsp in after.lsps for link in lsp["links"]]
        spare = [(row["id"], row["spare"]) for row in after.links]
        gained = [(link, min(bandwidth, gain)) for link, bandwidth, gain in held if gain > 0]
        self._from_gainers = _with_room(scenario, spare + gained)
        unhurt = [(link, bandwidth) for link, bandwidth, gain in held if gain >= 0]
        self._from_unhurt = _with_room(scenario, spare + unhurt)

    def is_real(self, loss: _Loss) -> bool:
        """It is if the demand's LSPs broke and revenue is lost in all, and is not if neither holds.

        Otherwise it is unless the demand could have its bandwidth back: from those that gained, or if nothing
        is lost in all, from any that did not lose.
        """
        is_lost = self._lost_in_all >= (1 - _NEARLY_ALL) * loss.revenue
        if is_lost == (loss.key in self._broken):
            return is_lost
        (source, target, _), needed = loss.key, math.ceil(-_NEARLY_ALL * self._gains[loss.key])
        return target not in Hops(self._from_gainers if is_lost else self._from_unhurt, needed)[source]


def _with_room(scenario: Scenario, amounts: Iterable[tuple[str, int]]) -> Scenario:
    """The network in which a link's capacity is the sum of its amounts and those of its parallel links."""
    either_way = scenario.direction == "shared"
    ends = {id: frozenset((a, b)) if either_way else (a, b) for id, a, b, _ in scenario.links}
    room = Counter[object]()
    for link, amount in amounts:
        room[ends[link]] += amount
    return replace(scenario, links=[link._replace(capacity=room[ends[link.id]]) for link in scenario.links])
