"""Tests the bound where links have costs by unit, and between two nodes."""

import random
import threading

import pytest
from rising import optimum, rising_market, terms_of, two_nodes, unit_costs
from samples import random_scenario

from xfg.market import run

pytestmark = pytest.mark.compiled


def shadow_prices(result):
    return [row["shadow_price"] for row in result.links]


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_is_the_optimum_in_fractions(seed):
    scenario = rising_market(seed, most=[4, 12, 40][seed % 3])
    best = optimum(terms_of(scenario), whole=False)
    assert run(scenario).bound == pytest.approx(best, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_tight_on_larger_networks(seed):
    scenario = random_scenario(seed, capacity=30)
    for traffic_class in scenario["classes"]:
        traffic_class["valuation"] = "erlang-b"
    for link in scenario["network"]["links"][1:]:
        link["costs"] = {"uniform": [0, [0.1, 1][seed % 2]]}
    assert run(scenario).bound == pytest.approx(optimum(terms_of(scenario), whole=False), rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_between_two_nodes_the_shadow_price_is_what_one_more_unit_adds(seed):
    rng = random.Random(seed)
    lists = [sorted(rng.choices(range(9), k=rng.randint(1, 3))) for _ in range(rng.randint(1, 3))]
    buyers = [sorted(rng.choices(range(1, 14), k=3), reverse=True) for _ in range(rng.randint(1, 3))]
    flat = {"capacity": rng.randint(0, 2), "cost": rng.randint(0, 9)}
    scenario = two_nodes([*lists, flat], *buyers)
    scenario["network"]["direction"] = rng.choice(["shared", "one-way"])
    result = run(scenario)
    assert result.bound == pytest.approx(optimum(terms_of(scenario)), abs=1e-9)
    for row, link in zip(scenario["network"]["links"], result.links, strict=True):
        wider = {**row, "costs": [*row["costs"], row["costs"][-1]]} if "costs" in row else None
        links = [wider or {**row, "capacity": row["capacity"] + 1}]
        links += [other for other in scenario["network"]["links"] if other is not row]
        more = optimum(terms_of(scenario | {"network": {"links": links}})) - result.bound
        assert link["shadow_price"] == pytest.approx(more, abs=1e-9)


def test_on_a_route_only_a_full_link_has_a_shadow_price():
    links = [{"from": "A", "to": "M", "costs": [1, 2]}, {"from": "M", "to": "B", "costs": [1, 3, 4, 9]}]
    scenario = two_nodes(links, [12, 10, 10])
    result = run(scenario, set={"market.mechanism": "clearing"})
    assert result.bound == pytest.approx(15)
    assert 10 - 4 - 2 - 1e-5 <= shadow_prices(result)[0] <= 10 - 3 - 2 + 1e-5
    assert shadow_prices(result)[1] == 0
    assert result.sessions[0]["equilibrium_price"] == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize(
    ("links", "values", "lowest", "highest"),
    [
        ([[1, 3, 8]], [10, 7, 2], 3, 7),
        ([[1, 3, 6]], [10, 7, 4], 4, 6),
        ([[1], [2]], [10, 7, 5], 5, 7),
        ([[1, 4, 4]], [10, 7, 2], 4, 4),
        ([{"capacity": 1, "cost": 2}, {"capacity": 1, "cost": 9}], [6], 2, 6),
    ],
)
def test_the_equilibrium_is_the_middle_and_clearing_charges_the_lowest(links, values, lowest, highest):
    (session,) = run(two_nodes(links, values, mechanism="clearing")).sessions
    assert session["equilibrium_price"] == pytest.approx((lowest + highest) / 2)
    assert session["mean_price"] == pytest.approx(lowest)


def test_each_direction_of_a_duplex_link_has_its_own_price():
    scenario = two_nodes([[1, 2]], [9, 8, 7], [5], mechanism="clearing")
    scenario["network"] |= {"direction": "duplex", "nodes": ["A", "B", "C"]}
    scenario["traffic"]["buyers"][1] |= {"from": "B", "to": "A"}
    scenario["traffic"]["buyers"].append({"name": "cut-off", "from": "A", "to": "C", "value": 50})
    result = run(scenario)
    assert result.bound == 14 + 4
    assert shadow_prices(result) == [5, 0]
    assert result.sessions[0]["equilibrium_price"] == pytest.approx((2 * 7.5 + 1.5) / 3)


def test_each_session_has_its_own_bound_and_two_nodes_need_no_thread(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    drawn = {"uniform": [1, 9]}
    scenario = two_nodes([{"capacity": 4, "costs": drawn, "count": 3}], drawn, sessions=4, redraw=True)
    scenario["traffic"]["buyers"][0] |= {"quantity": 4, "count": 3}
    for number, session in enumerate(run(scenario).sessions, 1):
        terms = terms_of(scenario, number)
        costs = sorted(cost for link in terms.links for cost in unit_costs(terms, link))
        values = sorted((value for buyer in terms.buyers.values() for value in buyer.values), reverse=True)
        assert session["bound"] == pytest.approx(
            sum(max(0, v - c) for v, c in zip(values, costs, strict=True))
        )


def test_each_session_of_links_in_series_has_its_own_bound():
    links = [{"from": a, "to": b, "capacity": 3, "costs": {"uniform": [1, 3]}} for a, b in ("AM", "MB")]
    scenario = two_nodes(links, [9, 9, 9], sessions=3, redraw=True)
    for number, session in enumerate(run(scenario).sessions, 1):
        terms = terms_of(scenario, number)
        costs = sum(sum(unit_costs(terms, link)) for link in terms.links)
        assert session["bound"] == pytest.approx(3 * 9 - costs, rel=1e-5)
