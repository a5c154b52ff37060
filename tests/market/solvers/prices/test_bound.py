"""Checks the bound and its shadow prices against a plain reference model."""

from pathlib import Path

import pytest
from plain import Model
from samples import random_scenario, small

from xfg.market import run
from xfg.market.solvers.cores import limited_to
from xfg.scenarios import load

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("seed", range(40))
def test_bound_follows_from_the_prices_and_is_the_least(seed):
    scenario = load(random_scenario(seed, links=8, capacity=[6, 24, 200][seed % 3]))
    result = run(scenario)
    model = Model(scenario)
    prices = {row["id"]: row["shadow_price"] for row in result.links}
    assert min(prices.values()) >= 0
    assert result.bound == pytest.approx(model.bound(prices), rel=1e-6, abs=1e-7)
    assert result.bound == pytest.approx(model.split_optimum(), rel=1e-5, abs=1e-6)


def test_shadow_price_lies_between_the_last_and_the_next_gain():
    result = run(small({"A-B": 2, "B-C": 1000}, {"A-C": 1}))
    tight, slack = (row["shadow_price"] for row in result.links)
    assert 1 / 5 - 1 / 16 - 1e-6 <= tight <= 1 / 2 - 1 / 5 + 1e-6
    assert slack == 0


@pytest.mark.slow
def test_a_million_erlangs():
    result = run(small({"A-B": 10**6, "B-C": 10**6}, {"A-B": 3e5, "A-C": 1e6, "B-C": 3e5}))
    assert result.efficiency > 0.9999


@pytest.mark.slow
def test_the_number_of_cores_changes_no_byte(forget):
    scenario = random_scenario(1, nodes=220, links=500, demands=600, market={"mechanism": "clearing"})
    for cores in (1, 3):
        forget()
        with limited_to(cores):
            run(scenario, f"on-{cores}")
    for name in ("result.json", "transactions.jsonl"):
        assert Path("on-1", name).read_bytes() == Path("on-3", name).read_bytes()
