"""What agents know of the time and of where they stand: `now`, `free`, `earned`, `tick` and `closed`."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from crossed import EVERY_MARKET, PLUGINS, crossed
from one_link import one_link
from samples import INPUTS, events, small

from xfg.agents import AgentError, GroupStrategy, Strategy
from xfg.logs import replay
from xfg.market import Market, check, run
from xfg.scenarios.policies import POLICIES

pytestmark = pytest.mark.compiled

LIVE_SEEDS = [seed for seed in range(20 * len(EVERY_MARKET)) if seed // len(EVERY_MARKET) % 2]
"""Seeds for which `crossed` gives a live run: every market under every policy, twice."""


def watchers():
    """Return a truthful strategy of each kind, and the rows in which they note each call by agent name."""
    rows = defaultdict(list)

    class One(Strategy):
        def tick(self, agent):
            rows[agent.name].append(("tick", agent.now, agent.earned, agent.free))

        def closed(self, surplus, agent):
            rows[agent.name].append(("closed", agent.now, agent.earned, surplus))

    class Many(GroupStrategy):
        def tick(self, group):
            for name, earned, free in zip(group.names, group.earned, group.free, strict=True):
                rows[name].append(("tick", group.now, earned, free))

        def closed(self, surplus, group):
            for name, earned, gain in zip(group.names, group.earned, surplus, strict=True):
                rows[name].append(("closed", group.now, earned, gain))

    return [One, Many], rows


def watched(seed):
    """Return a crossed live run with no warm-up, in which all agents that had no strategy are watched."""
    scenario = crossed(seed)
    scenario["market"]["sessions"] = 1
    scenario["live"]["warmup"] = 0
    scenario["agents"] += [{"strategy": "One", "share": 0.5}, {"strategy": "Many"}]
    return scenario


@pytest.mark.parametrize("seed", LIVE_SEEDS[::2] + LIVE_SEEDS[1::6])
def test_what_closed_reports_adds_up_to_the_payoff(seed):
    plugins, rows = watchers()
    scenario = watched(seed)
    result = run(scenario, "out", plugins=PLUGINS + plugins)
    assert replay("out").live["payoffs"] == result.live["payoffs"]
    shorter = run(scenario, set={"live.duration": 5}, plugins=PLUGINS + watchers()[0])

    names = [row["name"] for row in result.agents if row["strategy"] in ("One", "Many")]
    assert sorted(rows) == sorted(names)
    for name in names:
        closings = [row for row in rows[name] if row[0] == "closed"]
        assert [now for _, now, _, _ in closings] == [1, 2, 3, 4, 5, 6]
        totals = np.cumsum([gain for *_, gain in closings])
        assert totals == pytest.approx([earned for _, _, earned, _ in closings], abs=1e-9)
        assert totals[4] == pytest.approx(5 * shorter.live["payoffs"][name], abs=1e-9)
        assert totals[5] == pytest.approx(6 * result.live["payoffs"][name], abs=1e-9)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    "who", [{"agents": [{"strategy": "One"}]}, {"agents": [{"strategy": "Many"}]}, "owner"]
)
def test_each_interval_ends_with_closed_and_then_a_tick(policy, who):
    plugins, rows = watchers()
    rules = {"owners": [{"name": "all", "strategy": "One"}]} if who == "owner" else who
    live = {"policy": policy, "duration": 1, "interval": 0.3, "warmup": 0.5}
    result = run(small({"A-B": 3}, {"A-B": 30}, live=live, **rules), plugins=plugins)
    expected = [(call, now) for now in (0.3, 0.6, 0.9) for call in ("closed", "tick")] + [("closed", 1)]
    assert [[row[:2] for row in own] for own in rows.values()] == [expected, expected]
    assert sum(own[-1][2] for own in rows.values()) > 0.5 * result.live["revenue_rate"] + 0.5
    assert not any("interval has no effect" in warning for warning in result.warnings)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("direct", ["link", "trade"])
def test_free_is_the_bandwidth_that_the_logged_calls_leave(policy, direct):
    plugins, rows = watchers()
    script = [{"at": 4, "until": 6, "fail": "B-C"}]
    live = {"policy": policy, "duration": 10, "interval": 1, "log_calls": True, "events": script}
    agents = [{"role": "link", "strategy": "One"}, {"strategy": "Many"}]
    scenario = small({"A-B": 6, "B-C": 4}, {"A-B": 3, "A-C": 3}, live=live, agents=agents)
    run(scenario, "out", set={"market.direct": direct}, plugins=plugins)

    log = events(Path("out"))
    has_lsps = POLICIES[policy].has_lsps
    for tick in range(1, 10):
        calls = [
            row["route"]
            for row in log
            if row["event"] == "arrival"
            and row["route"]
            and row["time"] < tick < row["time"] + row["holding"]
            if not ("B-C" in row["route"] and row["time"] < 4 <= tick)
        ]
        free = {name: own[2 * tick - 1][3] for name, own in rows.items()}
        before = [row for row in log if row["time"] < tick or (row["time"] == tick and "lsps" in row)]
        transit = sum(bandwidth_change(row, ["A-B", "B-C"]) for row in before)
        leased = sum(bandwidth_change(row, ["A-B"]) for row in before)
        on_own = [route for route in calls if not has_lsps or (route == ["A-B"] and direct == "link")]
        assert free["A-B"] == 6 - transit - leased - len(on_own)
        assert free["B-C"] == (0 if 4 <= tick < 6 else 4 - transit - sum(len(r) == 2 for r in on_own))
        assert free["A>C/default"] == (transit - calls.count(["A-B", "B-C"]) if has_lsps else 0)


def bandwidth_change(event, route):
    """Return how much bandwidth a trade, a failure or a repair gives the leased LSP on a route."""
    if event["event"] == "trade" and event["route"] == route:
        return event["bandwidth"] if event["kind"] == "buy" else -event["bandwidth"]
    sign = {"fail": -1, "repair": 1}.get(event["event"], 0)
    return sum(sign * row["bandwidth"] for row in event.get("lsps", ()) if sign and row["links"] == route)


def test_a_tick_comes_after_the_changes_of_its_time_and_before_the_one_auction():
    seen = []

    class Watcher(Strategy):
        def tick(self, agent):
            seen.append(("tick", agent.now, agent.free))

        def supply(self, capacity, agent):
            seen.append(("auction", agent.now))
            return capacity

    live = {"policy": "periodic", "duration": 3, "interval": 1, "events": [{"at": 2, "fail": "B-C"}]}
    agents = [{"role": "link", "strategy": "Watcher"}]
    run(small({"A-B": 3, "B-C": 3}, {"A-C": 2}, live=live, agents=agents), plugins=[Watcher])
    assert [row for row in seen if row[1] == 2] == [("tick", 2, 3), ("tick", 2, 0), ("auction", 2)]


def test_a_peak_price_blocks_every_call():
    live = run(INPUTS / "live/peak.yaml", "out", plugins=[INPUTS / "live/peak.py"]).live
    assert live["blocked"] == live["offered"] > 4000
    assert live["payoffs"] == {"L": 0, "A>B/default": 0}
    samples = [row for row in events(Path("out")) if row["event"] == "sample"]
    assert all(row["revenue_rate"] > 0 for row in samples if row["time"] <= 500)


def test_a_link_lives_in_the_time_of_the_call_that_prompts_its_review():
    seen = []

    class Watcher(Strategy):
        def spot(self, costs, free, agent):
            seen.append((agent.now, agent.time, agent.free, agent.earned))
            return 0.25

    run(
        one_link(5, 9, strategy="Watcher", duration=40, interval=25, log_calls=True), "out", plugins=[Watcher]
    )
    calls = [row for row in events(Path("out")) if row["event"] == "arrival" and row["route"]]
    assert len(seen) > 6
    assert sorted(seen) == seen
    for now, time, free, earned in seen:
        begun = [row for row in calls if row["time"] <= now]
        assert time == now
        assert free == 5 - sum(now < row["time"] + row["holding"] for row in begun)
        assert earned == pytest.approx(0.25 * sum(min(row["holding"], now - row["time"]) for row in begun))


def test_a_link_can_change_its_supply_on_the_spot_market_at_a_tick():
    class Rationing(Strategy):
        def supply(self, capacity, agent):
            return 1 if 10 <= agent.now < 20 else capacity

    script = [{"at": 9, "until": 12, "fail": "L"}]
    scenario = one_link(8, 30, strategy="Rationing", duration=30, log_calls=True, events=script)
    run(scenario, "out", plugins=[Rationing])
    assert replay("out").complete
    calls = [row for row in events(Path("out")) if row["event"] == "arrival" and row["route"]]

    def most_at_once(start, end):
        later = [row for row in calls if start <= row["time"] < end]
        return max(sum(c["time"] <= row["time"] < c["time"] + c["holding"] for c in later) for row in later)

    assert (most_at_once(0, 9), most_at_once(10, 20), most_at_once(20, 30)) == (8, 1, 8)


@pytest.mark.parametrize("mechanism", ["xfg", "clearing", "double-auction"])
def test_over_sessions_the_time_runs_on_and_the_payoffs_add_up(mechanism):
    plugins, rows = watchers()
    changes = {"market.mechanism": mechanism, "market.sessions": 3, "agents": [{"strategy": "One"}]}
    result = run("triangle", "out", set=changes, plugins=plugins)
    ends = [row["time"] for row in events(Path("out")) if row["event"] in ("session", "close")]
    for agent in result.agents:
        assert [row[:2] for row in rows[agent["name"]]] == [("closed", pytest.approx(end)) for end in ends]
        assert rows[agent["name"]][-1][2] == pytest.approx(3 * agent["session_payoff"])
    assert not any("tick" in warning for warning in result.warnings)


def test_a_strategy_that_waits_for_ticks_outside_a_live_run_gets_a_warning():
    class Waiting(Strategy):
        def tick(self, agent):
            pass

    scenario = small({"A-B": 3}, {"A-B": 2}, agents=[{"role": "link", "strategy": "Waiting"}])
    assert check(scenario, plugins=[Waiting])["warnings"] == [
        "agents: Waiting has a `tick`, which only a live run calls"
    ]


def test_on_an_exchange_now_keeps_step_with_the_sessions_time():
    seen = []

    class Watcher(Strategy):
        def bid(self, value, agent):
            seen.append((agent.now, agent.time + 7 * (agent.session - 1)))

    market = {"mechanism": "double-auction", "params": {"duration": 7}, "sessions": 3}
    run(small({"A-B": 3}, {"A-B": 2}, market=market, agents=[{"strategy": "Watcher"}]), plugins=[Watcher])
    assert max(seen)[0] > 14
    assert all(math.isclose(*pair) for pair in seen)


@pytest.mark.parametrize("ticks", [1, 2])
def test_a_fork_repeats_a_failure_that_came_just_after_a_tick(ticks):
    class Remembering(Strategy):
        seen = 0

        def tick(self, agent):
            Remembering.seen += 1
            self.price = 0.1 if agent.free else 0.9

        def spot(self, costs, free, agent):
            return getattr(self, "price", 0.5)

    market = Market(one_link(50, 5, strategy="Remembering", duration=40), plugins=[Remembering])
    market.run_until(lambda: Remembering.seen == ticks)
    market.fail("L")
    market.env.run(until=market.env.now + 1)
    market.repair("L")
    assert market.fork().run().live == market.run().live


def test_a_param_that_is_named_tick_is_left_alone():
    class Ticked(Strategy):
        def __init__(self):
            self.tick = 0.01

        def spot(self, costs, free, agent):
            return self.tick

    assert run(one_link(2, 4, strategy="Ticked", duration=30), plugins=[Ticked]).live["payoffs"]["L"] > 0


def test_a_tick_that_fails_is_blamed_and_the_log_replays():
    class Broken(Strategy):
        def tick(self, agent):
            raise ValueError("no price")

    with pytest.raises(AgentError, match=r"test_standings.py:\d+: link agent L \(Broken\).*no price"):
        run(one_link(2, 4, strategy="Broken", duration=30), "out", plugins=[Broken])
    assert not replay("out").complete


@pytest.mark.parametrize(
    ("policy", "strategy", "is_read"),
    [("spot", None, False), ("spot", "linear", True), ("static", "linear", False), ("periodic", None, True)],
)
def test_an_interval_in_which_nobody_acts_gets_a_warning(policy, strategy, is_read):
    warnings = check(one_link(2, 4, strategy=strategy, policy=policy, duration=500, interval=3))["warnings"]
    assert any("live.interval has no effect" in warning for warning in warnings) != is_read
