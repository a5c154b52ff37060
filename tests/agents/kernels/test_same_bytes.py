"""Plain Python and machine code give the same bytes, also if a run changes between them at any call."""

from pathlib import Path

import pytest
from crossed import EVERY_MARKET, PLUGINS, crossed
from samples import random_market

from xfg.market import run
from xfg.scenarios.policies import POLICIES

pytestmark = [pytest.mark.compiled, pytest.mark.slow]


def assert_same_bytes(scenario, kernels_run):
    files = []
    for way in ("compiled", "plain", "mixed"):
        kernels_run(way)
        run(scenario, way, plugins=PLUGINS)
        files.append({path.name: path.read_bytes() for path in Path(way).iterdir()})
    assert "transactions.jsonl" in files[0]
    assert files[0] == files[1] == files[2]


@pytest.mark.parametrize("seed", range(2 * len(POLICIES) * len(EVERY_MARKET)))
def test_every_market_under_every_policy(seed, kernels_run):
    assert_same_bytes(crossed(seed), kernels_run)


@pytest.mark.parametrize("seed", range(12))
def test_larger_networks(seed, kernels_run):
    scenario = random_market(seed, live=seed % 2)
    if "live" in scenario:
        scenario["live"] |= {"duration": 6, "holding": "lognormal"}
    assert_same_bytes(scenario, kernels_run)
