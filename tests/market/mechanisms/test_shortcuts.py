"""The call auction's shortcuts give the same log as its general methods."""

import math
import random
from pathlib import Path

import pytest

from xfg.market import run
from xfg.market.mechanisms.clearing import allocator, call_auction, least_squares

pytestmark = pytest.mark.compiled

SHAPES = (["AB"], ["AB"], ["AB", "AB"], ["AB", "BC"], ["AB", "BC", "AC"])


def tiny_market(seed):
    """Return a random market of a few links and buyers. For odd seeds its values are whole, and often tie."""
    rng = random.Random(seed)
    pairs = rng.choice(SHAPES)

    def worth(top):
        return rng.randint(0, top) if seed % 2 else {"uniform": [0, top]}

    links = [{"from": a, "to": b, "capacity": rng.randint(1, 4), "cost": worth(2)} for a, b in pairs]
    buyers = [
        {"name": name, "from": "A", "to": pairs[-1][1], "value": worth(6), "quantity": rng.randint(1, 3)}
        for name in "bcde"[: rng.randint(1, 4)]
    ]
    return {
        "seed": seed,
        "network": {"links": links, "direction": rng.choice(["shared", "duplex"])},
        "traffic": {"buyers": buyers, "demands": [{"from": "A", "to": "B", "load": 2}][: rng.random() < 0.3]},
        "market": {
            "mechanism": "clearing",
            "sessions": 2,
            "params": {"pricing": rng.choice(["uniform", "bid"])},
        },
        "agents": [{"strategy": "zic"}][: rng.random() < 0.3],
    }


@pytest.mark.parametrize("seed", range(80))
def test_the_log_is_that_of_the_long_way(seed, monkeypatch, forget):
    run(tiny_market(seed), "short")
    forget()
    monkeypatch.setattr(call_auction, "equilibrium_of_one_good", lambda *_: None)
    monkeypatch.setattr(least_squares, "_solve_link_by_link", lambda _: None)
    monkeypatch.setattr(allocator.Allocator, "missed", property(lambda _: math.inf, lambda *_: None), False)
    run(tiny_market(seed), "long")
    assert Path("short/transactions.jsonl").read_bytes() == Path("long/transactions.jsonl").read_bytes()


def test_one_link_needs_no_search_and_no_solver(monkeypatch):
    monkeypatch.delattr("xfg.market.solvers.prices.search.advance")
    monkeypatch.delattr(least_squares, "_solve_by_highs")
    values = {"a": 5, "b": 9, "c": 3}
    buyers = [{"name": name, "from": "A", "to": "B", "value": value} for name, value in values.items()]
    network = {"links": [{"from": "A", "to": "B", "capacity": 1}]}
    result = run({"network": network, "traffic": {"buyers": buyers}, "market": {"mechanism": "clearing"}})
    assert (result.revenue, result.sessions[0]["mean_price"]) == (9, 5)
