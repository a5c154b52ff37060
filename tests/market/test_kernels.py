"""Tests of compiled kernels against slow and obvious ways to get the same answers."""

import networkx as nx
import numpy as np
import pytest
from plain import Model
from samples import random_scenario

from xfg.agents.valuations.curves import Curves
from xfg.market.solvers.prices.route_sets import Searcher
from xfg.market.solvers.prices.schedules import Schedules
from xfg.market.state.book.hierarchy import Hierarchy, customise, sweep
from xfg.scenarios import load
from xfg.scenarios.topology import Topology, ints

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("seed", range(12))
def test_both_route_searches_equal_floyd_warshall(seed):
    scenario = load(random_scenario(seed, nodes=16, links=30, demands=200))
    topology = Topology(scenario)
    rng = np.random.default_rng(seed)
    cost = rng.choice([0, 0.5, 1, 2.25, 7, np.inf], len(topology.links))
    graph = Model(scenario).graph(dict(zip(topology.link_ids, cost, strict=True)))
    expected = nx.floyd_warshall_numpy(graph, topology.nodes)

    searcher = Searcher(topology)
    routes, least = searcher.cheapest(cost)
    assert np.array_equal(least, expected[searcher.pairs.source, searcher.pairs.target])
    assert np.array_equal(routes.along(cost), least[least < np.inf])

    hierarchy = Hierarchy.over(topology)
    swept = np.empty((16, 16))
    weight = np.empty((len(hierarchy.low), 2))
    customise(hierarchy, cost, weight)
    sweep(hierarchy, weight, np.arange(16), swept)
    assert np.array_equal(swept.T, expected)


@pytest.mark.parametrize("seed", range(5))
def test_schedules_are_concave_hulls(seed):
    points = np.append(0, np.random.default_rng(seed).exponential(size=14).cumsum())
    schedules = Schedules.of(
        Curves(points, ints([0]), ints([14]), ints([1]), np.zeros(1), np.zeros(1)), ints([0])
    )
    hull = [
        max(np.interp(n, [a, b], points[[a, b]]) for a in range(n + 1) for b in range(n, 15))
        for n in range(15)
    ]
    assert schedules.worth_of(np.arange(15.0), np.zeros(15, int)) == pytest.approx(hull)
