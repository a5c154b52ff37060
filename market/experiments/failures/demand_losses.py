"""Names the demands (aggregates) that a failure cuts off or hurts most, for failures.csv.

Comparing revenues before and after is not enough. Where many plans are about equally good, trading again
may move bandwidth between demands that the failure never touched, and such a loss should not be named.
"""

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

_MOST_NAMED = 3
"""failures.csv names up to this many demands as cut off by a failure, and as losing most revenue.

One more may be named for losing a larger share of its revenue than those.
"""
_SLIGHT_SHARE = 0.01
"""A demand is not reported as hurt by a failure if it loses at most this share of its revenue.

Losses are shown in whole percents.
"""
_NEARLY_ALL = 0.9
"""A demand's loss after a failure counts as a mere transfer to others if they gained this share of it.

It is under 1 because bandwidth moves in whole units.
"""


class _Loss(NamedTuple):
    """The revenue that one demand loses in a failure."""

    key: AggregateKey
    name: str
    """The demand as failures.csv names it, such as "A to B"."""
    revenue: float
    """The revenue that is lost."""
    share: float
    """The lost revenue as a share of what the demand earned before."""

    def is_like(self, other: _Loss) -> bool:
        """Return whether two demands lose about the same share of their revenue."""
        return abs(self.share - other.share) < _SLIGHT_SHARE


def hurt_demands(scenario: Scenario, lsps: Rows, revenues: list[float], after: Result) -> dict[str, str]:
    """Return a failure's `cut_off` and `hardest_hit` columns, each a short list of demands as text.

    In `scenario` the failed links have no capacity. `lsps` and each aggregate's `revenues` are from before
    the failure, and `after` is the result of trading again.
    """
    hops = Hops(scenario, 1)
    cut_off = []
    losses = []
    net_loss = math.fsum(revenues) - after.revenue  # The demands that are cut off are taken out below.
    pairs = zip(after.aggregates, revenues, strict=True)
    largest_loss_first = sorted(pairs, key=lambda pair: pair[0]["revenue"] - pair[1])
    for aggregate, revenue_before in largest_loss_first:
        lost = revenue_before - aggregate["revenue"]
        if lost <= _SLIGHT_SHARE * revenue_before:
            continue
        name = _demand_name(scenario, aggregate)
        if not aggregate["bandwidth"] and aggregate["to"] not in hops[aggregate["from"]]:
            cut_off.append(name)
            net_loss -= lost
        else:
            losses.append(_Loss(_aggregate_key(aggregate), name, lost, lost / revenue_before))

    reallocation = _Reallocation(scenario, lsps, after, net_loss)
    return {"cut_off": listing(cut_off, _MOST_NAMED), "hardest_hit": _hardest_hit(losses, reallocation)}


def _hardest_hit(losses: list[_Loss], reallocation: _Reallocation) -> str:
    """Return the text that lists the worst losses that the failure caused. `losses` has the largest first."""
    named = list(islice(filter(reallocation.is_due_to_failure, losses), _MOST_NAMED))

    # A small demand is named too, if it loses a larger share than any of those.
    largest_share = max((loss.share for loss in named), default=1.0)
    worse = [loss for loss in losses if loss.share > largest_share + _SLIGHT_SHARE]
    worse.sort(key=lambda loss: -loss.share)
    named += islice(filter(reallocation.is_due_to_failure, worse), 1)

    # Alike demands lose alike, so those that are named may stand for many. The text counts the others.
    alike = [loss for loss in losses if loss not in named and any(map(loss.is_like, named))]
    texts = [f"{loss.name} −{loss.share:.0%}" for loss in named + alike]
    return listing(texts, len(named))


def _demand_name(scenario: Scenario, aggregate: dict[str, Any]) -> str:
    ends = f"{aggregate['from']} to {aggregate['to']}"
    return f"{ends} ({aggregate['class']})" if len(scenario.class_of) > 1 else ends


def _aggregate_key(row: dict[str, Any]) -> AggregateKey:
    """Return the key of the aggregate that a result's row of `aggregates` or `lsps` belongs to."""
    return row["from"], row["to"], row["class"]


class _Reallocation:
    """How bandwidth has moved between demands after a link failure and the trading that follows.

    It tells the losses that the failure caused from those of a mere switch to an equally good plan.

    `net_loss` is the revenue lost in all by the demands that still have a route.
    """

    def __init__(self, scenario: Scenario, lsps_before: Rows, after: Result, net_loss: float) -> None:
        down = {link.id for link in scenario.links if not link.capacity}
        self._broken = {_aggregate_key(lsp) for lsp in lsps_before if not down.isdisjoint(lsp["links"])}
        """The aggregates that had an LSP on a failed link."""
        self._net_loss = net_loss

        self._bandwidth_gains = Counter[AggregateKey]()
        """The change in each aggregate's bandwidth, in units. A loss is negative."""
        for lsp in lsps_before:
            self._bandwidth_gains[_aggregate_key(lsp)] -= lsp["bandwidth"]
        for lsp in after.lsps:
            self._bandwidth_gains[_aggregate_key(lsp)] += lsp["bandwidth"]

        spare = [(link["id"], link["spare"]) for link in after.links]
        gained = []
        held_by_unhurt = []
        for lsp in after.lsps:
            gain = self._bandwidth_gains[_aggregate_key(lsp)]
            if gain > 0:
                gained += [(link, min(lsp["bandwidth"], gain)) for link in lsp["links"]]
            if gain >= 0:
                held_by_unhurt += [(link, lsp["bandwidth"]) for link in lsp["links"]]
        self._room_from_gainers = _with_capacities(scenario, spare + gained)
        """The scenario with capacities set to what is spare, or what aggregates gained after a failure."""
        self._room_from_unhurt = _with_capacities(scenario, spare + held_by_unhurt)
        """The scenario with capacities set to what is spare, or is held by aggregates that lost nothing."""

    def is_due_to_failure(self, loss: _Loss) -> bool:
        """Return whether the failure caused a demand's loss.

        There are two signs: the demand had an LSP on a failed link, and the market as a whole lost revenue.
        If they agree, that settles it. Otherwise the failure is the cause unless the demand could have its
        bandwidth back: from those that gained, or if the market lost nothing, from any that did not lose.
        """
        has_market_lost = self._net_loss >= (1 - _NEARLY_ALL) * loss.revenue
        was_broken = loss.key in self._broken
        if has_market_lost == was_broken:
            return was_broken
        source, target, _ = loss.key
        needed = math.ceil(-_NEARLY_ALL * self._bandwidth_gains[loss.key])
        room = self._room_from_gainers if has_market_lost else self._room_from_unhurt
        return target not in Hops(room, needed)[source]


def _with_capacities(scenario: Scenario, amounts: Iterable[tuple[str, int]]) -> Scenario:
    """Return the scenario with new capacities, made from pairs of a link's id and an amount of bandwidth.

    Each link gets the sum of its own amounts and those of its parallel links.
    """
    is_two_way = scenario.direction == "shared"
    ends_of = {
        link_id: frozenset((source, target)) if is_two_way else (source, target)
        for link_id, source, target, _ in scenario.links
    }
    totals = Counter[object]()
    for link_id, amount in amounts:
        totals[ends_of[link_id]] += amount
    links = [link._replace(capacity=totals[ends_of[link.id]]) for link in scenario.links]
    return replace(scenario, links=links)
