"""A market among the user's own SimPy processes."""

from pathlib import Path

import pytest
import simpy
from samples import events, polska, small

from xfg.logs import replay
from xfg.market import Market, run
from xfg.scenarios import InputError

pytestmark = pytest.mark.compiled


def live(**more):
    """Return a small live scenario on a triangle, with these further keys in its `live` section."""
    section = {"policy": "periodic", "duration": 30, "interval": 5, "sample": 1, **more}
    return small({"A-B": 10, "B-C": 10, "A-C": 3}, {"A-C": 8, "A-B": 2, "B-C": 2}, live=section)


@pytest.mark.slow
def test_a_process_sees_every_trade():
    market = Market(polska(), "out")
    seen = []

    def watch():
        while trade := (yield market.next_trade()):
            seen.append((trade["round"], market.rounds))

    market.env.process(watch())
    result = market.run()
    assert seen == [(number, number) for number in range(1, result.rounds + 1)]
    assert result == run(polska())


@pytest.mark.parametrize("policy", ["static", "periodic", "continuous", "shared", "spot"])
def test_a_users_changes_are_logged_like_scripted_ones(policy):
    market = Market(live(policy=policy), "own")

    def meddle(env):
        yield env.timeout(7.3)
        market.fail("A-B")
        yield env.timeout(5)
        market.scale(1.5)
        yield env.timeout(5)
        market.repair("A-B")

    market.env.process(meddle(market.env))
    script = [{"at": 7.3, "fail": "A-B"}, {"at": 12.3, "scale": 1.5}, {"at": 17.3, "repair": "A-B"}]
    assert market.run().live == run(live(policy=policy, events=script), "scripted").live
    own, scripted = ([{**row, "check": 0} for row in events(Path(name))[1:]] for name in ("own", "scripted"))
    assert own == scripted
    assert replay("own").complete


def test_markets_share_an_environment_whose_clock_has_run():
    env = simpy.Environment(1000)
    markets = [Market(live(), env=env), Market("triangle", env=env)]
    env.run()
    assert markets[0].env is env
    assert env.now == 1030
    assert [market.run() for market in markets] == [run(live()), run("triangle")]


def test_the_order_at_equal_times():
    market = Market(live(events=[{"at": 10, "fail": "A-C"}]), "out")
    seen = []

    def look(env):
        yield env.timeout(10)
        seen.append([lsp for lsp in market.lsps if lsp["links"] == ["A-C"]])
        market.scale(2)

    market.env.process(look(market.env))
    market.run()
    names = [row["event"] for row in events(Path("out")) if row["time"] == 10]
    assert names[:4] == ["sample", "fail", "load", "revalue"]
    assert (names.count("revalue"), seen) == (1, [[]])


def test_changes_that_cannot_be_made():
    with pytest.raises(InputError, match="`live` section"):
        Market("triangle").fail("A-B")
    market = Market(live())
    with pytest.raises(InputError, match="did you mean `A-B`"):
        market.fail("A-BB")
    with pytest.raises(InputError, match="0 or more"):
        market.scale(-1)
    assert market.run() == run(live())
    with pytest.raises(RuntimeError, match="has ended"):
        market.repair("A-B")
