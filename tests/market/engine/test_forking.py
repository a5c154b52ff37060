"""A fork, a copy or a pickle of a market goes on exactly as its original would."""

import copy
import pickle
import random
from pathlib import Path

import numpy as np
import pytest
import simpy
from samples import INPUTS, polska, random_market

from xfg.agents import Strategy
from xfg.logs import replay
from xfg.market import Market, run
from xfg.scenarios import load

pytestmark = pytest.mark.compiled

COPIES = [Market.fork, copy.deepcopy, lambda market: pickle.loads(pickle.dumps(market))]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36))
def test_a_fork_ends_exactly_as_its_original(seed):
    rng = random.Random(seed)
    live = seed % 2
    market = Market(random_market(seed, live))
    if live and rng.random() < 0.7:
        market.env.run(rng.choice([2, 3, 4.4]))
        market.fail("n2")
        market.env.run(rng.choice([5, 6, 9.1]))
    for _ in range(rng.randrange(8)):
        market.step()
    fork = COPIES[seed % 3](market)
    assert (fork.rounds, fork.lsps, fork.prices) == (market.rounds, market.lsps, market.prices)
    assert fork.run() == market.run()


@pytest.mark.slow
def test_a_fork_writes_the_same_log_and_leaves_its_original_alone():
    scenario = polska(live={"policy": "periodic", "duration": 20})
    market = Market(scenario, "original")
    market.env.run(12)
    same = market.fork("same")
    cut = market.fork("cut")
    cut.fail("Warsaw")
    assert cut.run().live["revenue_rate"] < same.run().live["revenue_rate"]
    assert market.run() == run(scenario)
    assert Path("same/transactions.jsonl").read_bytes() == Path("original/transactions.jsonl").read_bytes()
    assert replay("cut").complete


@pytest.mark.slow
@pytest.mark.parametrize("live", [None, {"duration": 20}])
def test_a_seed_changes_only_what_is_still_to_come(live):
    market = Market(polska(agents=[{"strategy": "zic"}], live=live))
    market.env.run(5)
    forks = [market.fork(f"out{index}", seed=seed) for index, seed in enumerate((1, 1, 2))]
    assert all(fork.lsps == market.lsps for fork in forks)
    again = forks[2].fork()
    first, second, third = (fork.run() for fork in forks)
    assert first == second != third == again.run()
    assert replay("out2").agents == third.agents


def test_a_running_process_cannot_be_copied():
    market = Market("triangle")

    def watcher():
        yield market.next_trade()

    market.env.process(watcher())
    for make in COPIES:
        with pytest.raises(RuntimeError, match="your process `watcher`"):
            make(market)
    market.step()
    market.step()
    assert market.fork().run() == market.run()


@pytest.mark.parametrize("kind", ["store", "event", "either"])
def test_a_process_that_waits_outside_the_queue_cannot_be_copied(kind):
    market = Market("triangle")
    store = simpy.Store(market.env)
    signal = market.env.event()

    def waiter():
        yield store.get() if kind == "store" else signal if kind == "event" else signal | store.get()

    market.env.process(waiter())
    market.step()
    for make in COPIES:
        with pytest.raises(RuntimeError, match="your process `waiter`"):
            make(market)
    assert Market("triangle").fork().rounds == 0
    store.put(1)
    signal.succeed()
    market.step()
    assert market.fork().run() == market.run()


@pytest.mark.parametrize("live", [None, {"duration": 5}])
@pytest.mark.parametrize("steps", range(4))
def test_a_market_with_starting_lsps_forks_from_its_first_moment(live, steps):
    market = Market(load(INPUTS / "rules/fork-with-start.yaml", set={"live": live, "market.sessions": 2}))
    for _ in range(steps):
        market.env.step()
    forks = [*(make(market) for make in COPIES), market.fork(seed=2).fork()]
    assert all(fork.lsps == market.lsps for fork in forks)
    assert all(fork.run() == market.run() for fork in forks[:3])


@pytest.mark.slow
def test_a_seed_may_be_any_integer_type():
    market = Market(polska(agents=[{"strategy": "zic"}]))
    market.step()
    assert market.fork("out", seed=np.int64(3)).run() == market.fork(seed=3).run()


def test_a_plug_in_that_does_not_repeat_is_found_out():
    rng = random.Random(1)

    class Fickle(Strategy):
        def bid(self, value, agent):
            return value * rng.uniform(0.9, 1)

    market = Market(polska(agents=[{"strategy": "Fickle"}]), plugins=[Fickle])
    market.step()
    with pytest.raises(RuntimeError, match="did not reach the same state"):
        market.fork()
