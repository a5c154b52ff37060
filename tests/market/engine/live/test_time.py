"""The unit of time changes nothing, and intervals mean what they say."""

import random
import re

import pytest
from plain import erlang_b
from samples import INPUTS, random_scenario

from xfg.market import check, run
from xfg.scenarios import load

pytestmark = pytest.mark.compiled

SEEDS = 300


@pytest.mark.slow
def test_one_model_in_two_units_of_time():
    a, b = (run(INPUTS / f"running/time-unit-{name}.yaml").live["revenue_rate"] for name in "ab")
    assert a == pytest.approx(b, rel=1e-9) == pytest.approx(32.6, abs=0.5)


def timed(seed, unit):
    """Return a random live scenario in a given unit of time, in which many events fall at equal times."""
    rng = random.Random(seed)
    scenario = random_scenario(seed)

    def time(*choices):
        return float(f"{rng.choice(choices) * unit:.15g}")

    for traffic_class in scenario["classes"]:
        traffic_class.update(valuation="erlang-b", holding_time=time(0.7, 1, 0.3))
    scenario["live"] = {
        "policy": rng.choice(["static", "periodic", "periodic", "continuous", "shared", "spot"]),
        "duration": time(42, 35),
        "interval": time(0.7, 2.1, 7),
        "sample": time(0.7, 1.4),
        "loads": rng.choice(["true", "measured"]),
        "holding": rng.choice(["exponential", "fixed", "lognormal"]),
        "trade_cost": time(0, 0.01),
        "events": [
            {"at": time(7, 4.9), "until": time(21, 14.7), "fail": "n0"},
            {"at": time(6.3, 7), "scale": 2},
        ],
        "profiles": [{"period": time(4.2, 2.1), "shift": time(0, 6.3, 0.7, -12.6), "factors": [1, 0.1, 1.5]}],
        "failures": [{"mtbf": time(90), "mttr": time(3)}],
    }
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_rescaling_time_changes_nothing(seed):
    base, scaled = (run(timed(seed, unit)) for unit in (1, [0.1, 3600, 1 / 60 * 3, 1e-7][seed % 4]))
    assert (base.lsps, base.rounds) == (scaled.lsps, scaled.rounds)
    for key in (
        "offered",
        "blocked",
        "dropped",
        "trades",
        "revenue_rate",
        "net_revenue_rate",
        "bound",
        "payoffs",
    ):
        assert scaled.live[key] == pytest.approx(base.live[key], rel=1e-7, abs=1e-7)


def followed_advice(scenario):
    """Return the scenario with the warm-up and the duration that its warning asks for."""
    (warning,) = check(scenario)["warnings"]
    warmup, duration = re.search(r"too short.*warmup: (\S+) and duration: (\S+) would do", warning).groups()
    longer = load(scenario, set={"live.warmup": warmup, "live.duration": duration})
    assert longer.warnings == []
    return longer


def test_a_short_run_is_warned_of():
    assert followed_advice(INPUTS / "running/short-run.yaml").live["duration"] > 18_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("capacity", "erlangs", "holding"),
    [
        (200, 200, "exponential"),
        (20, 15, "fixed"),
        (20, 15, "lognormal"),
        (30, 18, "exponential"),
        (2, 0.2, "exponential"),
    ],
)
def test_the_shortest_run_with_no_warning_covers_erlang_b(capacity, erlangs, holding):
    scenario = followed_advice(
        {
            "network": {"links": [{"from": "A", "to": "B", "capacity": capacity}]},
            "traffic": {"all_pairs": {"load": erlangs}},
            "live": {"duration": 2, "holding": holding, "sample": 1e9, "policy": "shared"},
        }
    )
    runs = [run(scenario.reseeded(seed)).live for seed in range(SEEDS)]
    blocking = erlang_b(erlangs, capacity)
    for key, true in (("blocking_ci", blocking), ("revenue_rate_ci", erlangs * (1 - blocking))):
        assert sum(live[key][0] <= true <= live[key][1] for live in runs) >= 0.9 * SEEDS
