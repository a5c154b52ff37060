"""Renews a live run's leases before each later auction, so that nobody stays bound to a stale rent.

A lease stands for as long as both sides would keep it. It is renewed if one of its links has changed its ask,
if its holder's traffic is worth less than it was, or if the holder's LSPs are worth less than their rents.

1. Each link's part of the rent rises to its ask. A part that stood at the link's last ask follows it down.
2. The holder gives back each step that is worth less than the links ask, unless a call is using it.
3. For each step that it keeps, the holder pays no more than that step is worth. But no link gets less than it
   asks, unless it did before. What the holder is let off is a *rebate*, which ends when the worth returns.

Worth is the true long-run revenue at the present loads. As a call does on the spot market, a holder keeps
whatever pays, whatever its strategy.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from operator import add
from typing import NamedTuple

import numpy as np

from ....agents.holdings.lsp_table import HOPS, NEXT, SIZE, Lsp, LspTable
from ....agents.kernels.kernel import kernel
from ....agents.valuations.curves import Curves
from ....logs.journal.events import AggregateKey, Event, Route, aggregate_of
from ....logs.money.leases import LeaseAccounts
from ....scenarios.topology import Ints
from ...state.market_state import MarketState

_ROUNDING = 1e-9
"""Two amounts of money that differ by less than this share count as the same."""

_Rebates = dict[tuple[AggregateKey, Route], list[float]]
"""How much less than the agreed rent the auctioneer and each link now get, for each LSP that pays less."""


class _Lease(NamedTuple):
    """A leased LSP, with its rents for the auctioneer and then for each link."""

    lsp: Lsp
    key: AggregateKey
    route: Route
    agreed: list[float]
    """The rents before any rebate."""
    paid: list[float]
    """The rents that are paid now."""


class _Offer(NamedTuple):
    """The rents that are possible for one step of an LSP, for the auctioneer and then for each link."""

    wanted: list[float]
    """What each party gets if the step is worth it: the agreed rent, moved by any change in its ask."""
    least: list[float]
    """What each party gets in any case: its ask, or its present rent if that is lower."""
    asked: float
    """The sum of the links' asks."""


class Renewals:
    """Renews the leases of a live run's LSPs. Make one once the opening auction is over."""

    def __init__(self, state: MarketState) -> None:
        accounts = state.ledger.accounts
        assert isinstance(accounts, LeaseAccounts)
        topology = state.topology
        self._state = state
        self._accounts = accounts
        self._lsp_accounts = [accounts.lsps[aggregate.key] for aggregate in topology.aggregates]
        self._curves = state.curves
        """What bandwidth earned each aggregate in the long run, at the last auction."""
        self._asks: list[float] = state.costs.rate.tolist()
        """What each link last asked for one unit."""
        self._asks = self._present_asks()
        self._unsettled = {topology.aggregate_index[aggregate_of(row)] for row in state.scenario.market.start}
        """The aggregates with a lease that one side would end, but could not. A starting LSP has no rent."""
        self._rebates: _Rebates = {}
        state.record.followers.append(self._follow)

    def renew(self, curves: Curves, fee: float) -> None:
        """Renew each lease that is due, and record the changes.

        Args:
            curves: What bandwidth now earns each aggregate in the long run.
            fee: What giving back bandwidth must save per unit of time, as a trade must.
        """
        state = self._state
        asks = self._present_asks()
        last_asks = self._asks
        due = self._unsettled | self._losing(curves)
        if curves is not self._curves:
            due.update(np.flatnonzero(curves.offered < self._curves.offered).tolist())
            due.update(state.topology.aggregate_index[key] for key, _ in self._rebates)
        if asks != last_asks:
            for lsp in state.holdings.lsps():
                if any(asks[link] != last_asks[link] for link in lsp.route):
                    due.add(lsp.aggregate)
        self._asks = asks
        self._curves = curves
        if not due:
            return

        renewal = _Renewal(state, self._accounts, self._rebates, curves, asks, last_asks, fee)
        self._unsettled = {aggregate for aggregate in sorted(due) if renewal.renew_leases_of(aggregate)}
        if rows := renewal.rows:
            state.record.add("renewal", lsps=rows, revenue=state.holdings.revenue(rows, -1))

    def _follow(self, event: Event) -> None:
        """Shrink the discount on an LSP's rent when an event sells part of it, or end that if it breaks."""
        if not self._rebates:
            return
        if event["event"] == "fail":
            for row in event["lsps"]:
                self._rebates.pop((aggregate_of(row), tuple(row["links"])), None)
        elif event["event"] == "trade" and event["kind"] == "sell":
            key = aggregate_of(event)
            route = tuple(event["route"])
            rebates = self._rebates.pop((key, route), None)
            left = self._state.ledger.lsps[key].get(route, 0)
            if rebates and left:
                self._rebates[key, route] = [
                    rebate * left / (left + event["bandwidth"]) for rebate in rebates
                ]

    def _present_asks(self) -> list[float]:
        """Return what each link asks for one unit. A link that makes no ask stands by its last."""
        asks = self._state.traders.unit_asks().tolist()
        return [ask if ask < math.inf else last for ask, last in zip(asks, self._asks, strict=True)]

    def _losing(self, curves: Curves) -> set[int]:
        """Return the aggregates that pay more rent than their leased bandwidth adds to their revenue."""
        rounding = _ROUNDING * self._state.topology.price_scale
        rents = [-account.payments for account in self._lsp_accounts]
        if max(rents, default=0.0) <= rounding:
            return set()
        positions = self._state.holdings.positions
        unleased = _direct_bandwidth(positions.lsps, positions.home) // curves.step[positions.class_of]
        worth = curves.revenues(positions.held) - curves.revenues(unleased)
        return set(np.flatnonzero(rents > worth * (1 + _ROUNDING) + rounding).tolist())


@kernel
def _direct_bandwidth(lsps: LspTable, home: Ints) -> Ints:
    """Return each aggregate's bandwidth on direct LSPs that links speak for, and that it so does not lease.

    Links speak for an aggregate whose item in `home` is not negative.
    """
    rows = lsps.rows
    bandwidth = np.zeros(len(home), np.int64)
    for aggregate in range(len(home)):
        row = lsps.first[aggregate] if home[aggregate] >= 0 else -1
        while row >= 0 and rows[row, HOPS] == 1:  # An aggregate's direct LSPs come first in its list.
            bandwidth[aggregate] += rows[row, SIZE]
            row = rows[row, NEXT]
    return bandwidth


class _Renewal:
    """Works out the new leases for one auction, as the `rows` of a `renewal` event.

    `asks` and `last_asks` have what each link asks for one unit, now and at the auction before. `rebates`
    is brought up to date in place.
    """

    def __init__(
        self,
        state: MarketState,
        accounts: LeaseAccounts,
        rebates: _Rebates,
        curves: Curves,
        asks: list[float],
        last_asks: list[float],
        fee: float,
    ) -> None:
        self.rows: list[Event] = []
        self._state = state
        self._accounts = accounts
        self._rebates = rebates
        self._curves = curves
        self._gain = curves.reader()
        self._asks = asks
        self._last_asks = last_asks
        self._fee = fee
        owners = state.ledger.owners
        self._budget_left = {owner: max(0.0, owners.left(owner)) for owner in owners.budgets}
        """What each owner with a budget may still add to its rents."""

    def renew_leases_of(self, aggregate: int) -> bool:
        """Renew an aggregate's leases. Return whether any is left that one side would end if it could."""
        state = self._state
        key = state.topology.aggregates[aggregate].key
        link_ids = state.topology.link_ids
        leases = []
        for lsp in state.holdings.lsps(aggregate):
            route = tuple(link_ids[link] for link in lsp.route)
            if state.ledger.holder(key, route) == key:
                _, *paid = self._accounts.rents(key, route)
                rebates = self._rebates.pop((key, route), None)
                agreed = list(map(add, paid, rebates, strict=True)) if rebates else paid
                leases.append(_Lease(lsp, key, route, agreed, paid))

        # The dearest lease is the one to give up first, so it counts as the last bandwidth that is held.
        leases.sort(key=lambda lease: -sum(lease.agreed) / lease.lsp.bandwidth)
        held = state.holdings.positions.held.item(aggregate)
        step = self._curves.step.item(state.topology.class_of.item(aggregate))
        is_unsettled = False
        for lease in leases:
            is_unsettled |= self._renew(lease, held, step)
            held -= lease.lsp.bandwidth // step
        return is_unsettled

    def _renew(self, lease: _Lease, held: int, step: int) -> bool:
        """Renew one lease, and return whether one side would end it if it could.

        Its bandwidth counts as the last of the `held` steps of its aggregate, each of `step` units.
        """
        state = self._state
        lsp = lease.lsp
        steps = lsp.bandwidth // step
        offer = self._offer(lease, step)
        owner = state.ledger.owners.of.get(lease.key, "")
        most_rent = sum(lease.paid) + self._budget_left.get(owner, math.inf)

        def worth_of_last(count: int, of: int) -> float:
            return max(0.0, self._gain(lsp.aggregate, of - count, of))

        # Give back what is not worth the links' asks, or what the budget cannot cover.
        unwanted = _count_worth_less(worth_of_last, held, steps, offer.asked)
        if steps * offer.asked > most_rent * (1 + _ROUNDING):
            unwanted = max(unwanted, steps - int(most_rent / offer.asked))
        idle = (lsp.bandwidth - lsp.busy) // step if state.scenario.market.resale else 0
        given_back = min(unwanted, idle)
        if self._fee and given_back * offer.asked - worth_of_last(given_back, held) <= self._fee:
            given_back = 0

        # Pay the agreed rent for each other step, or what that step is worth if that is less.
        kept = steps - given_back
        held -= given_back
        wanted = sum(offer.wanted)
        overpriced = _count_worth_less(worth_of_last, held, kept, wanted)
        total = min(most_rent, (kept - overpriced) * wanted + worth_of_last(overpriced, held))
        rents = _share_out(total, kept, offer)
        if sum(rents) < kept * wanted * (1 - _ROUNDING):
            rebates = [kept * full - rent for full, rent in zip(offer.wanted, rents, strict=True)]
            self._rebates[lease.key, lease.route] = rebates

        changes = (abs(new - old) for new, old in zip(rents, lease.paid, strict=True))
        if given_back or max(changes) > _ROUNDING * sum(lease.paid):
            self.rows.append(_row(lease, given_back * step, rents))
            if owner in self._budget_left:
                self._budget_left[owner] = max(0.0, most_rent - sum(rents))
        return given_back < unwanted or sum(rents) < kept * offer.asked * (1 - _ROUNDING)

    def _offer(self, lease: _Lease, step: int) -> _Offer:
        """Return the possible rents for one step of a lease, which has `step` units."""
        steps = lease.lsp.bandwidth // step
        wanted = [lease.agreed[0] / steps]
        least = [min(0.0, lease.paid[0] / steps)]
        asked = 0.0
        for link, agreed, paid in zip(lease.lsp.route, lease.agreed[1:], lease.paid[1:], strict=True):
            ask = step * self._asks[link]
            stood_at_ask = agreed / steps <= step * self._last_asks[link] * (1 + _ROUNDING)
            wanted.append(ask if stood_at_ask else max(agreed / steps, ask))
            least.append(min(paid / steps, ask))
            asked += ask
        return _Offer(wanted, least, asked)


def _row(lease: _Lease, given_back: int, rents: list[float]) -> Event:
    """Return a lease's row in a `renewal` event, given the new rents of the auctioneer and each link."""
    source, target, traffic_class = lease.key
    to_auctioneer, *to_links = rents
    return {
        "from": source,
        "to": target,
        "class": traffic_class,
        "links": list(lease.route),
        "bandwidth": given_back,
        "rents": {"lsp": -sum(rents), "links": to_links, "auctioneer": to_auctioneer},
    }


def _count_worth_less(worth_of_last: Callable[[int, int], float], held: int, steps: int, price: float) -> int:
    """Return how many of the last `steps` of an aggregate's `held` steps are each worth less than `price`.

    `worth_of_last(count, held)` is the worth of the last `count` steps. Earlier steps are worth more.
    """
    limit = price * (1 - _ROUNDING)
    return bisect_left(range(steps), True, key=lambda later: worth_of_last(1, held - later) >= limit)


def _share_out(total: float, steps: int, offer: _Offer) -> list[float]:
    """Share a total rent for some steps among the auctioneer and the links.

    Each gets the least that it accepts, and all get the same share of what they want above that.
    """
    least = steps * sum(offer.least)
    wanted = steps * sum(offer.wanted)
    share = max(0.0, (total - least) / (wanted - least)) if wanted > least else 0.0
    return [steps * (low + share * (high - low)) for low, high in zip(offer.least, offer.wanted, strict=True)]
