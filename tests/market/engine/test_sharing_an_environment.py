"""Markets that share one SimPy environment do not affect each other."""

from pathlib import Path

import pytest
import simpy
from samples import polska, small

from xfg.market import Market, run

pytestmark = [pytest.mark.compiled, pytest.mark.slow]

SMALL_AND_LARGE = [
    ("triangle", "polska"),
    (small({"A-B": 4}, {"A-B": 3}, live={"duration": 9}), polska(live={"policy": "spot", "duration": 5})),
]


@pytest.mark.parametrize("scenarios", SMALL_AND_LARGE)
@pytest.mark.parametrize("first", [0, 1])
def test_a_small_and_a_large_market_each_end_as_alone(scenarios, first):
    env = simpy.Environment()
    markets = [Market(scenario, f"shared{n}", env=env) for n, scenario in enumerate(scenarios)]
    for n in (first, 1 - first):
        assert markets[n].run() == run(scenarios[n], f"alone{n}")
        shared, alone = (Path(f"{name}{n}/transactions.jsonl").read_bytes() for name in ("shared", "alone"))
        assert shared == alone
