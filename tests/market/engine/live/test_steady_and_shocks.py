"""Buyers, steady traffic and shocks in live runs, against figures that can be worked out by hand."""

import re
from pathlib import Path

import pytest
from one_link import one_link
from samples import events, forge, small

from xfg.logs import AuditError, replay
from xfg.market import check, run, run_failures
from xfg.scenarios import InputError, load
from xfg.scenarios.policies import POLICIES

pytestmark = pytest.mark.compiled

WITH_LSPS = [name for name, policy in POLICIES.items() if policy.has_lsps]
WITHOUT_LSPS = [name for name, policy in POLICIES.items() if not policy.has_lsps]
STEADY = [{"name": "flow", "valuation": "fixed", "revenue": 2}]
BUYER = {"name": "b", "from": "A", "to": "B", "values": [5, 3, 1]}


def steady(policy, load=4, **live):
    settings = {"policy": policy, "duration": 10, "warmup": 0, **live}
    return small({"A-B": 6}, {"A-B": load}, classes=STEADY, live=settings)


def buyer(policy, **live):
    scenario = small({"A-B": 2}, {}, live={"policy": policy, "duration": 10, "warmup": 0, **live})
    return {**scenario, "traffic": {"buyers": [BUYER]}}


@pytest.mark.parametrize("policy", WITH_LSPS)
def test_a_buyer_earns_the_value_of_what_it_holds(policy):
    result = run(buyer(policy, events=[{"at": 2, "until": 5, "fail": "A-B"}]), "out")
    live = result.live
    assert (live["revenue_rate"], live["bound"]) == pytest.approx((0.7 * 8, 0.7 * 8))
    assert live["blocking"] == pytest.approx(1 - 0.7 * 8 / 9)
    assert [(row["name"], row["offered"]) for row in live["classes"]] == [("buyers", 0)]
    assert sum(live["payoffs"].values()) == pytest.approx(0.7 * 8)
    assert replay("out").live["payoffs"] == live["payoffs"]
    assert result.warnings == []


@pytest.mark.parametrize(
    ("policy", "carried"), [("static", 4), ("periodic", (4 + 6 * 3) / 4), ("continuous", 6)]
)
@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
def test_steady_traffic_follows_its_load(policy, carried, mechanism):
    """The load is 4, then 8 from time 3, and then 1 from time 7. `periodic` follows it from time 4."""
    script = [{"at": 3, "until": 7, "scale": 2}, {"at": 7, "scale": 0.25}]
    interval = {"interval": 2} if policy == "periodic" else {}
    live = run(steady(policy, events=script, **interval), "out", set={"market.mechanism": mechanism}).live
    assert live["revenue_rate"] == pytest.approx(2 * (0.3 * 4 + 0.4 * carried + 0.3 * 1))
    assert live["bound"] == pytest.approx(2 * (0.3 * 4 + 0.4 * 6 + 0.3 * 1))
    assert replay("out").live["payoffs"] == live["payoffs"]


def test_huge_steady_volumes_take_no_longer():
    scenario = steady("continuous", load=4e9, interval=1, events=[{"at": 5, "scale": 0.5}])
    live = run(scenario, set={"network.links.0.capacity": 6e9, "market.direct": "trade"}).live
    assert live["revenue_rate"] == pytest.approx(2 * 3e9)


@pytest.mark.parametrize("policy", WITH_LSPS)
def test_calls_share_a_link_with_a_buyer(policy):
    scenario = one_link(
        5, 2, policy=policy, duration=20, log_calls=True, matrices={"every": 5, "series": [[]]}
    )
    scenario["traffic"]["buyers"] = [BUYER]
    scenario["live"]["matrices"]["series"] = [[{"from": "A", "to": "B", "load": n}] for n in (1, 3)]
    live = run(scenario, "out").live
    calls, buyers = live["classes"]
    assert (buyers["revenue_rate"], buyers["blocking"]) == pytest.approx((9, 0))
    assert re.search(r"Without calls.*\nbuyers +0.00% +9 ", run(scenario).summary())
    assert live["blocking"] == calls["blocking"] == calls["blocked"] / calls["offered"]
    assert replay("out").complete


@pytest.mark.parametrize("policy", WITHOUT_LSPS)
@pytest.mark.parametrize(
    ("lines", "line"),
    [
        (["traffic:", "  buyers: [{name: b, from: A, to: B, value: 1}]"], 4),
        (["traffic: {demands: [{from: A, to: B, load: 1}]}", "classes: [{name: c, valuation: fixed}]"], 4),
    ],
)
def test_a_policy_without_lsps_refuses_traffic_that_makes_no_calls(policy, lines, line):
    start = ["network: {links: [{from: A, to: B, capacity: 2}]}", f"live: {{policy: {policy}, duration: 5}}"]
    Path("bad.yaml").write_text("\n".join(start + lines))
    with pytest.raises(InputError, match=f"bad.yaml:{line}: .*no calls, and the {policy} policy has no LSPs"):
        load("bad.yaml")


def test_a_change_of_load_leaves_buyers_alone_and_says_so():
    result = run(buyer("periodic", events=[{"at": 2, "scale": 0}]))
    assert result.live["revenue_rate"] == pytest.approx(8)
    assert any("event 1 has no effect on buyers" in warning for warning in result.warnings)


@pytest.mark.parametrize("policy", WITH_LSPS)
def test_shocks_change_a_buyers_values_and_a_links_cost_at_their_times(policy):
    shocks = [
        {"at": 7, "role": "link", "shift": 0.5},
        {"at": 0, "role": "lsp", "scale": 2},
        {"at": 4, "role": "lsp", "shift": -1},
    ]
    result = run(buyer(policy), "out", set={"market.shocks": shocks})
    live = result.live
    assert live["planned_revenue"] == 16
    assert (live["revenue_rate"], live["cost_rate"]) == pytest.approx((0.4 * 16 + 0.6 * 14, 0.3 * 1))
    assert live["bound_share"] == pytest.approx(1)
    assert (result.revenue, result.cost) == pytest.approx((14, 1))
    assert replay("out").live["payoffs"] == live["payoffs"]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_shock_changes_the_values_of_later_calls_and_nothing_else_about_them(policy):
    scenario = one_link(50, 6, policy=policy, duration=12, warmup=0, log_calls=True)
    shocks = [{"at": 4, "role": "lsp", "shift": -0.3}, {"at": 8, "scale": 3}, {"at": 8, "shift": 0.05}]
    run(scenario, "plain")
    result = run(scenario, "shocked", set={"market.shocks": shocks})
    assert replay("shocked").live["payoffs"] == result.live["payoffs"]
    assert result.live["cost_rate"] > 0

    plain, shocked = (
        [row for row in events(Path(name)) if row["event"] == "arrival"] for name in ("plain", "shocked")
    )
    assert [row["time"] for row in shocked] == [row["time"] for row in plain]
    for before, after in zip(plain, shocked, strict=True):
        value = max(0, before["value"] - 0.3) if before["time"] > 4 else before["value"]
        assert after["value"] == pytest.approx(3 * value + 0.05 if before["time"] > 8 else value)
    # Nothing is scarce, so the bound takes all calls, and those worth less than the link's cost gain nothing.
    assert result.live["bound"] == pytest.approx(6 * (0.5 + 0.7**2 / 2 + 3 * 0.7**2 / 2) / 3, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1000, 0.01])
def test_truthful_prices_soon_follow_a_shock_far_from_the_first_values(factor):
    shocks = [{"at": 500, "role": "lsp", "scale": factor}]
    scenario = one_link(10, 20, duration=800, warmup=520)
    shocked = run(scenario, set={"market.shocks": shocks}).live
    assert shocked["revenue_rate"] == pytest.approx(factor * run(scenario).live["revenue_rate"], rel=0.02)


@pytest.mark.parametrize(
    ("shock", "live", "words"),
    [
        ({"session": 1}, {"duration": 10}, "has no effect in a live run; give `at`"),
        ({"at": 1}, None, "has no effect without a `live` section"),
        ({"at": 10}, {"duration": 10}, "it comes at 10, when the run is over"),
    ],
)
def test_a_shock_that_never_strikes_gets_a_warning(shock, live, words):
    scenario = {**buyer("static"), "live": live}
    result = run(scenario, set={"market.shocks": [{**shock, "scale": 2}]})
    assert [words in warning for warning in result.warnings] == [True]
    assert result.revenue == 8


def test_a_shock_needs_one_time():
    for shock in ({}, {"at": 1, "session": 1}):
        with pytest.raises(InputError, match="give one of session, at"):
            check({**buyer("static"), "market": {"shocks": [{**shock, "scale": 2}]}})


@pytest.mark.parametrize(("change", "words"), [({"shock": 1}, "no such shock"), (None, "shock 1 is missing")])
def test_a_forged_shock_is_found(change, words):
    shocks = [{"at": 2, "role": "lsp", "scale": 2}, {"at": 4, "role": "lsp", "scale": 3}]
    run(one_link(2, 1, duration=5), "out", set={"market.shocks": shocks})
    rows = events(Path("out"))
    shock = next(row for row in rows if row["event"] == "shock")
    shock |= change or {"event": "revalue"}
    with pytest.raises(AuditError, match=words):
        replay(forge(rows))


@pytest.mark.usefixtures("no_workers")
def test_failures_are_worked_out_before_any_shock_in_time():
    scenario = load(steady("static"), set={"market.shocks": [{"at": 1, "role": "lsp", "scale": 2}]})
    run_failures(scenario, "out")
    assert "market.shocks: failures are worked out for the plan alone" in Path("out/study.json").read_text()
    assert replay("out/before").revenue == 8
