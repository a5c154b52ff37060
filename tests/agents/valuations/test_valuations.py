"""The built-in valuations, against published tables and plain reference formulas."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain import erlang_b
from samples import small
from scipy.stats import binom

from xfg.agents import Demand
from xfg.agents.valuations import erlang
from xfg.agents.valuations.erlang_b import ContinuousErlangB, ErlangB
from xfg.agents.valuations.vbr import VariableBitRate
from xfg.logs import replay
from xfg.market import run

TWO_PERCENT_TABLE = [
    (3, 0.602),
    (5, 1.657),
    (9, 4.345),
    (15, 9.010),
    (31, 22.827),
    (51, 41.189),
    (89, 77.342),
]
"""Numbers of connections, each with the load in erlangs at which it blocks 2% of calls."""


@pytest.mark.parametrize(("connections", "load"), TWO_PERCENT_TABLE)
def test_blocking_matches_the_published_table(connections, load):
    assert erlang.blocking(load, connections) == pytest.approx(0.02, abs=2e-5)
    curve = ErlangB().curve(Demand(load, 4, 2.0), 0)
    assert 1 - curve[connections] / (2 * load) == pytest.approx(0.02, abs=2e-5)


@given(st.floats(0.01, 300), st.integers(1, 8), st.integers(0, 120))
def test_continuous_curve_matches_the_integral(load, width, bandwidth):
    demand = Demand(load, width, 1.0)
    valuation = ContinuousErlangB()
    curve = valuation.curve(demand, 0)
    bandwidth = min(bandwidth, len(curve) - 1, 40 * width)
    expected = load * (1 - erlang_b(load, bandwidth / width))
    assert curve[bandwidth] == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert valuation.revenue(bandwidth, demand) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_a_million_erlangs_is_stable():
    load = 1e6
    curve = ErlangB().curve(Demand(load, 1, 1.0), 0)
    gains = np.diff(curve)
    assert gains.min() > -1e-8
    assert np.diff(gains).max() < 1e-8
    assert curve[-1] == pytest.approx(load, rel=1e-13)
    # With as many connections as erlangs, 1/B = sqrt(πρ/2) + 2/3 + O(1/sqrt(ρ)).
    assert 1 / (1 - curve[10**6] / load) == pytest.approx((np.pi * load / 2) ** 0.5 + 2 / 3, abs=1e-3)


def test_part_of_a_connection_earns_nothing():
    demand = Demand(2.0, 6, 1.0)
    assert ErlangB().revenue(11, demand) == ErlangB().revenue(6, demand) == pytest.approx(2 / 3)


@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
@pytest.mark.parametrize(("alpha", "share"), [(1, 1 / 3), (2, 1 / (1 + 2**0.5))])
def test_the_long_flow_gets_its_fair_share(mechanism, alpha, share):
    classes = [{"name": "tcp", "valuation": "elastic", "params": {"alpha": alpha}}]
    scenario = small({"A-B": 300, "B-C": 300}, {"A-C": 1, "A-B": 1, "B-C": 1}, classes=classes)
    result = run(scenario, "out", set={"market.mechanism": mechanism})
    assert result.aggregates[0]["bandwidth"] == round(300 * share)
    assert replay("out").complete


def plain_vbr_connections(peaks, active, loss):
    """Return how many connections fit, by trying each number in turn against the binomial distribution."""

    def lost(n):
        senders = np.arange(n + 1)
        return (binom.pmf(senders, n, active) * (senders - peaks).clip(0)).sum() / (n * active)

    return next(n for n in itertools.count(1) if lost(n) > loss) - 1


@pytest.mark.parametrize(("mean", "loss"), [(1, 1e-3), (2.5, 1e-6), (10, 1e-6)])
def test_vbr_connections_follow_from_the_binomial(mean, loss):
    found = VariableBitRate(mean, loss=loss).connections(np.arange(40), Demand(5, 10, 1))
    assert found.tolist() == [plain_vbr_connections(peaks, mean / 10, loss) for peaks in range(40)]


@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
def test_the_bound_holds_for_vbr_which_is_not_concave(mechanism):
    classes = [{"name": "tv", "bandwidth": 10, "valuation": "vbr", "params": {"mean": 1, "loss": 1e-3}}]
    scenario = small({"A-X": 120, "B-X": 120, "X-C": 120}, {"A-C": 60, "B-C": 50}, classes=classes)
    result = run(scenario, "out", set={"market.mechanism": mechanism})

    def revenue(load, peaks):
        return load * (1 - erlang_b(load, plain_vbr_connections(peaks, 0.1, 1e-3)))

    assert revenue(60, 8) > 2 * revenue(60, 4)
    assert (
        result.revenue - 1e-9
        <= max(revenue(60, n) + revenue(50, 12 - n) for n in range(13))
        <= result.bound + 1e-9
    )
    assert replay("out").revenue == pytest.approx(
        sum(revenue(r["load"], r["bandwidth"] // 10) for r in result.aggregates)
    )
