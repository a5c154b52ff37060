"""What each policy reads, and the rules that hold under all of them."""

import re
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from samples import INPUTS, events, polska, small

from xfg.agents import GroupStrategy, Strategy
from xfg.logs import replay
from xfg.market import Market, check, run
from xfg.market.engine.live import live_calls
from xfg.market.engine.live.spot import reviews
from xfg.scenarios import InputError, load
from xfg.scenarios.policies import POLICIES

pytestmark = pytest.mark.compiled

WITHOUT_AUCTIONS = [name for name, policy in POLICIES.items() if not policy.has_lsps]
MARKET = {
    "mechanism": "double-auction",
    "params": {"duration": 4},
    "direct": "trade",
    "units": [2, 1],
    "min_profit": 0.9,
    "max_rounds": 0,
    "settlement": 1,
    "patience": 3,
    "sessions": 5,
    "start": [{"from": "A", "to": "B", "links": ["A-B"], "bandwidth": 2}],
    "log_quotes": True,
}
LIVE = {"interval": 3, "horizon": 2, "loads": "measured", "trade_cost": 0.1, "holding_cv": 3}


def one_link(policy, capacity=4, **live):
    """Return a live scenario in which 3 erlangs are offered to a single link."""
    return small({"A-B": capacity}, {"A-B": 3}, live={"policy": policy, "duration": 200, **live})


def ineffective_keys(warnings):
    """Return the dotted keys that the warnings say have no effect, sorted."""
    return sorted(found[1] for text in warnings if (found := re.search(r"(\w+\.\w+) has no effect", text)))


def test_each_ineffective_key_is_named_with_its_line():
    warnings = check(INPUTS / "rules/idle-settings.yaml")["warnings"]
    keys = ["max_rounds", "mechanism", "min_profit", "sessions", "start"]
    assert ineffective_keys(warnings) == [f"market.{key}" for key in keys]
    assert all("idle-settings.yaml:5: " in warning for warning in warnings)


@pytest.mark.parametrize("policy", WITHOUT_AUCTIONS)
def test_without_an_auction_the_market_section_changes_nothing(policy):
    given = run({**one_link(policy), "market": MARKET}, "given")
    usual = run(one_link(policy), "usual")
    assert ineffective_keys(given.warnings) == sorted(f"market.{key}" for key in MARKET)
    assert replace(given, warnings=usual.warnings) == usual
    assert events(Path("given")) == events(Path("usual"))


@pytest.mark.parametrize("policy", WITHOUT_AUCTIONS)
def test_a_mechanism_that_is_not_used_refuses_nothing(policy):
    scenario = polska(50, market={"mechanism": "vcg"}, live={"policy": policy, "duration": 5})
    assert ineffective_keys(check(scenario)["warnings"]) == ["market.mechanism"]


@pytest.mark.parametrize("policy", WITHOUT_AUCTIONS)
def test_a_budget_without_an_auction_is_named_and_changes_nothing(policy):
    result = run({**one_link(policy), "owners": [{"name": "poor", "role": "lsp", "budget": 0}]})
    assert any("owner poor: its budget has no effect" in warning for warning in result.warnings)
    assert result.live == run(one_link(policy)).live


@pytest.mark.parametrize("policy", POLICIES)
def test_live_keys_that_are_not_read_are_named_and_change_nothing(policy):
    unread = {key: value for key, value in LIVE.items() if key not in POLICIES[policy].reads}
    for scenario in (one_link(policy, **LIVE), load(one_link(policy, **LIVE)).to_dict()):
        assert ineffective_keys(check(scenario)["warnings"]) == sorted(f"live.{key}" for key in unread)
    assert run(one_link(policy, **unread)).live == run(one_link(policy)).live


@pytest.mark.parametrize("policy", POLICIES)
def test_a_scenario_that_spells_out_its_defaults_gets_no_warning(policy):
    scenario = load(one_link(policy, holding="lognormal", holding_cv=0.5))
    assert ineffective_keys(check(scenario.to_dict())["warnings"]) == []


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("revenue", "cost"), [(2.5, 0), (0.7, 0.1), (1e-3, 1e6)])
def test_a_run_whose_calls_are_all_dropped_in_the_warm_up_replays(policy, revenue, cost):
    changes = {"live.policy": policy, "classes.0.revenue": revenue, "network.links.0.cost": cost}
    result = run(INPUTS / "rules/false-audit.yaml", "out", set=changes)
    assert replay("out").live["payoffs"] == result.live["payoffs"]


def test_sessions_have_a_limit():
    assert load("triangle", set={"market.sessions": 1_000_000}).market.sessions == 1_000_000
    with pytest.raises(InputError, match=r"sessions.*the limit is 1,000,000"):
        load("triangle", set={"market.sessions": 1e12})


class Withholder(Strategy):
    def supply(self, capacity, agent):
        return 2


class Withholders(GroupStrategy):
    def supply(self, capacity, group):
        return np.minimum(capacity, 2)


@pytest.mark.parametrize("strategy", [Withholder, Withholders])
def test_a_link_that_withholds_on_the_spot_market_acts_as_a_smaller_one(strategy):
    live = {"log_calls": True, "events": [{"at": 50, "until": 60, "fail": "A-B"}]}
    rules = [{"role": "link", "strategy": strategy.__name__}]
    withheld = run({**one_link("spot", 40, **live), "agents": rules}, "withheld", plugins=[strategy])
    smaller = run(one_link("spot", 2, **live), "smaller")
    first, second = (
        [(row["time"], row.get("prices")) for row in events(Path(name)) if row["event"] == "arrival"]
        for name in ("withheld", "smaller")
    )
    assert first == second
    assert withheld.warnings == smaller.warnings
    assert replay("withheld").complete


def test_spot_prices_are_what_links_ask_now():
    class ByRoom(Strategy):
        def spot(self, costs, free, agent):
            return 1 / (1 + free)

    scenario = {**one_link("spot", log_calls=True), "agents": [{"role": "link", "strategy": "ByRoom"}]}
    market = Market(scenario, "watched", plugins=[ByRoom])
    seen = {}
    for now in np.arange(0.37, 100, 0.37).tolist():
        market.env.run(now)
        seen[now] = market.prices
    assert market.run() == run(scenario, "alone", plugins=[ByRoom])
    assert events(Path("watched")) == events(Path("alone"))
    calls = [row for row in events(Path("alone")) if row.get("route")]
    for now, prices in seen.items():
        free = 4 - sum(call["time"] < now < call["time"] + call["holding"] for call in calls)
        assert prices == {"A-B": pytest.approx(1 / (1 + max(1, free)))}


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_pausing_for_python_changes_nothing(policy, monkeypatch):
    scenario = polska(live={"policy": policy, "duration": 3, "sample": 1})
    usual = run(scenario)
    monkeypatch.setattr(live_calls, "_WORK_PER_BATCH", 30)
    monkeypatch.setattr(reviews, "_WORK_PER_BATCH", 1)
    assert run(scenario) == usual


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["static", "shared"])
def test_ctrl_c_stops_a_long_stretch_of_calls(policy):
    script = f"""
import signal
from xfg.market import Market, run
signal.signal(signal.SIGINT, signal.default_int_handler)
run({polska(live={"policy": policy, "duration": 1})})
market = Market({polska(live={"policy": policy, "duration": 1e8, "sample": 1e8, "warmup": 0})})
market.env.run(1)
print(flush=True)
market.run()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=5)[1]
        finally:
            process.kill()
