"""Calls that draw their own values: what they pay and earn, the fluid bound, and the audit."""

import math
from pathlib import Path

import numpy as np
import pytest
from one_link import exact_rates, most_welfare, one_link
from plain import Model
from samples import INPUTS, events, forge, random_scenario
from scipy.optimize import linprog

from xfg.agents import Strategy
from xfg.logs import AuditError, replay
from xfg.market import check, run
from xfg.scenarios import InputError, load
from xfg.scenarios.policies import POLICIES

pytestmark = pytest.mark.compiled

SIZES = pytest.mark.parametrize(("capacity", "offered"), [(2, 4), (10, 20), (5, 3)])


class ByOccupancy(Strategy):
    def __init__(self, prices):
        self.prices = np.array(prices)

    def spot(self, costs, free, agent):
        return self.prices[agent.capacity - free]


class ByTimeOfDay(Strategy):
    def spot(self, costs, free, agent):
        return 0.3 if agent.now % 1000 < 500 else 0.8


def arrivals(folder):
    return [row for row in events(Path(folder)) if row["event"] == "arrival"]


@pytest.mark.slow
@SIZES
@pytest.mark.parametrize("rise", [0, 0.4])
def test_prices_by_occupancy_earn_the_exact_profit_and_welfare(capacity, offered, rise):
    prices = np.linspace(0.45, 0.45 + rise, capacity).tolist()
    live = {"duration": 400_000 / offered, "interval": 1000}
    scenario = one_link(capacity, offered, strategy="ByOccupancy", params={"prices": prices}, **live)
    found = run(scenario, plugins=[ByOccupancy]).live
    profit, welfare = exact_rates(prices, offered)
    half_width = found["revenue_rate_ci"][1] - found["revenue_rate"]
    assert half_width < 0.01 * welfare
    assert found["revenue_rate"] == pytest.approx(welfare, abs=1.5 * half_width)
    assert found["payoffs"]["L"] == pytest.approx(profit, abs=1.5 * half_width)


@pytest.mark.slow
def test_a_monopoly_at_a_fixed_price():
    result = run(INPUTS / "live/monopoly.yaml")
    assert result.live["payoffs"]["L"] == pytest.approx(exact_rates([0.6] * 10, 20)[0], rel=0.01)
    assert result.warnings == []


@pytest.mark.slow
@SIZES
def test_prices_by_the_time_of_day_earn_the_mean_of_the_exact_profits(capacity, offered):
    scenario = one_link(capacity, offered, strategy="ByTimeOfDay", duration=61_000, warmup=1000, interval=100)
    profits = [exact_rates([price] * capacity, offered)[0] for price in (0.3, 0.8)]
    earned = run(scenario, plugins=[ByTimeOfDay]).live["payoffs"]["L"]
    assert earned == pytest.approx(np.mean(profits), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("capacity", "offered"), [(2, 4), (10, 20), (1, 10), (25, 40)])
def test_a_truthful_link_gets_nearly_the_most_welfare(capacity, offered):
    best = most_welfare(capacity, offered)
    live = {"duration": 400_000 / offered}
    assert run(one_link(capacity, offered, **live)).live["revenue_rate"] > 0.98 * best
    free = run(one_link(capacity, offered, policy="shared", **live)).live["revenue_rate"]
    assert free == pytest.approx(exact_rates([0] * capacity, offered)[1], rel=0.01)
    assert free < 0.88 * best


@pytest.mark.slow
@pytest.mark.parametrize("price", [0.5, 3, 30])
def test_exponential_values_against_the_erlang_formula(price):
    params = {"slope": 0, "intercept": price}
    scenario = one_link(6, 12, strategy="linear", params=params, duration=30_000, interval=1000)
    scenario["classes"][0]["call_value"] = {"exponential": 2}
    buying = 12 * math.exp(-price / 2)
    terms = [buying**n / math.factorial(n) for n in range(7)]
    carried = buying * (1 - terms[-1] / sum(terms))
    found = run(scenario).live
    assert found["payoffs"]["L"] == pytest.approx(carried * price, rel=0.02, abs=1e-3)
    assert found["revenue_rate"] == pytest.approx(carried * (price + 2), rel=0.02, abs=1e-3)


def test_every_policy_faces_the_same_calls_and_plans_by_their_mean():
    seen = []
    for policy in POLICIES:
        scenario = one_link(4, 6, policy=policy, duration=15, log_calls=True)
        result = run(scenario, policy)
        assert replay(policy).live["payoffs"] == result.live["payoffs"]
        seen.append([(row["time"], row["holding"], row["value"]) for row in arrivals(policy)])
        by_mean = run({**scenario, "classes": [{"name": "call", "revenue": 0.5}]})
        assert result.live["planned_revenue"] == by_mean.live["planned_revenue"]
    assert len(seen[0]) > 50
    assert all(calls == seen[0] for calls in seen)


def test_a_call_buys_just_when_its_route_costs_no_more_than_it_is_worth():
    params = {"slope": 0, "intercept": 0.6}
    run(one_link(100, 5, strategy="linear", params=params, duration=30, log_calls=True), "out")
    bought = [(row["value"] >= 0.6, row["route"] is not None) for row in arrivals("out")]
    assert set(bought) == {(True, True), (False, False)}


@pytest.mark.parametrize(("capacity", "offered"), [(2, 4), (10, 20), (30, 8), (3, 300)])
def test_the_fluid_bound_of_one_link_in_closed_form(capacity, offered):
    carried = min(capacity, offered)
    scenario = one_link(capacity, offered, policy="shared", duration=0.1)
    uniform = carried - carried**2 / (2 * offered)
    assert uniform * (1 - 1e-9) <= run(scenario).live["bound"] <= uniform * 1.002
    exponential = 2 * carried * (1 + math.log(offered / carried))
    scenario["classes"][0]["call_value"] = {"exponential": 2}
    assert exponential * (1 - 1e-9) <= run(scenario).live["bound"] <= exponential * 1.003


@pytest.mark.parametrize("seed", range(6))
def test_the_fluid_bound_of_a_network_against_a_linear_program(seed):
    """The program cuts each aggregate's calls into slices of nearly equal value."""
    written = random_scenario(seed, nodes=4, links=6, demands=8, capacity=10)
    tops = {row["name"]: 2 * row.pop("revenue") for row in written["classes"]}
    for row in written["classes"]:
        row["call_value"] = {"uniform": [0, tops[row["name"]]]}
    scenario = load(written | {"live": {"policy": "shared", "duration": 0.1}})

    model, slices = Model(scenario), 100
    flows = [(key, route) for key in model.loads for route in model.routes(key)]
    parts = [(key, tops[key[2]] * (n + 0.5) / slices) for key in model.loads for n in range(slices)]
    use = [
        [model.classes[key[2]].bandwidth * (link.id in route) for key, route in flows] + [0] * len(parts)
        for link in scenario.links
    ]
    served = [[-(key == own) for own, _ in flows] + [key == own for own, _ in parts] for key in model.loads]
    best = -linprog(
        [0] * len(flows) + [-value for _, value in parts],
        use + served,
        [link.capacity for link in scenario.links] + [0] * len(served),
        bounds=[(0, None)] * len(flows) + [(0, model.loads[key] / slices) for key, _ in parts],
    ).fun
    assert best * (1 - 1e-9) <= run(scenario).live["bound"] <= best * 1.002


@pytest.mark.parametrize(
    ("value", "words"),
    [(1.5, "outside the range"), (0.01, "pays more than it earns"), (0.999, "earnings are not those")],
)
def test_a_forged_value_is_found(value, words):
    params = {"slope": 0, "intercept": 0.2}
    run(one_link(9, 3, strategy="linear", params=params, duration=10, warmup=0, log_calls=True), "out")
    rows = events(Path("out"))
    next(row for row in rows if row.get("route"))["value"] = value
    with pytest.raises(AuditError, match=words):
        replay(forge(rows))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("call_value: 3", "give {uniform: .LOW, HIGH.} or {exponential: MEAN}"),
        ("call_value: {normal: 3}", "give {uniform"),
        ("call_value: {uniform: [0, 1], exponential: 1}", "give {uniform"),
        ("call_value: {uniform: [2, 1]}", "lower end"),
        ("call_value: {exponential: -1}", "0 or more"),
        ("call_value: {exponential: 1}, revenue: 1", "both `revenue` and `call_value`"),
        ("call_value: {exponential: 1}, valuation: Fixed", "makes no calls"),
    ],
)
def test_a_bad_call_value_is_refused_with_its_line(row, words):
    lines = [
        "network: {links: [{from: A, to: B, capacity: 2}]}",
        f"classes: [{{name: c, {row}}}]",
        "traffic: {demands: [{from: A, to: B, load: 1}]}",
    ]
    Path("bad.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"bad.yaml:2: class c: .*{words}"):
        load("bad.yaml")


def test_a_plan_uses_the_mean_and_says_so():
    scenario = {**one_link(2, 4), "live": None}
    scenario["classes"][0]["call_value"] = {"Uniform": ["1", 3]}
    [warning] = check(scenario)["warnings"]
    assert "only call_value's mean, 2, is used" in warning
    assert run(scenario).revenue == run({**scenario, "classes": [{"name": "call", "revenue": 2}]}).revenue
