"""Tests of a public board that a mechanism runs itself."""

import pytest
from exchanges import trades

from xfg.logs import replay
from xfg.market import Mechanism, run

pytestmark = pytest.mark.compiled


class Shouting(Mechanism):
    """A mechanism that posts each agent's quote on a board, and makes no deal before time `passes`."""

    keeps_trading = False

    def __init__(self, passes=0):
        self.passes = passes

    def session_duration(self, auction):
        return 40

    def conduct(self, auction):
        board = auction.board()
        agents = [*auction.links, *auction.aggregates]
        while auction.env.now < 40:
            for place in auction.rng.permutation(len(agents)):
                agent = agents[place]
                quote = auction.quote(agent, "ask" if agent in auction.links else "bid")
                if quote and (deal := board.post(quote)) and auction.env.now >= self.passes:
                    yield auction.trade(deal, takes=0)
            yield auction.env.timeout(1)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["zip", "gd", "shaver"])
def test_the_classic_traders_work_on_a_board_of_your_own(strategy):
    changes = {"market.mechanism": "Shouting", "agents.0.strategy": strategy, "market.sessions": 4}
    result = run("smith", "out", set=changes, plugins=[Shouting])
    assert result.efficiency > 0.9
    assert not result.warnings
    assert replay("out").complete


def test_a_board_offers_again_the_deals_that_were_passed_over():
    changes = {"market": {"mechanism": "Shouting", "params": {"passes": 1}}, "agents": []}
    run("smith", "out", set=changes, plugins=[Shouting])
    assert [row["profit"] for row in trades("out")] == [150, 120, 90, 60, 30]
