"""The accounts of a live run, in which every price is a rent: an amount per unit of time."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from ...scenarios.scenario import Scenario, call_classes
from ..journal.events import AggregateKey, Event, Party, Route, aggregate_of
from .accounts import Account, Accounts
from .steady import SteadyRevenue

_Lsp = tuple[AggregateKey, Route]
"""An LSP, identified by its aggregate and its route."""


@dataclass(slots=True)
class _Lease:
    """The running payments for one LSP. A party that pays receives a negative amount."""

    parties: list[Account]
    """The accounts of the LSP agent, of the auctioneer, and then of each link on the route."""
    rent: list[float]
    """What each party receives per unit of time for the bandwidth held, at the prices it was bought for."""
    running: list[float]
    """What each party to an LSP's lease now receives per unit of time.

    This is the rent, plus what the LSP's sales since the market last opened fetched over or under their rent.
    """

    def after_trade(self, amounts: list[float], share_sold: float) -> "_Lease":
        """Return this lease as it stands after a trade in which its parties receive `amounts`.

        `share_sold` is the share of the LSP's bandwidth that the trade sells, or 0 for a purchase.
        """
        if share_sold:
            rent = [old - old * share_sold for old in self.rent]
        else:
            rent = [old + amount for old, amount in zip(self.rent, amounts, strict=True)]
        running = [old + amount for old, amount in zip(self.running, amounts, strict=True)]
        return _Lease(self.parties, rent, running)

    def commitments(self) -> list[float]:
        """Return the most that each party to an LSP's lease must pay per unit of time, or 0 for a payee.

        That is the greater of what it pays now and the plain rent, which applies once the market reopens.
        """
        return [max(0.0, -rent, -running) for rent, running in zip(self.rent, self.running, strict=True)]


class LeaseAccounts(Accounts):
    """The accounts of a live run, in which bandwidth is rented: `payments` are rates per unit of time.

    A purchase starts a rent, and a sale ends its share of the LSP's rent. The difference between that and
    the sale's price runs until the market next opens. A renewal sets new rents. A failure stops all payments
    for the LSPs it breaks.

    `live` is the scenario's `live` section, and `version` that of the log, whose rules are followed.
    """

    def __init__(self, scenario: Scenario, live: dict[str, Any], version: int) -> None:
        super().__init__(scenario)
        self._version = version
        # From version 3, rents that an agent receives do not add to its budget, since a failure may end them.
        self._tracks_commitments = version > 2 and any("budget" in owner for owner in scenario.owners)
        """Whether to track the most rent that each agent could owe, as its account's `committed`.

        That is needed only for budgets in which rents received do not offset rents paid.
        """
        self._warmup: float = live["warmup"]
        self._measured_time: float = live["duration"] - self._warmup
        """The time from the end of the warm-up to the end of the run."""
        calling = call_classes(scenario)
        self.steady = SteadyRevenue(row for row in scenario.aggregates if row.traffic_class not in calling)
        self._cost_rates = defaultdict[str, float](float)
        """Each link's mean cost per unit of time after the warm-up, by link id, if nothing more changes."""
        self._leases: dict[_Lsp, _Lease] = {}
        """The lease of each LSP for which payments are running."""
        self._suspended: dict[_Lsp, _Lease] = {}
        """The leases of the LSPs that a failure broke, which resume if a repair brings the LSP back."""
        self._sold_from: dict[_Lsp, None] = {}
        """The LSPs that have sold bandwidth since the market last opened, as an ordered set."""

    def live_payoff(self, account: Account) -> float:
        """Return an agent's earnings from calls plus its net rents, per unit of time after the warm-up."""
        return account.earned + account.payments - account.missed_payments / self._measured_time

    def cost_rate(self) -> float:
        return math.fsum(self._cost_rates.values())

    def earned_until(self, account: Account, time: float) -> float:
        """Return an agent's net rents and `income` from time 0 until `time` (the present).

        What calls earn, pay and cost is left out, as the ledger learns of that only at the end of the run.
        """
        return (account.payments + account.income) * time - account.timed_changes

    def rents(self, key: AggregateKey, route: Route) -> list[float]:
        """Return an LSP's rents: what its agent, the auctioneer and then each of its links receive."""
        return self._lease((key, route)).rent

    def spent(self, account: Account) -> float:
        return account.committed if self._tracks_commitments else -account.payments

    def outlays(self, key: AggregateKey, route: Route, share_sold: float, payments: Event) -> list[float]:
        if not self._tracks_commitments:
            return super().outlays(key, route, share_sold, payments)
        lease = self._lease((key, route))
        before = lease.commitments()
        after = lease.after_trade(_amounts(payments), share_sold).commitments()
        lsp, _auctioneer, *links = (new - old for new, old in zip(after, before, strict=True))
        return [lsp, *links]

    def charge(self, link: str, cost: float, time: float) -> None:
        super().charge(link, cost, time)
        self.earn(link, -cost, time)
        self._cost_rates[link] += cost * self._share_of_time_left(time)

    def earn(self, party: Party, rise: float, time: float) -> None:
        super().earn(party, rise, time)
        self.of(party).earned += rise * self._share_of_time_left(time)

    def _share_of_time_left(self, time: float) -> float:
        """Return the share of the time after the warm-up that is still to come at `time`."""
        return 1 - max(0.0, time - self._warmup) / self._measured_time

    def trade(self, key: AggregateKey, event: Event, held_before: int) -> None:
        super().trade(key, event, held_before)
        lsp = (key, tuple(event["route"]))
        amounts = _amounts(event["payments"])
        lease = self._lease(lsp)

        time = event["time"]
        time_missed = max(0.0, time - self._warmup)
        for account, amount in zip(lease.parties, amounts, strict=True):
            account.timed_changes += amount * time
            account.missed_payments += amount * time_missed

        share_sold = event["bandwidth"] / held_before if event["kind"] == "sell" else 0.0
        self._store(lsp, lease.after_trade(amounts, share_sold))
        if share_sold:
            self._sold_from[lsp] = None

    def apply(self, event: Event) -> None:
        time = event["time"]
        match event["event"]:
            case "revalue":
                self.opening_is_final = True
                self.values_are_stale = True
                self._return_to_rents(time)
            case "renewal":
                self._renew(event["lsps"], time)
            case "shock":
                self.values_are_stale = True
            case "fail":
                self.opening_is_final = True
                self.values_are_stale = True
                self._suspend(event, time)
            case "repair":
                self._resume(event["lsps"], time)
            case "appraisal":
                self.opening_is_final = True
            case "earnings":
                self._book_earnings(event)
        super().apply(event)

    def _return_to_rents(self, time: float) -> None:
        """Reset the payments of each LSP that has sold bandwidth to the rent for what it still holds.

        A sale's profit or loss against the rent is paid only until the market reopens, which is at `time`.
        """
        for lsp in self._sold_from:
            if lease := self._leases.get(lsp):
                rent_only = replace(lease, running=lease.rent) if any(lease.rent) else None
                self._change_payments(lsp, rent_only, time)
        self._sold_from.clear()

    def _renew(self, rows: list[Event], time: float) -> None:
        """Give the LSPs that a `renewal` event lists their new rents."""
        for row in rows:
            lsp = (aggregate_of(row), tuple(row["links"]))
            rents = _amounts(row["rents"])
            renewed = _Lease(self._lease(lsp).parties, rents, rents) if any(rents) else None
            self._change_payments(lsp, renewed, time)

    def _suspend(self, failure: Event, time: float) -> None:
        """Stop the payments for every LSP that a failure breaks."""
        if self._version > 4:
            listed = ((aggregate_of(row), tuple(row["links"])) for row in failure["lsps"])
            broken = [lsp for lsp in listed if lsp in self._leases]
        else:  # Earlier logs also stopped what was still being paid for an LSP that had been sold off.
            broken = [lsp for lsp in self._leases if not set(failure["links"]).isdisjoint(lsp[1])]
        for lsp in broken:
            self._suspended[lsp] = self._leases[lsp]
            self._change_payments(lsp, None, time)

    def _resume(self, restored_lsps: list[Event], time: float) -> None:
        """Start the payments again for the LSPs that a repair has brought back."""
        for row in restored_lsps:
            lsp = (aggregate_of(row), tuple(row["links"]))
            if lease := self._suspended.pop(lsp, None):
                self._change_payments(lsp, lease, time)

    def _book_earnings(self, event: Event) -> None:
        """Book a live run's closing `earnings` event: calls' revenue, their payments to links, and costs."""
        for account, earned in zip(self, event["earned"], strict=True):
            account.earned += earned
        for account, amount in zip(self, event.get("payments", ()), strict=False):
            account.payments += amount
            account.timed_changes += amount * event["time"]
        for link, cost in event.get("costs", {}).items():
            self._cost_rates[link] += cost
            self.links[link].earned -= cost

    def _lease(self, lsp: _Lsp) -> _Lease:
        """Return an LSP's lease, or a new lease with no payments if the LSP has none."""
        if lease := self._leases.get(lsp):
            return lease
        key, route = lsp
        parties = [self.lsps[key], self.auctioneer, *map(self.links.__getitem__, route)]
        return _Lease(parties, [0.0] * len(parties), [0.0] * len(parties))

    def _change_payments(self, lsp: _Lsp, lease: _Lease | None, time: float) -> None:
        """Have an LSP's parties receive what `lease` says from `time` on, or nothing if it is None."""
        old = self._lease(lsp)
        time_missed = max(0.0, time - self._warmup)
        amounts = lease.running if lease else [0.0] * len(old.running)
        for account, before, amount in zip(old.parties, old.running, amounts, strict=True):
            account.payments += amount - before
            account.timed_changes += (amount - before) * time
            account.missed_payments += (amount - before) * time_missed
        self._store(lsp, lease)

    def _store(self, lsp: _Lsp, lease: _Lease | None) -> None:
        """Replace an LSP's lease, or end it if `lease` is None, and update the most each party could owe."""
        if self._tracks_commitments:
            if old := self._leases.get(lsp):
                for account, amount in zip(old.parties, old.commitments(), strict=True):
                    account.committed -= amount
            if lease:
                for account, amount in zip(lease.parties, lease.commitments(), strict=True):
                    account.committed += amount

        if lease:
            self._leases[lsp] = lease
        else:
            self._leases.pop(lsp, None)


def _amounts(payments: Event) -> list[float]:
    """Return a trade's payments as a list: the LSP agent's, the auctioneer's, and then each link's."""
    return [payments["lsp"], payments["auctioneer"], *payments["links"]]
