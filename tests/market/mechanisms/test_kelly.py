"""Checks the shares and payments of the `kelly` mechanism in cases that can be worked out by hand."""

import pytest

from xfg.agents import Strategy
from xfg.market import run

pytestmark = pytest.mark.compiled


class Spends(Strategy):
    def __init__(self, amounts):
        self.amounts = amounts

    def spend(self, values, capacity, price, agent):
        return self.amounts[agent.name.split("/")[1]]


def shares(amounts, pairs, **extra):
    buyers = [
        {"name": name, "from": pair[0], "to": pair[1], "value": 9, "quantity": 900}
        for name, pair in zip(amounts, pairs, strict=True)
    ]
    scenario = {
        "network": {"links": [{"from": a, "to": b, "capacity": 900} for a, b in ("AB", "BC")]},
        "traffic": {"buyers": buyers},
        "market": {"mechanism": "kelly"},
        "agents": [{"role": "lsp", "strategy": "Spends", "params": {"amounts": amounts}}],
    }
    result = run(scenario, set=extra, plugins=[Spends])
    return [row["bandwidth"] for row in result.aggregates], [row["payments"] for row in result.agents]


def test_one_link_is_shared_in_proportion():
    bandwidths, payments = shares({"a": 1, "b": 2, "c": 6}, ["AB", "AB", "BA"])
    assert bandwidths == [100, 200, 600]
    assert payments == pytest.approx([9, 0, -1, -2, -6])


def test_a_line_of_two_links_is_proportionally_fair():
    """Kelly's example: with equal spends the long route gets a third."""
    bandwidths, payments = shares({"long": 3, "left": 3, "right": 3}, ["AC", "AB", "BC"])
    assert bandwidths == [300, 600, 600]
    assert payments == pytest.approx([4.5, 4.5, -3, -3, -3])


def test_a_link_does_not_sell_under_its_cost():
    assert shares({"a": 10, "b": 30}, ["AB", "AB"], **{"network.default_cost": 0.1})[0] == [100, 300]
