"""Checks a run's values and payoffs against its scenario's valuations."""

import math
from functools import cache
from typing import Any

from ...agents.valuations.built_in import VALUATIONS
from ...agents.valuations.private import PrivateValues, demand_of
from ...agents.valuations.valuation import Valuation
from ...scenarios.scenario import Scenario, aggregate_name
from ..journal.events import AggregateKey, AuditError, Event
from ..ledger import Ledger
from ..results.measures import gains_share, live_payoffs


def differ(a: float, b: float, scale: float) -> bool:
    return not abs(a - b) <= 1e-9 * scale


class TrueValues:
    """Revenue worked out afresh from the scenario. It is `known` unless a valuation is a user's own."""

    def __init__(self, scenario: Scenario) -> None:
        valuations: dict[str, Valuation] = {
            kind.name: VALUATIONS[kind.valuation](**kind.params)
            for kind in scenario.classes
            if kind.valuation in VALUATIONS
        }
        self.known = len(valuations) == len(scenario.classes)
        valuations |= dict.fromkeys(scenario.buyers, PrivateValues())
        self.steps = {
            name: valuations[name].step(kind.bandwidth) if name in valuations else 1
            for name, kind in scenario.class_of.items()
        }
        self.scenario = scenario
        self._aggregates = {row.key: row for row in scenario.aggregates}

        @cache
        def revenue(name: str, demand: Any, bandwidth: int) -> float:
            return valuations[name].revenue(bandwidth, demand)

        self._revenue = revenue

    def revenue(self, key: AggregateKey, bandwidth: int) -> float:
        return self._revenue(key[2], demand_of(self.scenario, self._aggregates[key]), bandwidth)

    def check_appraisal(self, values: list[float], ledger: Ledger) -> None:
        true = ledger.appraise(self.revenue) if self.known else values
        scale = _scale(ledger.revenue + ledger.cost)
        if differ(math.fsum(values), ledger.revenue - ledger.cost, scale) or any(
            differ(a, b, scale) for a, b in zip(values, true, strict=True)
        ):
            raise AuditError("the agents' values are not what their LSPs earn")


def _scale(revenue: float) -> float:
    return 100 * abs(revenue) + 1e-3


def check_close(event: Event, ledger: Ledger, values: TrueValues) -> None:
    if event["digest"] != ledger.digest():
        raise AuditError("the digest is not that of the replayed state")
    if event["rounds"] != ledger.rounds:
        raise AuditError(f"rounds is {event['rounds']}, but the log holds {ledger.rounds}")
    payments = [account.payments for account in ledger.accounts]
    kept = ledger.accounts.auctioneer.payments
    turnover = math.fsum([account.turnover for account in ledger.accounts.links.values()])
    if differ(math.fsum(payments), -kept, _scale(turnover + math.fsum(map(abs, payments)) + ledger.revenue)):
        raise AuditError("the accounts do not sum to zero")
    earnings = {key: values.revenue(key, ledger.held(key)) for key in ledger.lsps} if values.known else {}
    earned = math.fsum(earnings.values()) if values.known else ledger.revenue
    if differ(event["revenue"], earned, _scale(earned)):
        raise AuditError(f"revenue is {event['revenue']}, but the LSPs earn {earned}")
    if ledger.version > 1:
        _check_values(ledger, earnings, _scale(earned + turnover + ledger.cost))
        _check_payoffs(event, ledger, _scale(earned + turnover + ledger.cost))


def _check_values(ledger: Ledger, earnings: dict[AggregateKey, float], scale: float) -> None:
    """Each aggregate's revenue is booked to it, or shared with the links that speak for it."""
    accounts = ledger.accounts
    ways = 2 if ledger.scenario.direction == "shared" else 1
    ends = {id: tuple(sorted(link[1:3])) if ways == 2 else link[1:3] for id, link in ledger.links.items()}
    excess = dict.fromkeys(ends.values() if ledger.direct == "link" else (), 0.0)
    for key, earned in earnings.items():
        pair = key[1::-1] if ways == 2 and key[1] < key[0] else key[:2]
        if pair in excess:
            excess[pair] += accounts.lsps[key].value - earned
        elif differ(accounts.lsps[key].value, earned, scale):
            raise AuditError(f"the value booked to {aggregate_name(*key)} is not what its LSPs earn")
    for id, account in accounts.links.items():
        excess[ends[id]] = excess.get(ends[id], 0.0) + account.value + ledger.link_cost(id)
    for id in accounts.links if earnings else ():
        if differ(excess[ends[id]], 0.0, scale):
            raise AuditError(f"the value booked to link {id} is not what its direct LSPs earn")


def _check_payoffs(event: Event, ledger: Ledger, scale: float) -> None:
    accounts = ledger.accounts
    _check_each("payoffs", event["payoffs"], [account.payoff for account in accounts], scale)
    if differ(
        math.fsum(event["payoffs"]) + accounts.auctioneer.payments, event["revenue"] - ledger.cost, scale
    ):
        raise AuditError("the payoffs do not sum to the revenue less the cost")
    if differ(event["gains_share"], gains_share(ledger, event["revenue"], event["bound"]), 100):
        raise AuditError("gains_share does not follow from the opening allocation, the revenue and the bound")
    if live := live_payoffs(ledger):
        scale += _scale(event["revenue_rate"])
        _check_each("live payoffs", event["live_payoffs"], list(live["payoffs"].values()), scale)
        if differ(
            math.fsum(event["live_payoffs"]) + live["auctioneer"] + live["cost_rate"],
            event["revenue_rate"],
            scale,
        ):
            raise AuditError("the live payoffs do not sum to the revenue rate")


def _check_each(what: str, stated: list[float], found: list[float], scale: float) -> None:
    if stated != found and any(differ(a, b, scale) for a, b in zip(stated, found, strict=True)):
        raise AuditError(f"the {what} are not those that the trades give")
