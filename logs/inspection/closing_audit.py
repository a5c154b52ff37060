"""Checks the totals that a log states, above all in its closing line, against the replayed ledger."""

import math

from ...scenarios.aggregates import aggregate_name
from ..journal.events import AggregateKey, AuditError, Event
from ..ledger import Ledger
from ..results.measures import gains_share, live_payoffs
from .tolerance import LONG_SUM_FACTOR, differ, long_sum_scale
from .true_values import TrueValues


def check_appraisal(stated: list[float], ledger: Ledger, values: TrueValues) -> None:
    """Raise `AuditError` unless the value that an event states for each agent is what its LSPs earn."""
    true = ledger.appraise(values.revenue) if values.known else stated
    scale = long_sum_scale(ledger.revenue + ledger.cost)
    is_total_wrong = differ(math.fsum(stated), ledger.revenue - ledger.cost, scale)
    if is_total_wrong or any(differ(a, b, scale) for a, b in zip(stated, true, strict=True)):
        raise AuditError("the agents' values are not what their LSPs earn")


def check_close(event: Event, ledger: Ledger, values: TrueValues) -> None:
    """Raise `AuditError` unless the totals in a log's last event, `close`, match the replayed ledger.

    The totals are the digest of the holdings, the number of trades, the revenue and the payoffs.
    """
    if event["digest"] != ledger.digest():
        raise AuditError("the digest is not that of the replayed state")
    if event["rounds"] != ledger.rounds:
        raise AuditError(f"rounds is {event['rounds']}, but the log holds {ledger.rounds}")

    payments = [account.payments for account in ledger.accounts]
    turnover = math.fsum([account.turnover for account in ledger.accounts.links.values()])
    scale = long_sum_scale(turnover + math.fsum(map(abs, payments)) + ledger.revenue)
    if differ(math.fsum(payments), -ledger.accounts.auctioneer.payments, scale):
        raise AuditError("the accounts do not sum to zero")

    if values.known:
        earnings = {key: values.revenue(key, ledger.held(key)) for key in ledger.lsps}
        earned = math.fsum(earnings.values())
    else:
        earnings = {}
        earned = ledger.revenue
    if differ(event["revenue"], earned, long_sum_scale(earned)):
        raise AuditError(f"revenue is {event['revenue']}, but the LSPs earn {earned}")

    # Version 1 had no payoffs.
    if ledger.version > 1:
        scale = long_sum_scale(earned + turnover + ledger.cost)
        _check_booked_values(ledger, earnings, scale)
        _check_payoffs(event, ledger, scale)
        _check_live_payoffs(event, ledger, scale)


def _check_booked_values(ledger: Ledger, earnings: dict[AggregateKey, float], scale: float) -> None:
    """Check that the values in the agents' accounts match what each aggregate's LSPs truly earn.

    Where link agents manage the one-link (direct) LSPs, they are credited with those LSPs' revenue. Then only
    the total between two neighbouring nodes can be checked. `earnings` has each aggregate's true revenue, or
    is empty if that is not known.
    """
    accounts = ledger.accounts
    is_shared = ledger.scenario.direction == "shared"

    def node_pair(source: str, target: str) -> tuple[str, str]:
        return (target, source) if is_shared and target < source else (source, target)

    pair_of = {link.id: node_pair(link.source, link.target) for link in ledger.links.values()}
    # By pair of nodes: the value that is booked, less the value that is earned.
    excess = dict.fromkeys(pair_of.values(), 0.0) if ledger.direct == "link" else {}
    for key, earned in earnings.items():
        pair = node_pair(key[0], key[1])
        if pair in excess:
            excess[pair] += accounts.lsps[key].value - earned
        elif differ(accounts.lsps[key].value, earned, scale):
            raise AuditError(f"the value booked to {aggregate_name(*key)} is not what its LSPs earn")

    for link, account in accounts.links.items():
        pair = pair_of[link]
        excess[pair] = excess.get(pair, 0.0) + account.value + ledger.link_cost(link)
    if earnings:
        for link in accounts.links:
            if differ(excess[pair_of[link]], 0.0, scale):
                raise AuditError(f"the value booked to link {link} is not what its direct LSPs earn")


def _check_payoffs(event: Event, ledger: Ledger, scale: float) -> None:
    """Check the agents' payoffs, and the share of the possible gain, that a log's `close` event states."""
    accounts = ledger.accounts
    _check_each("payoffs", event["payoffs"], [account.payoff for account in accounts], scale)

    total = math.fsum(event["payoffs"]) + accounts.auctioneer.payments
    if differ(total, event["revenue"] - ledger.cost, scale):
        raise AuditError("the payoffs do not sum to the revenue less the cost")
    if differ(event["gains_share"], gains_share(ledger, event["revenue"], event["bound"]), LONG_SUM_FACTOR):
        raise AuditError("gains_share does not follow from the opening allocation, the revenue and the bound")


def _check_live_payoffs(event: Event, ledger: Ledger, scale: float) -> None:
    """Check the payoffs from simulated calls that a log's `close` event states, if the run was live."""
    live = live_payoffs(ledger)
    if not live:
        return
    scale += long_sum_scale(event["revenue_rate"])
    _check_each("live payoffs", event["live_payoffs"], list(live["payoffs"].values()), scale)

    total = math.fsum(event["live_payoffs"]) + live["auctioneer"] + live["cost_rate"]
    if differ(total, event["revenue_rate"], scale):
        raise AuditError("the live payoffs do not sum to the revenue rate")


def _check_each(what: str, stated: list[float], found: list[float], scale: float) -> None:
    """Raise `AuditError` unless each figure `stated` in a log equals the one `found` by replaying it.

    They may differ by rounding in figures of the size `scale`. The error calls the figures `what`.
    """
    if stated != found and any(differ(a, b, scale) for a, b in zip(stated, found, strict=True)):
        raise AuditError(f"the {what} are not those that the trades give")
