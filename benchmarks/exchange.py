"""The double auction: the time of whole runs, wakings a second, and efficiency on networks."""

import time
from statistics import mean, median
from typing import Any

from measure import header, row
from networks import mixed, sndlib

from xfg.agents import Agent, Shout, Strategy
from xfg.agents.kernels.switch import switch
from xfg.market import Market, run
from xfg.scenarios import load

_CASES = ("smith", "zic", 50), ("smith", "zip", 50), ("polska", "zip", 50), ("polska", "zip", 600)
"""Each timed run has a market, the strategy of all its traders, and the duration of a session."""
_SEEDS = 7
_STRATEGIES = ("truthful", "zic", "zip", "gd", "kaplan", "shaver")


class Plain(Strategy):
    """A plug-in that shades its quotes by a tenth."""

    def bid(self, value: float, agent: Agent) -> float:
        return 0.9 * value

    def ask(self, cost: float, agent: Agent) -> float:
        return 1.1 * cost


class Listening(Plain):
    """A plug-in that is also told of every shout, and does nothing about it."""

    def heard(self, shout: Shout, agent: Agent) -> None:
        pass


def _changes(strategy: str, **params: float) -> dict[str, Any]:
    return {"agents": [{"strategy": strategy}], "market.mechanism": "double-auction", "market.params": params}


def _whole_runs() -> None:
    header("Market", "Traders", "Duration", "Trades", "Milliseconds")
    for name, strategy, duration in _CASES:
        seconds = []
        trades = []
        for seed in range(_SEEDS + 1):
            start = time.perf_counter()
            trades.append(run(name, set=_changes(strategy, duration=duration), seed=seed).rounds)
            seconds.append(time.perf_counter() - start)
        # The first run loads the machine code, and does not count.
        row(name, f"`{strategy}`", duration, f"{mean(trades[1:]):,.0f}", f"{1000 * median(seconds[1:]):,.0f}")


def _wakings() -> None:
    names = (*_STRATEGIES, "Plain", "Listening")
    header("Millions of wakings a second", *(f"`{name}`" for name in _STRATEGIES), "Plug-in", "With `heard`")
    for market in ("smith", "polska"):
        scenario = load(market)
        rates = []
        agents = len(scenario.links) + len(scenario.aggregates)
        for name in names:
            wakings = 2_000_000 if name in _STRATEGIES else 40_000
            changes = {**_changes(name, duration=wakings / agents), "market.sessions": 1}
            times = []
            for _ in range(4):
                start = time.perf_counter()
                run(market, set=changes, plugins=[Plain, Listening])
                times.append(time.perf_counter() - start)
            rates.append(f"{wakings / median(times[1:]) / 1e6:.2g}")
        row(market, *rates)


def _networks() -> None:
    header(
        "Network", "Default duration", *(f"`{name}`" for name in _STRATEGIES[:3]), "`zip`: seconds a session"
    )
    for name, scenario in {
        "polska": load("polska").to_dict(),
        "polska, widths 1, 6 and 24": mixed(sndlib("polska", 195, 0.13)),
        "germany50": load("germany50").to_dict(),
        "carrier": load("carrier").to_dict(),
    }.items():
        shares = []
        seconds = {}
        duration = 0.0
        for strategy in _STRATEGIES[:3]:
            start = time.perf_counter()
            results = []
            for seed in range(3):
                market = Market(load(scenario, seed=seed, set={**_changes(strategy), "market.sessions": 3}))
                results.append(market.run())
                duration = market.env.now / 3
            seconds[strategy] = (time.perf_counter() - start) / 9
            shares.append(f"{mean(result.efficiency for result in results):.1%}")
        row(name, f"{duration:,.0f}", *shares, f"{seconds['zip']:.2f}")


def main() -> None:
    switch.mode = "compiled"  # Or the compiler might start while a case is timed.
    _whole_runs()
    _wakings()
    _networks()
