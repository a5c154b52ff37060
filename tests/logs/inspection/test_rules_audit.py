"""Replay finds a broken rule in a log whose checksums are in order."""

from pathlib import Path

import pytest
from samples import INPUTS, events, forge

from xfg.logs import AuditError, replay
from xfg.market import run


def logged(name, **changes):
    """Run one of the rule book's scenarios, and return its log's events, which pass the audit."""
    run(INPUTS / f"rules/{name}.yaml", "out", set=changes, plugins=[INPUTS / "rules/withheld.py"])
    rows = events(Path("out"))
    assert replay(forge(rows)).complete
    return rows


def first(rows, event, kind=None):
    """Return the first event of this name; for a trade, the first of this kind."""
    return next(row for row in rows if row["event"] == event and row.get("kind") == kind)


def shift(trade, amount, payer, payee):
    """Move an amount between two parties' payments in a trade. "links" stands for the first link."""
    for party, change in ((payer, -amount), (payee, amount)):
        if party == "links":
            trade["payments"]["links"][0] += change
        else:
            trade["payments"][party] += change


@pytest.mark.parametrize(
    ("kind", "amount", "payer", "payee", "words"),
    [
        ("buy", 2, "lsp", "auctioneer", "the LSP pays more than its bid"),
        ("sell", 1, "lsp", "auctioneer", "the LSP gets less than its ask"),
        ("buy", 1, "auctioneer", "lsp", "the auctioneer pays"),
        ("buy", 5, "links", "auctioneer", "link A-B gets less than its ask"),
        ("buy", 1, "links", "auctioneer", "link A-B ends the call auction worse off"),
    ],
)
def test_money_that_breaks_a_rule(kind, amount, payer, payee, words):
    rows = logged("forced-sale")
    shift(first(rows, "trade", kind), amount, payer, payee)
    with pytest.raises(AuditError, match=words):
        replay(forge(rows))


def test_a_payment_over_the_calls_price():
    rows = logged("withheld")
    shift(first(rows, "trade", "buy"), 1, "lsp", "links")
    with pytest.raises(AuditError, match="do not follow from the call's prices"):
        replay(forge(rows))


@pytest.mark.parametrize("mechanism", ["clearing", "xfg"])
def test_a_sale_past_a_links_supply(mechanism):
    rows = logged("withheld", **{"market.mechanism": mechanism})
    first(rows, "supply")["links"]["east"] = 3
    with pytest.raises(AuditError, match="link east sells more than the 3 that it offered"):
        replay(forge(rows))


def test_rounds_after_a_sealed_auction():
    rows = logged("withheld", **{"market.params.rounds": True})
    next(row for row in rows if row["event"] == "call")["sealed"] = True
    with pytest.raises(AuditError, match="a sealed auction goes on into rounds"):
        replay(forge(rows))


def test_a_budget_overspent_in_a_call():
    rows = logged("steady-budget")
    rows[0]["scenario"]["owners"][0]["budget"] = 29
    with pytest.raises(AuditError, match="owner shop spends more than its budget"):
        replay(forge(rows))
