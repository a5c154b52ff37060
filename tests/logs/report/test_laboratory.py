"""The charts of an experiment, against its log and its scenario."""

import io
from collections import Counter
from pathlib import Path

import pytest
from samples import events, polska

from xfg.logs import figures, replay
from xfg.logs.report import chart
from xfg.logs.report.content.gathering import gather
from xfg.market import run

pytestmark = pytest.mark.compiled

STEPS = list(range(45, 196, 15))
"""The costs of Smith's sellers, and the values of his buyers."""
SHOCKS = [{"session": 4, "role": "lsp", "shift": 60}, {"session": 8, "role": "link", "scale": 0.5}]


def charts_of(folder):
    """Return the charts of a folder's report by name."""
    content = gather(Path(folder))
    return {one.name: one for one in (*content["lead"], *content["charts"])}


def lines_of(drawn):
    """Return a chart's series by name."""
    return {series.name: series for series in drawn.series}


def by_unit(series):
    """Return the price of each unit on a staircase of supply or demand."""
    steps = zip(series.x[::2], series.x[1::2], series.y[::2], strict=False)
    return [price for start, end, price in steps for _ in range(start, end)]


@pytest.mark.slow
def test_prices_and_equilibria_through_shocks():
    run("smith", "out", set={"market.shocks": SHOCKS})
    charts = charts_of("out")
    trades = []
    session = 1
    for event in events(Path("out")):
        session = event.get("session", session)
        if event["event"] == "trade":
            trades.append((session, pytest.approx(-event["payments"]["lsp"], rel=1e-4)))
    points, equilibrium = charts["session_prices"].series
    assert [(round(x), y) for x, y in zip(points.x, points.y, strict=True)] == trades
    assert points.x == sorted(points.x)
    assert [place for place, _ in charts["session_prices"].marks] == [3.5, 7.5]
    assert equilibrium.x == [0.5, 3.5, 3.5, 7.5, 7.5, 10.5]
    assert equilibrium.y[:4] == pytest.approx([120, 120, 150, 150], rel=1e-3)
    assert lines_of(charts["revenue"])["Bound"].y[:4:2] == pytest.approx([450, 840], rel=1e-4)

    first = lines_of(charts["supply_and_demand"])
    second = lines_of(charts["supply_and_demand_2"])
    assert by_unit(first["Demand before"]) == STEPS[::-1]
    assert by_unit(first["Demand"]) == by_unit(second["Demand"]) == [value + 60 for value in STEPS[::-1]]
    assert by_unit(first["Supply"]) == by_unit(second["Supply before"]) == STEPS
    assert by_unit(second["Supply"]) == [cost / 2 for cost in STEPS]
    assert "Supply before" not in first and "Demand before" not in second

    drawn = figures("out")
    assert list(drawn)[:4] == ["session_prices", "supply_and_demand", "supply_and_demand_2", "payoff"]
    assert "map" not in drawn
    for figure in drawn.values():
        figure.savefig(io.BytesIO(), dpi=40)


def test_supply_by_unit_is_that_of_the_session_named():
    drawn = {"from": "A", "to": "B", "count": 3}
    scenario = {
        "network": {"links": [{"id": "s", "capacity": 4, "costs": {"uniform": [1, 2]}, **drawn}]},
        "traffic": {"buyers": [{"name": "b", "quantity": 4, "values": {"uniform": [1, 2]}, **drawn}]},
        "market": {"sessions": 3, "redraw": True},
    }
    result = run(scenario, "out")
    shown = charts_of("out")["supply_and_demand"]
    costs, first = (
        sorted(cost for row in links for cost in row["costs"])
        for links in (result.links, replay("out", until=1).links)
    )
    values = sorted((value for row in result.aggregates for value in row["values"]), reverse=True)
    assert shown.note.startswith("In session 3") and costs != first
    assert by_unit(lines_of(shown)["Supply"]) == pytest.approx(costs, rel=1e-4)
    assert by_unit(lines_of(shown)["Demand"]) == pytest.approx(values, rel=1e-4)


@pytest.mark.slow
def test_a_market_with_no_trades_shows_why():
    run("smith", "out", set={"market.shocks": [{"session": 1, "role": "link", "shift": 500}]})
    lines = lines_of(charts_of("out")["supply_and_demand"])
    assert max(lines["Demand"].y) <= lines["Equilibrium"].y[0] <= min(lines["Supply"].y)


def test_a_networks_demand_meets_its_supply_at_the_shadow_price():
    """The curves are true values, so they meet there however little was traded."""
    market = {"mechanism": "double-auction", "params": {"duration": 3}}
    result = run(polska(market=market, agents=[{"strategy": "zip"}]), "out")
    lines = lines_of(charts_of("out")["supply_and_demand"])
    price = lines["Equilibrium"].y[0]
    assert price in [pytest.approx(row["shadow_price"], rel=1e-4) for row in result.links]
    assert by_unit(lines["Demand"])[194] == pytest.approx(price, rel=0.02)
    assert list(figures("out"))[:4] == ["session_prices", "supply_and_demand", "payoff", "map"]


def test_the_sessions_that_open_a_live_run_show_their_trades_in_order():
    result = run("triangle", "out", set={"market.sessions": 2, "live": {"duration": 5}})
    [prices] = [one for one in gather(Path("out"))["plan"]["charts"] if one.name == "session_prices"]
    places = prices.series[0].x
    assert Counter(map(round, set(places))) == {row["session"]: row["rounds"] for row in result.sessions}


def test_a_sample_favours_no_place_in_a_session():
    trades = [(session, place) for session in range(2400) for place in range(6)]
    sample = chart.sample_of(trades)
    assert len(sample) == 2400 and sample == sorted(sample)
    assert (sample[0], sample[-1]) == (trades[0], trades[-1])
    assert sorted(Counter(place for _, place in sample).values())[0] > 300
