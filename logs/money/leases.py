"""The accounts of a live run, in which every price is a rent."""

from dataclasses import dataclass, replace

from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey, Event, Route, aggregate_of
from .accounts import Account, Accounts

_Lsp = tuple[AggregateKey, Route]


@dataclass(slots=True)
class _Lease:
    """One LSP's dealings. Amounts are what each of the parties receives per unit of time."""

    parties: list[Account]
    rent: list[float]
    """For the bandwidth that it holds, at the prices it was bought for."""
    paid: list[float]
    """The rent, and what its sales since the market last opened fetched over or under their rent."""

    def after(self, amounts: list[float], sold: float) -> "_Lease":
        """After a trade in which the parties receive these amounts, and that share of the LSP is sold."""
        rent = [
            old + (-old * sold if sold else amount) for old, amount in zip(self.rent, amounts, strict=True)
        ]
        return _Lease(
            self.parties, rent, [old + amount for old, amount in zip(self.paid, amounts, strict=True)]
        )

    def commitments(self) -> list[float]:
        """The most that each party pays for it, now or once the market has opened again."""
        return [max(0.0, -rent, -paid) for rent, paid in zip(self.rent, self.paid, strict=True)]


class LeaseAccounts(Accounts):
    """An account's `payments` are those now running, per unit of time.

    A purchase starts a rent, and a sale ends its share of the LSP's rent. The difference between that and
    the sale's price runs until the market next opens. A failure stops all payments for the LSPs it breaks.

    With `gross`, what an agent receives for one LSP does not offset what it pays for another when its budget
    is counted, since the first may break.
    """

    def __init__(self, scenario: Scenario, gross: bool) -> None:
        super().__init__(scenario)
        assert scenario.live
        self._gross = gross and any("budget" in owner for owner in scenario.owners)
        self._warmup: float = scenario.live["warmup"]
        self._span: float = scenario.live["duration"] - self._warmup
        self.costs = dict.fromkeys(scenario.costs, 0.0)
        """By link, per unit of time from the warm-up to the end, if nothing more changes."""
        self.disturbed = False
        """Whether a failure or new loads have outdated the booked values. The run's end restates them."""
        self._leases: dict[_Lsp, _Lease] = {}
        self._broken: dict[_Lsp, _Lease] = {}
        self._sold_from: dict[_Lsp, None] = {}

    def live_payoff(self, account: Account) -> float:
        """Per unit of time from the warm-up to the end."""
        return account.earned + account.payments - account.late / self._span

    def spent(self, account: Account) -> float:
        return account.committed if self._gross else -account.payments

    def outlays(self, key: AggregateKey, route: Route, sold: float, payments: Event) -> list[float]:
        if not self._gross:
            return super().outlays(key, route, sold, payments)
        lease = self._lease((key, route))
        after = lease.after(_amounts(payments), sold).commitments()
        lsp, _, *links = (new - old for new, old in zip(after, lease.commitments(), strict=True))
        return [lsp, *links]

    def _lease(self, lsp: _Lsp) -> _Lease:
        """The LSP's lease, or an empty one."""
        if lease := self._leases.get(lsp):
            return lease
        parties = [self.lsps[lsp[0]], self.auctioneer, *map(self.links.__getitem__, lsp[1])]
        return _Lease(parties, [0.0] * len(parties), [0.0] * len(parties))

    def _renew(self, lsp: _Lsp, lease: _Lease | None) -> None:
        """Replace or end a lease, and keep the sums of its parties' commitments."""
        for sign, one in ((-1, self._leases.get(lsp)), (1, lease)) if self._gross else ():
            for account, amount in zip(one.parties, one.commitments(), strict=True) if one else ():
                account.committed += sign * amount
        if lease:
            self._leases[lsp] = lease
        else:
            self._leases.pop(lsp, None)

    def charge(self, link: str, cost: float, time: float) -> None:
        super().charge(link, cost, time)
        self.costs[link] += cost * (1 - max(0.0, time - self._warmup) / self._span)

    def trade(self, key: AggregateKey, event: Event, held: int) -> None:
        super().trade(key, event, held)
        lsp = (key, tuple(event["route"]))
        amounts = _amounts(event["payments"])
        lease = self._lease(lsp)
        lateness = max(0.0, event["time"] - self._warmup)
        for account, amount in zip(lease.parties, amounts, strict=True):
            account.late += amount * lateness
        sold = event["bandwidth"] / held if event["kind"] == "sell" else 0.0
        self._renew(lsp, lease.after(amounts, sold))
        if sold:
            self._sold_from[lsp] = None

    def apply(self, event: Event) -> None:
        time = event["time"]
        match event["event"]:
            case "revalue":
                self.opened = self.disturbed = True
                for lsp in self._sold_from:
                    if lease := self._leases.get(lsp):
                        self._replace(lsp, replace(lease, paid=lease.rent) if any(lease.rent) else None, time)
                self._sold_from.clear()
            case "fail":
                self.opened = self.disturbed = True
                failed = set(event["links"])
                for lsp in [lsp for lsp in self._leases if not failed.isdisjoint(lsp[1])]:
                    self._broken[lsp] = self._leases[lsp]
                    self._replace(lsp, None, time)
            case "repair":
                for row in event["lsps"]:
                    if before := self._broken.pop(lsp := (aggregate_of(row), tuple(row["links"])), None):
                        self._replace(lsp, before, time)
            case "appraisal":
                self.opened = True
            case "earnings":
                for account, earned in zip(self, event["earned"], strict=True):
                    account.earned = earned
                for account, amount in zip(self, event.get("payments", ()), strict=False):
                    account.payments += amount
                for link, cost in self.costs.items():
                    self.costs[link] = cost = cost + event.get("costs", {}).get(link, 0.0)
                    self.links[link].earned -= cost
        super().apply(event)

    def _replace(self, lsp: _Lsp, lease: _Lease | None, time: float) -> None:
        """From `time` on, the LSP's parties receive what this lease says, or nothing."""
        old = self._lease(lsp)
        lateness = max(0.0, time - self._warmup)
        amounts = lease.paid if lease else [0.0] * len(old.paid)
        for account, before, amount in zip(old.parties, old.paid, amounts, strict=True):
            account.payments += amount - before
            account.late += (amount - before) * lateness
        self._renew(lsp, lease)


def _amounts(payments: Event) -> list[float]:
    """In the order of a lease's parties."""
    return [payments["lsp"], payments["auctioneer"], *payments["links"]]
