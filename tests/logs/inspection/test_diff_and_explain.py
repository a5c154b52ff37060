"""`diff` finds where two runs part, and `explain` says why an aggregate or a link ended as it did."""

import pytest
from samples import polska, small

from xfg.logs import diff, explain
from xfg.market import Market, run

pytestmark = pytest.mark.compiled


@pytest.mark.slow
def test_diff_finds_the_first_different_trade(xfg):
    run(polska(), "a")
    run(polska(seed=2), "b")
    pairs = zip(Market(polska()), Market(polska(seed=2)), strict=False)
    expected = next(a for a, b in pairs if (a["route"], a["kind"]) != (b["route"], b["kind"]))
    found = xfg("diff", "a", "b", "--json").json
    assert (found["round"], found["a"]["trade"], found["scenario_differences"]) == (
        expected["round"],
        expected,
        ["seed"],
    )
    assert f"part at round {expected['round']}" in xfg("diff", "a", "b").out
    assert diff("a", "a")["identical"]


def test_diff_of_prices_alone_and_of_a_shorter_run():
    whole = run("triangle", "a")
    short = run("triangle", "b", set={"market.max_rounds": 1, "market.settlement": 0})
    found = diff("a", "b")
    assert (found["price_round"], found["round"], found["b"]["trade"]) == (1, 2, None)
    assert found["revenue_difference"] == pytest.approx(short.revenue - whole.revenue)


def test_explain_names_the_link_that_priced_an_aggregate_out(xfg):
    run(small({"A-B": 50, "B-C": 2}, {"A-C": 1, "B-C": 30}), "out")
    found = explain("out", "C", "A")
    assert (found["bandwidth"], found["quotes"], found["priced_out_by"]) == (
        0,
        {"bid": 0.5, "ask": None},
        ["B-C"],
    )
    assert "priced out by B-C" in xfg("explain", "out", "--from", "A", "--to", "C").out


def test_explain_lists_the_trades_that_took_from_an_aggregates_direct_lsp():
    run("triangle", "out")
    trades = explain("out", "A", "B")["trades"]
    assert [(trade["round"], trade["from"], trade["to"]) for trade in trades] == [
        (1, "A", "C"),
        (2, "A", "C"),
    ]


def test_explain_a_link(xfg):
    run("triangle", "out")
    found = explain("out", link="A-B")
    assert [trade["round"] for trade in found["trades"]] == [1, 2]
    assert found["quotes"]["voice"] == pytest.approx({"bid": 0.1375, "ask": 0.3})
    assert "Final quotes" in xfg("explain", "out", "--link", "A-B").out
    assert [xfg("explain", "out", *bad).status for bad in (["--link", "A-Z"], ["--from", "A"])] == [2, 2]
