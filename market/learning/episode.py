"""One run of a market, in which some agents are steered from outside."""

import math
import os
from dataclasses import replace

import numpy as np

from ...agents.agent import Agent
from ...agents.quotes import mark
from ...agents.strategies.strategy import Strategy
from ...agents.tape import Shout, Trade
from ...scenarios.scenario import Scenario
from ...scenarios.topology import Floats, ints
from ..market import Market
from ..plugins.catalogue import Plugin

OBSERVED = ("value", "cost", "can_sell", "holdings", "own_price", "market_price", "pauses", "session")
STRATEGY = "Learner"


def with_learners(scenario: Scenario, names: list[str]) -> Scenario:
    return replace(
        scenario, agents=[*scenario.agents, {"strategy": STRATEGY, "agent": names, "override": True}]
    )


def _learner(episode: "Episode") -> type[Strategy]:
    class Learner(Strategy):
        def bid(self, value: float, agent: Agent) -> float:
            episode.due |= agent.duration is not None  # It has woken, and its quote may be refused.
            return value * (1 - episode.margins[agent.name][0])

        def ask(self, cost: float, agent: Agent) -> float:
            episode.due |= agent.duration is not None
            margin = episode.margins[agent.name][1]
            return cost + margin * (max(0.0, agent.ceiling - cost) if margin > 0 else cost)

        def traded(self, trade: Trade, agent: Agent) -> None:
            price = trade.price if agent.role == "lsp" else trade.link_prices[trade.route.index(agent.name)]
            episode.own_price[agent.name], episode.due = price / trade.bandwidth, True

        def heard(self, shout: Shout, agent: Agent) -> None:
            if shout.trade:
                episode.market_price, episode.pauses[agent.name] = shout.trade.price / shout.bandwidth, 0
            episode.due = episode.due or shout.name == agent.name

        def passed(self, agent: Agent) -> None:
            episode.pauses[agent.name] += 1
            episode.due = True

        def closed(self, surplus: float, agent: Agent) -> None:
            episode.banked[agent.name] += episode.payoff(agent.name)
            episode.due = episode.between_sessions = True

    return Learner


class Episode:
    """It runs until the learners' quotes have been put to use: one traded or shouted, or nothing crossed."""

    def __init__(
        self, scenario: Scenario, names: list[str], out: os.PathLike[str] | None, plugins: list[Plugin]
    ) -> None:
        self.margins = dict.fromkeys(names, (0.0, 0.0))
        self.own_price, self.pauses = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0)
        self.market_price = 0.0
        self.banked, self._rewarded = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)
        """The payoffs of the sessions that have closed, and the sum of the rewards given."""
        self.due = self.between_sessions = False
        self.market = Market(with_learners(scenario, names), out, plugins=[*plugins, _learner(self)])
        self._floor, self._auctioneer = self.market._floor, self.market._auctioneer
        self._numbers = {
            name: number
            for number, (_, name) in enumerate(self._floor.traders.names())
            if name in self.margins
        }
        self._floor.holdings.follow({"event": "revalue"})  # Works out the opening values, to be observed.

    @property
    def over(self) -> bool:
        return self._auctioneer.held == self.market.scenario.market.sessions

    def payoff(self, name: str) -> float:
        return self._floor.account(self._numbers[name]).payoff

    def advance(self, margins: dict[str, tuple[float, float]]) -> dict[str, float]:
        """Returns each learner's change in payoff."""
        changed = [self._numbers[name] for name, new in margins.items() if new != self.margins[name]]
        self.margins |= margins
        auctioneer = self._auctioneer
        if changed and auctioneer.latest and auctioneer.latest.in_rounds:
            mark(self._floor.holdings.quotes, ints(changed))
        self.due = self.between_sessions = False
        self.market._run_until(
            lambda: self.between_sessions or (self.due and not self._carrying_out_a_plan())
        )
        before = self._rewarded
        self._rewarded = {
            name: banked + (0.0 if self.between_sessions else self.payoff(name))
            for name, banked in self.banked.items()
        }
        return {name: total - before[name] for name, total in self._rewarded.items()}

    def _carrying_out_a_plan(self) -> bool:
        return self._auctioneer.latest is not None and self._auctioneer.latest.unit is None

    def observe(self, name: str) -> Floats:
        """As OBSERVED lists them. Prices are per unit, as shares of the ceiling."""
        floor, number, rules = self._floor, self._numbers[name], self.market.scenario.market
        holdings, top = floor.holdings, floor.ceiling
        link, agent = number - floor.traders.first_link, floor.traders.agent(number)
        slot, kind = holdings.quotes.slot(number, 0), floor.topology.class_of.item(number) if link < 0 else 0
        values, scale = holdings.positions.values, top * holdings.lots[kind]
        cost = values.ask.item(slot)
        figures = (
            values.bid.item(slot) / scale,
            0.0 if cost == math.inf else cost / scale,
            cost < math.inf,
            agent.holds() / max(1, agent.view.capacity or floor.topology.capacity.max()),
            self.own_price[name] / top,
            self.market_price / top,
            self.pauses[name] / max(1, rules.patience),
            self._auctioneer.held / rules.sessions,
        )
        return np.array(figures, np.float32)
