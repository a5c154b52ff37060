"""The charts and the incidents of a live run's report, against its log and its time series."""

import csv
import io
from pathlib import Path
from statistics import fmean

import pytest
from samples import events, small

from xfg.logs import figures
from xfg.logs.report import incidents, live_frames
from xfg.logs.report.content.gathering import gather
from xfg.market import run


def line(live, **extra):
    """Return a live scenario of two links in series, whose only calls cross both."""
    return small({"A-B": 4, "B-C": 6}, {"A-C": 4}, live={"duration": 20, "sample": 1, **live}, **extra)


def time_charts():
    return {chart.name: chart for chart in gather(Path("out"))["lead"]}


def timeseries():
    rows = csv.DictReader(Path("out/timeseries.csv").read_text().splitlines())
    return [{key: float(value) for key, value in row.items()} for row in rows]


@pytest.mark.parametrize(
    ("policy", "prices"),
    [
        ("static", ["rents"]),
        ("spot", ["spot_prices"]),
        ("periodic", ["rents"]),
        ("continuous", ["rents"]),
        ("shared", []),
    ],
)
def test_every_policy_leads_with_revenue_any_prices_and_blocking(policy, prices):
    run(line({"policy": policy, "warmup": 3, "events": [{"at": 5, "until": 8, "fail": "B-C"}]}), "out")
    charts = time_charts()
    assert list(charts) == ["revenue_rate", *prices, "blocking"]
    assert all((chart.spans, chart.warmup) == ([(5, 8)], 3) for chart in charts.values())
    for key in ("revenue_rate", "blocking"):
        assert charts[key].series[0].y == pytest.approx([row[key] for row in timeseries()], rel=1e-4)

    drawn = figures("out")
    assert list(drawn)[: len(charts)] == list(charts)
    assert ("shadow_prices" in drawn, "map" in drawn) == (prices == ["rents"],) * 2
    for name in charts:
        drawn[name].savefig(io.BytesIO(), dpi=20)


def test_rents_are_what_the_leased_units_were_bought_for():
    run(line({"policy": "static", "events": [{"at": 5.5, "until": 8.5, "fail": "B-C"}]}), "out")
    trades = [event for event in events(Path("out")) if event["event"] == "trade"]
    units = sum(trade["bandwidth"] for trade in trades)
    rents = [sum(trade["payments"]["links"][hop] for trade in trades) / units for hop in (0, 1)]
    expected = {"Mean of all leased units": fmean(rents), "A-B": rents[0], "B-C": rents[1]}
    series = time_charts()["rents"].series
    assert {one.name for one in series} == expected.keys()
    for one in series:
        rent = pytest.approx(expected[one.name], rel=1e-4)
        assert one.y == [None if 5.5 < time < 8.5 else rent for time in range(1, 21)]


def test_spot_prices_are_the_samples():
    run(line({"policy": "spot", "duration": 200, "sample": 10}), "out")
    prices = [event["prices"] for event in events(Path("out")) if event["event"] == "sample"]
    mean, dearest, *_ = time_charts()["spot_prices"].series
    assert mean.y == pytest.approx([fmean(row) for row in prices], rel=1e-4)
    assert (dearest.name, dearest.y) == ("A-B", [row[0] for row in prices])


def test_buyers_alone_have_revenue_rents_and_a_share_not_earned():
    scenario = {
        "network": {"links": [{"from": "A", "to": "B", "capacity": 1, "cost": 2}]},
        "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "values": [6, 4]}]},
        "market": {"shocks": [{"at": 5, "role": "lsp", "shift": 5}]},
        "live": {"policy": "static", "duration": 10, "warmup": 0, "sample": 1},
    }
    run(scenario, "out")
    [trade] = [event for event in events(Path("out")) if event["event"] == "trade"]
    charts = time_charts()
    revenue, bound = charts["revenue_rate"].series
    assert (revenue.y, bound.y) == ([6] * 5 + [11] * 5, [8.5, 8.5])
    assert charts["rents"].series[0].y == pytest.approx(trade["payments"]["links"] * 10)
    assert charts["blocking"].series[0].y == [4 / 10] * 5 + [9 / 20] * 5
    assert charts["blocking"].marks == [(5, "Shock")]
    assert "calls" not in str(gather(Path("out"))["cards"])
    assert "supply_and_demand" in figures("out")


def test_steady_traffic_shows_what_it_loses_as_its_load_rises():
    script = [{"at": 10, "scale": 2}]
    run(line({"events": script}, classes=[{"name": "data", "valuation": "fixed"}]), "out")
    charts = time_charts()
    assert charts["load"].series[0].y == [4] * 10 + [8] * 10
    assert charts["blocking"].series[0].y == [0] * 10 + [0.5] * 10


def test_samples_that_are_too_many_are_averaged(monkeypatch):
    monkeypatch.setattr(live_frames, "MOST_MOMENTS", 4)
    run(line({"policy": "shared"}), "out")
    rows = timeseries()
    fives = [rows[start : start + 5] for start in range(0, 20, 5)]
    charts = time_charts()
    revenue = [fmean(row["revenue_rate"] for row in five) for five in fives]
    blocking = [sum(row["blocked"] for row in five) / sum(row["offered"] for row in five) for five in fives]
    assert charts["revenue_rate"].series[0].y == pytest.approx(revenue, rel=1e-4)
    assert charts["blocking"].series[0].y == pytest.approx(blocking, rel=1e-4)


def test_a_failure_lasts_until_its_last_link_is_back():
    script = [
        {"at": 2, "fail": ["A-B", "B-C"]},
        {"at": 4, "repair": "A-B"},
        {"at": 7, "repair": "B-C"},
        {"at": 15, "fail": "A-B"},
    ]
    run(line({"events": script}), "out")
    assert time_charts()["blocking"].spans == [(2, 7), (15, 20)]
    rows = gather(Path("out"))["timeline"]["incidents"]
    assert [row[5] for row in rows if row[0] == "fail"] == ["5", "to the end"]


def test_of_many_failures_the_worst_are_listed_and_each_shows_the_logs_state(monkeypatch):
    monkeypatch.setattr(incidents, "MOST_LISTED_FAILURES", 30)
    monkeypatch.setattr(live_frames, "MOST_MOMENTS", 16)
    result = run(line({"duration": 300, "failures": [{"of": "links", "mtbf": 2, "mttr": 0.5}]}), "out")
    content = gather(Path("out"))
    frames = content["run"]["frames"]
    rows = content["timeline"]["incidents"]
    dropped = sorted(failure["dropped"] for failure in result.live["failures"])
    assert sorted(row[6] for row in rows if row[0] == "fail") == dropped[-30:]
    assert f"30 of {len(dropped)} failures" in content["timeline"]["list_note"]
    assert len(frames["time"]) < len(dropped)
    assert "links_down" in time_charts()

    logged = {}
    down = set()
    for event in events(Path("out")):
        if event["event"] in ("fail", "repair"):
            down ^= {["A-B", "B-C"].index(link) for link in event["links"]}
            logged[event["time"]] = set(down)
    for _, time, frame, *_ in rows:
        down = set()
        for earlier in map(str, range(frame + 1)):
            down |= set(frames["fail"].get(earlier, ()))
            down -= set(frames["repair"].get(earlier, ()))
        assert (frames["time"][frame], down) == (time, logged[time])
