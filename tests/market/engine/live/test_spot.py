"""The spot market earns about as much as is possible and is audited, and the fluid bound is right."""

from pathlib import Path

import numpy as np
import pytest
from plain import Model
from samples import events, forge, polska, random_scenario
from scipy.optimize import linprog

from xfg.agents import Strategy
from xfg.logs import AuditError, replay
from xfg.market import run
from xfg.scenarios import load

pytestmark = pytest.mark.compiled


def one_link(capacity, classes, **live):
    """Return a spot market on a single link. `classes` has each class's width, revenue and load."""
    return {
        "network": {"links": [{"from": "A", "to": "B", "capacity": capacity}]},
        "classes": [{"name": n, "bandwidth": b, "revenue": r} for n, (b, r, _) in enumerate(classes)],
        "traffic": {
            "demands": [{"from": "A", "to": "B", "class": n, "load": row[2]} for n, row in enumerate(classes)]
        },
        "live": {"policy": "spot", **live},
    }


def trunk_reservation(capacity, classes, reserved):
    """Return the exact revenue rate if the second class is refused unless it leaves `reserved` units free."""
    (b0, r0, a0), (b1, r1, a1) = classes
    states = [(i, j) for i in range(capacity + 1) for j in range(capacity + 1) if i * b0 + j * b1 <= capacity]
    index = {state: n for n, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for (i, j), n in index.items():
        admits = capacity - i * b0 - j * b1 - b1 >= reserved
        for state, rate in (((i + 1, j), a0), ((i, j + 1), a1 * admits), ((i - 1, j), i), ((i, j - 1), j)):
            if state in index:
                rates[n, index[state]] += rate
                rates[n, n] -= rate
    rates[:, 0] = 1
    return np.linalg.solve(rates.T, np.eye(len(states))[0]) @ [i * r0 + j * r1 for i, j in states]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("capacity", "classes"),
    [
        (20, [(1, 5, 10), (1, 1, 20)]),
        (20, [(1, 2, 8), (1, 1, 8)]),
        (5, [(1, 100, 1), (1, 10, 9)]),
        (30, [(1, 0.03, 40), (1, 0.01, 40)]),
        (24, [(4, 12, 3), (1, 1, 20)]),
        (24, [(1, 3, 12), (4, 4, 6)]),
    ],
)
def test_it_earns_what_the_best_trunk_reservation_does(capacity, classes):
    rates = [trunk_reservation(capacity, classes, reserved) for reserved in range(capacity + 1)]
    earned = run(one_link(capacity, classes, duration=60_000)).live["revenue_rate"]
    assert 0.99 * max(rates) < earned < 1.02 * max(rates)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.6, 1, 2])
def test_no_other_policy_does_better(scale):
    def rate(policy):
        changes = {"traffic.scale": 0.13 * scale, "live": {"policy": policy, "duration": 150, "warmup": 20}}
        return run(polska(), set=changes).live

    spot = rate("spot")
    best = max(rate(policy)["revenue_rate"] for policy in ("static", "shared"))
    assert spot["revenue_rate"] > best * (1.02 if scale >= 1 else 0.998)
    assert spot["bound_share"] > 0.985


@pytest.mark.slow
@pytest.mark.parametrize(("size", "width"), [(1, 1000), (200, 1)])
def test_prices_suit_any_capacity_and_width(size, width):
    """The first class alone could fill 80% of the link, and earns three times as much."""
    classes = [(width, 3e-6, 160 * size), (2 * width, 2e-6, 100 * size)]
    live = run(one_link(200 * size * width, classes, duration=20 + 400 / size, warmup=15)).live
    assert live["bound"] == pytest.approx(520e-6 * size, rel=1e-4)
    assert live["bound_share"] > 0.97


@pytest.mark.slow
def test_prices_follow_a_failure_and_a_change_of_load():
    script = [{"at": 40, "until": 80, "fail": "Gdansk-Warsaw"}, {"at": 120, "scale": 0.3}]
    result = run(polska(live={"policy": "spot", "duration": 160, "sample": 10, "events": script}), "out")
    prices = {row["time"]: row["prices"] for row in events(Path("out")) if row["event"] == "sample"}
    assert prices[70][0] == 0 < prices[110][0]
    assert prices[70][2] > 2 * prices[30][2]
    assert sum(prices[160]) < 0.01 * sum(prices[110])
    assert result.live["bound_share"] > 0.98


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_each_purchase_is_logged_and_audited(seed):
    live = {"policy": "spot", "duration": 40, "log_calls": True, "failures": [{"mtbf": 30, "mttr": 3}]}
    scenario = random_scenario(seed, live=live, agents=[{"role": "link", "strategy": "shade", "share": 0.5}])
    result = run(scenario, "out", set={"network.default_cost": 0.02 * (seed % 2)})
    assert replay("out").live["payoffs"] == result.live["payoffs"]
    assert min(result.live["payoffs"].values()) >= -1e-9
    quiet = run(
        scenario, set={"network.default_cost": 0.02 * (seed % 2), "live.log_calls": False, "live.sample": 7}
    )
    assert quiet.live["payoffs"] == result.live["payoffs"]


@pytest.mark.parametrize(
    ("price", "words"), [(0.5, "not those of the logged purchases"), (2, "more than it earns")]
)
def test_a_forged_price_is_found(price, words):
    run(one_link(9, [(1, 1, 3)], duration=20, warmup=0, log_calls=True), "out")
    rows = events(Path("out"))
    next(row for row in rows if row.get("route"))["prices"] = [price]
    with pytest.raises(AuditError, match=words):
        replay(forge(rows))


@pytest.mark.slow
def test_a_links_own_pricing_rule():
    class Reserve(Strategy):
        def spot(self, costs, free, agent):
            return np.where(free <= 4, 2.0, 0.25)

    classes = [(1, 5, 10), (1, 1, 20)]
    scenario = {**one_link(20, classes, duration=20_000), "agents": [{"role": "link", "strategy": "Reserve"}]}
    result = run(scenario, plugins=[Reserve])
    assert result.live["revenue_rate"] == pytest.approx(trunk_reservation(20, classes, 4), rel=0.01)
    assert result.live["payoffs"]["A>B/1"] == pytest.approx(0.75 * result.live["classes"][1]["revenue_rate"])
    assert result.warnings == []


def fluid_optimum(scenario, factor, down):
    """Return the best revenue rate of steady flows, with the loads scaled and one link down (or None)."""
    model = Model(scenario)
    columns = [(key, route) for key in model.loads for route in model.routes(key) if down not in route]
    width = {key: model.classes[key[2]].bandwidth for key in model.loads}
    use = [[width[key] * (link.id in route) for key, route in columns] for link in scenario.links]
    served = [[key == own for own, _ in columns] for key in model.loads]
    limits = [link.capacity for link in scenario.links] + [factor * load for load in model.loads.values()]
    return -linprog([-model.classes[key[2]].revenue for key, _ in columns], use + served, limits).fun


@pytest.mark.parametrize("seed", range(8))
def test_the_fluid_bound_is_the_mean_of_linear_programs(seed):
    scenario = load(random_scenario(seed, nodes=5, demands=20))
    link = scenario.links[0].id
    script = [{"at": 1, "until": 4, "scale": 3}, {"at": 8, "fail": link}]
    result = run(
        scenario, set={"network.direction": "shared", "live": {"duration": 10, "warmup": 2, "events": script}}
    )
    scenario = load(scenario, set={"network.direction": "shared"})
    parts = [(2, 3, None), (4, 1, None), (2, 1, link)]
    expected = sum(time * fluid_optimum(scenario, factor, down) for time, factor, down in parts) / 8
    assert result.live["bound"] == pytest.approx(expected, rel=1e-4)
