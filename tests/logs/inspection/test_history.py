"""The data frames of a replay's trades, quotes and prices."""

import pytest
from samples import polska

from xfg.logs import replay
from xfg.market import run

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("mechanism", ["xfg", "double-auction"])
def test_every_winning_quote_is_among_those_logged(mechanism):
    scenario = polska(
        agents=[{"strategy": "zic", "share": 0.5}], market={"mechanism": mechanism, "max_rounds": 80}
    )
    quiet = run(scenario, "quiet")
    logged = run(scenario, "logged", set={"market.log_quotes": True})
    assert quiet.agents == logged.agents
    winners, every = (replay(name).to_frames()["quotes"] for name in ("quiet", "logged"))
    assert len(every) > len(winners) > 160
    found = winners.merge(every, on=["agent", "side", "quote", "bandwidth"], how="left", indicator=True)
    assert (found["_merge"] == "both").all()


def test_a_call_auctions_bids_and_spends_are_logged():
    run("smith", "call", set={"market": {"mechanism": "vcg", "log_quotes": True}, "agents": []})
    quotes = replay("call").to_frames()["quotes"]
    assert (
        sorted(quotes[quotes.side == "bid"].price)
        == sorted(quotes[quotes.side == "ask"].price)
        == [*range(45, 196, 15)]
    )
    result = run("kelly", "spends", set={"market.sessions": 3, "market.log_quotes": True})
    spends = replay("spends").to_frames()["quotes"].query("side == 'spend' and session == 3")
    assert spends.quote.sum() == pytest.approx(result.agents[0]["payments"])


@pytest.mark.slow
def test_frames_stop_where_the_replay_does():
    result = run(polska(), "out")
    frames = replay("out", until=10).to_frames()
    assert frames["trades"]["round"].tolist() == [*range(1, 11)]
    prices = replay("out").to_frames()["prices"]
    assert (prices.price * prices.bandwidth).sum() > sum(row["payments"] for row in result.agents[:18]) > 0
