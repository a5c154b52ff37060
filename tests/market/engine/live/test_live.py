"""Live runs agree with queueing theory, account for every call, and follow their scripted changes."""

import heapq
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plain import erlang_b
from samples import events, polska, random_scenario, small
from scipy.linalg import expm

from xfg.agents.valuations.transient import lost_calls
from xfg.logs import replay
from xfg.logs.inspection.replaying import Playback
from xfg.market import run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

POLICIES = ["static", "periodic", "continuous", "shared"]


def within(value, interval, widening=1.0):
    """Return whether a value lies in an interval that is widened about its middle by a factor."""
    low, high = interval
    return abs(value - (low + high) / 2) <= widening * (high - low) / 2


@pytest.mark.slow
@pytest.mark.parametrize("holding", ["exponential", "fixed", "lognormal"])
def test_a_static_plan_earns_what_it_promised(holding):
    """A 95% interval misses now and then, so this counts hits over seeds."""
    live = {"duration": 600, "warmup": 60, "holding": holding}
    results = [run(polska(live=live, seed=seed)) for seed in range(12)]
    assert sum(within(r.revenue, r.live["revenue_rate_ci"]) for r in results) >= 10
    assert sum(within(r.classes[0]["blocking"], r.live["blocking_ci"]) for r in results) >= 10


@pytest.mark.slow
def test_shared_agrees_with_kaufman_roberts():
    capacity = 40
    loads = {1: 12.0, 3: 4.0, 8: 1.0}  # By the width of a call.
    weights = [1.0]
    for used in range(1, capacity + 1):
        weights.append(sum(b * load * weights[used - b] for b, load in loads.items() if b <= used) / used)
    scenario = {
        "network": {"links": [{"from": "A", "to": "B", "capacity": capacity}]},
        "classes": [{"name": b, "bandwidth": b, "holding_time": b**0.5} for b in loads],
        "traffic": {
            "demands": [{"from": "A", "to": "B", "class": b, "load": load} for b, load in loads.items()]
        },
        "live": {"policy": "shared", "duration": 200_000},
    }
    for width, row in zip(loads, run(scenario).live["classes"], strict=True):
        expected = sum(weights[-width:]) / sum(weights)
        assert within(expected, row["blocking_ci"], 1.5)
        assert row["blocking"] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_shared_overflows_to_a_longer_route():
    live = run(
        small({"A-B": 3, "A-C": 2, "C-B": 2}, {"A-B": 4}, live={"policy": "shared", "duration": 1e5})
    ).live
    assert live["blocking"] == pytest.approx(erlang_b(4, 5), rel=0.02)


def exact_lost_calls(load, horizon, connections):
    """Return the mean number of calls blocked within a horizon, for each number in progress at its start."""
    matrix = np.zeros((connections + 2, connections + 2))
    for n in range(connections):
        matrix[n, n + 1] = load
        matrix[n + 1, n] = n + 1
    matrix -= np.diag(matrix.sum(axis=1))
    matrix[connections, -1] = load
    return expm(matrix * horizon)[:-1, -1]


@pytest.mark.parametrize(("load", "horizon"), [(0.3, 0.1), (3.0, 30.0), (20.0, 0.5), (150.0, 2.0)])
def test_transient_losses_equal_the_matrix_exponential(load, horizon):
    for busy in (0, int(load * 0.7), int(load * 1.5) + 2):
        lost = lost_calls(load, horizon, busy)
        for extra in (0, 1, len(lost) // 3, len(lost) - 1):
            expected = exact_lost_calls(load, horizon, busy + extra)[busy]
            assert lost[extra] == pytest.approx(expected, abs=1e-7 * max(1, load * horizon))


def test_transient_prices_match_known_values():
    rises = np.diff([lost_calls(3.0, 30.0, busy)[6 - busy] for busy in range(7)])
    assert rises == pytest.approx([0.052157, 0.069543, 0.098519, 0.150676, 0.253059, 0.473921], abs=1e-6)


@pytest.mark.slow
def test_trading_beats_a_static_plan():
    def interval(policy, **more):
        return run(polska(live={"policy": policy, "duration": 150, "warmup": 20, **more})).live[
            "revenue_rate_ci"
        ]

    assert interval("continuous")[0] > interval("static")[1]
    cut = [{"at": 10, "fail": "Gdansk-Warsaw"}]
    assert interval("periodic", events=cut)[0] > interval("static", events=cut)[1]


def stormy(seed, policy, **extra):
    """Return a short random live scenario with a surge of load, a node's failure and random failures."""
    scenario = random_scenario(seed, demands=15, capacity=40, **extra)
    for traffic_class in scenario["classes"]:
        traffic_class["valuation"] = "erlang-b"
    scenario["live"] = {
        "policy": policy,
        "duration": 12,
        "warmup": 2,
        "interval": 0.5,
        "loads": ["true", "measured"][seed % 2],
        "log_calls": True,
        "events": [{"at": 3, "until": 6, "scale": 3, "node": "n1"}, {"at": 5, "until": 7, "fail": "n2"}],
        "failures": [{"mtbf": 15, "mttr": 2}],
    }
    return scenario


def follow_calls(folder):
    """Replay a log's calls, and assert that none ever stands on bandwidth that is not there.

    Returns the number of calls that met each fate after the warm-up, and their revenue rate.
    """
    playback = Playback(folder)
    ongoing = []  # A heap of (end, start, aggregate's key, route).
    fates = Counter()
    earned = 0.0
    ledger = playback.ledger
    live = ledger.scenario.live
    classes = {traffic_class.name: traffic_class for traffic_class in ledger.scenario.classes}

    def finish(call, time, fate):
        nonlocal earned
        _, start, key, _ = call
        fates[fate] += start >= live["warmup"]
        earned += classes[key[2]].revenue * max(0, time - max(start, live["warmup"]))

    for event in playback:
        while ongoing and ongoing[0][0] <= event["time"]:
            call = heapq.heappop(ongoing)
            finish(call, call[0], "completed")
        if event["event"] == "fail":
            for call in [call for call in ongoing if set(call[3]) & set(event["links"])]:
                ongoing.remove(call)
                finish(call, event["time"], "dropped")
            heapq.heapify(ongoing)
        elif event["event"] == "arrival":
            fates["offered"] += event["time"] >= live["warmup"]
            fates["blocked"] += event["time"] >= live["warmup"] and not event["route"]
            if event["route"]:
                key = event["from"], event["to"], event["class"]
                heapq.heappush(
                    ongoing, (event["time"] + event["holding"], event["time"], key, tuple(event["route"]))
                )
        on_lsp = Counter()
        on_link = Counter()
        for _, _, key, route in ongoing:
            on_lsp[key, route] += classes[key[2]].bandwidth
            on_link.update(dict.fromkeys(route, classes[key[2]].bandwidth))
        assert all(
            link not in ledger.down and used <= ledger.links[link].capacity for link, used in on_link.items()
        )
        if live["policy"] != "shared":
            assert all(used <= ledger.lsps[key].get(route, 0) for (key, route), used in on_lsp.items())
    for call in ongoing:
        finish(call, live["duration"], "in_progress")
    return fates, earned / (live["duration"] - live["warmup"])


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_bandwidth_in_use_is_never_sold_and_every_call_is_accounted_for(seed, policy, mechanism):
    result = run(stormy(seed, policy, market={"mechanism": mechanism}), "out")
    fates, revenue_rate = follow_calls("out")
    assert all(
        result.live[fate] == fates[fate]
        for fate in ("offered", "blocked", "dropped", "completed", "in_progress")
    )
    assert result.live["revenue_rate"] == pytest.approx(revenue_rate)
    assert replay("out").lsps == result.lsps


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["periodic", "continuous"])
@pytest.mark.parametrize("strategy", ["shade", "zic", "zip", "hoarder", "bandit"])
def test_every_strategy_runs_live(strategy, policy):
    market = {"patience": 3, "mechanism": "clearing"}
    assert run(stormy(2, policy, agents=[{"strategy": strategy}], market=market), "out").live["trades"] > 0
    follow_calls("out")


@pytest.mark.slow
def test_all_policies_face_the_same_calls_and_failures():
    seen = []
    for policy in POLICIES:
        run(stormy(1, policy), policy)
        rows = [e for e in events(Path(policy)) if e["event"] in ("arrival", "fail")]
        seen.append([(round(e["time"], 9), e.get("from"), e.get("holding"), e.get("links")) for e in rows])
    assert seen[0] == seen[1] == seen[2] == seen[3]


@pytest.mark.slow
def test_logging_and_sampling_change_nothing():
    base = stormy(3, "continuous")
    other = run(base, set={"live.log_calls": False, "live.sample": 0.37})
    assert [run(base).live[key] for key in ("blocked", "trades")] == [
        other.live["blocked"],
        other.live["trades"],
    ]


@pytest.mark.slow
def test_static_lsps_come_back_on_repair():
    live = {
        "duration": 60,
        "sample": 1,
        "groups": {"duct": ["Gdansk-Warsaw", "Lodz"]},
        "events": [
            {"at": 20, "fail": "duct"},
            {"at": 25, "until": 40, "fail": "Warsaw"},
            {"at": 30, "repair": "duct"},
        ],
    }
    result = run(polska(live=live), "out")
    assert result.lsps == run(polska()).lsps
    series = pd.read_csv("out/timeseries.csv").set_index("time")
    assert series.links_down[[20, 21, 26, 31, 41]].tolist() == [0, 4, 7, 5, 0]
    assert series.dropped.sum() == sum(row["dropped"] for row in result.live["failures"]) > 0
    assert 20 <= result.live["failures"][0]["recovery_time"] <= 24


def test_loads_follow_steps_profiles_and_matrices():
    rows = [[{"from": "B", "to": "A", "load": 10}], [{"from": "B", "to": "C", "load": 1}]]
    live = {
        "duration": 8,
        "sample": 1,
        "matrices": {"every": 3, "series": rows},
        "profiles": [{"period": 2, "factors": [1, 2], "shift": 1, "to": "A"}],
        "events": [{"at": 2, "until": 4, "scale": 5}],
    }
    scenario = load(small({"A-B": 9, "B-C": 9}, {"A-B": 3}, live=live))
    run(scenario, "out")
    assert pd.read_csv("out/timeseries.csv").load.tolist() == [20, 10, 100, 5, 1, 1, 20, 10]
    assert load(scenario.to_dict()) == scenario


@pytest.mark.slow
def test_random_failures_have_their_availability():
    live = {"duration": 40_000, "policy": "shared", "failures": [{"of": "links", "mtbf": 30, "mttr": 10}]}
    assert run(small({"A-B": 99}, {"A-B": 1}, live=live)).live["blocking"] == pytest.approx(0.25, abs=0.02)


@pytest.mark.slow
def test_a_trade_cost_stops_churn():
    live = {"policy": "periodic", "loads": "measured", "duration": 60, "interval": 5}
    free, dear = (run(polska(live={**live, "trade_cost": cost})).live for cost in (0, 1))
    assert dear["trades"] < free["trades"] / 3
    assert dear["net_revenue_rate"] == pytest.approx(dear["revenue_rate"] - dear["trades"] / 50)


@pytest.mark.parametrize(
    ("live", "words"),
    [
        ({"warmup": 10}, "less than the duration"),
        ({"events": [{"at": 1, "fail": "B-A"}]}, "did you mean `A-B`"),
        ({"events": [{"at": 1}]}, "event 1: it is incomplete"),
        ({"events": [{"at": 1, "scale": 2, "node": "Z"}]}, "no node `Z`"),
        ({"policy": "dynamic"}, "give static, periodic"),
        ({"sample": 1e-9}, "the limit"),
    ],
)
def test_bad_live_sections(live, words):
    with pytest.raises(InputError, match=words):
        load("triangle", set={"live": {"duration": 10, **live}})


def test_overlapping_failures_each_hold_a_link_down():
    script = [{"at": 1, "until": 4, "fail": "A-B"}, {"at": 2, "until": 8, "fail": "A-B"}]
    run("triangle", "out", set={"live": {"duration": 10, "events": script}})
    assert [e["time"] for e in events(Path("out")) if e["event"] in ("fail", "repair")] == [1, 8]


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["xfg", "clearing", "shortest-path"])
def test_nothing_is_traded_while_nothing_changes(mechanism):
    result = run(polska(market={"mechanism": mechanism}, live={"policy": "periodic", "duration": 50}))
    assert result.live["trades"] == 0


def test_factors_that_multiply_past_the_limits_are_refused():
    with pytest.raises(InputError, match="multiply"):
        run("triangle", set={"live": {"duration": 3, "events": [{"at": 1, "scale": 1e4}] * 3}})
