"""Checks that the simulation reproduces known results from the literature."""

from statistics import mean

import pytest

from xfg.market import check, run
from xfg.scenarios import load

pytestmark = [pytest.mark.compiled, pytest.mark.slow]


def sessions(strategy, mechanism, seeds):
    changes = {"agents.0.strategy": strategy, "market.mechanism": mechanism}
    results = [run("smith", seed=seed, set=changes) for seed in range(seeds)]
    return lambda key, part: mean(row[key] for result in results for row in result.sessions[part])


EARLY = slice(3)
LATE = slice(-3, None)


@pytest.mark.parametrize("mechanism", ["double-auction", "xfg"])
def test_zip_converges_on_the_equilibrium(mechanism):
    average = sessions("zip", mechanism, 6)
    assert average("alpha", LATE) < 3 < average("alpha", EARLY)
    assert average("efficiency", LATE) > 0.97
    assert average("mean_price", LATE) == pytest.approx(120, abs=2)


def test_zic_is_efficient_without_learning():
    average = sessions("zic", "double-auction", 12)
    assert average("efficiency", slice(None)) >= 0.93
    assert average("alpha", LATE) > 0.8 * average("alpha", EARLY) > 10


@pytest.mark.parametrize("n", [2, 10, 100])
def test_kelly_loses_what_johari_and_tsitsiklis_say(n):
    weak = {"traffic.buyers.1.count": n, "traffic.buyers.1.value": n / (2 * n - 1), "market.sessions": 80}
    assert run("kelly", set=weak).efficiency == pytest.approx((3 * n - 1) / (4 * n - 2), abs=0.001)


def test_price_takers_lose_nothing_under_kelly():
    assert run("kelly", set={"agents": [], "market.sessions": 1}).efficiency > 0.9999


def test_a_spend_that_nobody_asks_for_is_warned_of():
    assert "never asks for" in check(load("kelly", set={"market.mechanism": "xfg"}))["warnings"][0]
