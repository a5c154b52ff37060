"""Seeded markets whose links have costs by unit, and their optimum from a program over every route."""

import random

import numpy as np
from crossed import small_market
from plain import Model
from scipy.optimize import Bounds, LinearConstraint, milp

from xfg.scenarios import load
from xfg.scenarios.terms import Terms


def rising_market(seed, most=8):
    """Most links list their costs, which are drawn, or tie with each other and with bids."""
    rng = random.Random(seed)
    scenario = small_market(rng, ("erlang-b", "fixed"), most)
    scenario["traffic"]["buyers"].append(
        {"name": "drawn", "from": "A", "to": "B", "quantity": 3, "values": {"uniform": [0.2, 2]}}
    )
    for place, link in enumerate(scenario["network"]["links"]):
        if place == 0 or rng.random() < 0.7:
            del link["cost"]
            tied = sorted(rng.choices([0, 0.1, 0.3, 0.4, 1, 2], k=link["capacity"]))
            link["costs"] = rng.choice([tied, {"uniform": [0, rng.choice([0.3, 1.5])]}])
    return scenario


def two_nodes(links, *buyers, **market):
    """Each link is a list of costs or a row; each buyer a list of values."""
    ends = {"from": "A", "to": "B"}
    rows = [row if isinstance(row, dict) else {"costs": row} for row in links]
    return {
        "network": {"links": [{"id": f"L{n}", **ends, **row} for n, row in enumerate(rows)]},
        "traffic": {"buyers": [{"name": f"b{n}", **ends, "values": one} for n, one in enumerate(buyers)]},
        "market": market,
    }


def terms_of(scenario, session=1):
    loaded = load(scenario)
    terms = Terms(loaded)
    for later in range(2, session + 1):
        terms.open_session(later, loaded.seed)
    return terms.present


def unit_costs(terms, link):
    return list(terms.unit_costs.get(link.id) or [terms.costs.get(link.id, 0.0)] * link.capacity)


def optimum(terms, whole=True, without=()):
    """The best revenue less cost, with a column for each route, each step and each link's unit."""
    model, rows = Model(terms), {link.id: row for row, link in enumerate(terms.links)}
    columns = [({rows[link.id]: -1}, cost, 1) for link in terms.links for cost in unit_costs(terms, link)]
    most = sum(link.capacity for link in terms.links)
    for row, key in enumerate(model.loads, len(rows)):
        step = model.step(key[2])
        for route in model.routes(key) if key not in without else ():
            columns.append(({row: -1, **{rows[link]: step for link in route}}, 0, np.inf))
        worth = [model.revenue(key, size) for size in range(0, most + 2 * step, step)]
        if key in terms.revenues:
            worth = np.multiply(worth, terms.revenues[key] / model.classes[key[2]].revenue)
        columns += [({row: 1}, -gain, 1) for gain in np.diff(worth)]
    matrix = np.zeros((len(rows) + len(model.loads), len(columns)))
    for index, (entries, _, _) in enumerate(columns):
        matrix[list(entries), index] = list(entries.values())
    _, costs, upper = zip(*columns, strict=True)
    found = milp(
        1e4 * np.array(costs),
        constraints=LinearConstraint(matrix, ub=0),
        integrality=np.full(len(costs), whole),
        bounds=Bounds(0, upper),
        options={"mip_rel_gap": 0},
    )
    return -found.fun / 1e4
