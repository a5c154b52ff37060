"""Zero intelligence plus, after Cliff (Minimal-Intelligence Agents for Bargaining Behaviors, 1997).

After a deal at price q, a seller that asks q or less raises its margin. If a bid made the deal, an active
seller that asks more lowers it. After an ask at q that finds no taker, an active seller that asks q or more
lowers it. Buyers do the mirror image. A price moves a share of the way to a target a little past q, with
momentum.

Cliff's traders have one unit each. Where quotes stand in public, one of ours keeps its price when its next
unit has another worth, as that price is what it has learnt of the market; elsewhere it keeps its margin. By
the end of such a session it has conceded all that its last unit allows. So if the next session opens with a
unit of another worth, it moves that price halfway to the last session's mean.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....scenarios.topology import Floats, Ints
from ...arithmetic.random_streams import uniform
from ...group import Group
from ...kernels.kernel import kernel
from .strategy_state import MEAN, CompiledStrategy, StrategyState

_MARGIN, _RATE, _MOMENTUM, _CHANGE, _LIMIT = range(5)
_SELLING = 5
"""Where the same five numbers for its asks begin."""
_FIRST_RANGES = (0.05, 0.35), (0.1, 0.5), (0.0, 0.1), (0.0, 0.0), (0.0, 0.0)
_RELATIVE, _ABSOLUTE = 0.05, 0.01
"""How far past q a target may lie, as shares of q and of the ceiling."""
_LEAST_BASE = 0.1
"""A seller's margin is a share of its cost, or of this share of the ceiling, so that it can ask for spare."""
_ROUNDING = 1e-12


class Zip(CompiledStrategy):
    """Each agent learns a margin for each side from the shouts and deals between its own two nodes."""

    listens = True
    _session = 1

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [low + (high - low) * draw() for low, high in 2 * _FIRST_RANGES]

    def opened(self, group: Group) -> None:
        """Even an agent that trades first must know what it could have gained."""
        state = self._state
        limits = (self._numbers, _LIMIT + _SELLING * group.is_link)
        before = state.private[limits]
        _learn_alone(state, self._numbers, False)
        if self._session != group.session and state.is_public[0]:
            _reopen(state, self._numbers[state.private[limits] != before])
        self._session = group.session

    def passed(self, group: Group) -> None:
        """In sealed rounds, all that an agent knows of a pause is that its own quotes found no taker."""
        _learn_alone(self._state, self._numbers, True)


@kernel
def _base(worth: float, selling: bool, ceiling: float) -> float:
    """What a margin is a share of."""
    return max(worth, _LEAST_BASE * ceiling) if selling else worth


@kernel
def _price(worth: float, margin: float, selling: bool, ceiling: float) -> float:
    return worth + margin * _base(worth, True, ceiling) if selling else worth * (1 - margin)


@kernel
def _margin(worth: float, price: float, selling: bool, ceiling: float) -> float:
    """The one that gives this price, or the nearest that makes no loss."""
    margin = max(0.0, (price - worth if selling else worth - price) / _base(worth, selling, ceiling))
    return margin if selling else min(margin, 1.0)


@kernel
def zip_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    return _price(worth, state.private[agent, _SELLING * selling + _MARGIN], selling, state.ceiling[0] * size)


@kernel
def _reopen(state: StrategyState, agents: Ints) -> None:
    private = state.private
    ceiling = state.ceiling[0]
    for agent in agents:
        selling = agent >= state.first_link
        side = _SELLING * selling
        mean = state.last_prices[state.pair[agent], MEAN]
        limit = private[agent, side + _LIMIT]
        if mean == mean and _base(limit, selling, ceiling) > 0:
            price = _price(limit, private[agent, side + _MARGIN], selling, ceiling)
            private[agent, side + _MARGIN] = _margin(limit, (price + mean) / 2, selling, ceiling)


@kernel
def _learn_alone(state: StrategyState, agents: Ints, failed: bool) -> None:
    for lsps_buy in (True, False):
        zip_learn(state, agents, 0, len(agents), np.nan, lsps_buy, False, failed, failed)


@kernel
def zip_learn(
    state: StrategyState,
    agents: Ints,
    start: int,
    stop: int,
    heard: float,
    lsps_buy: bool,
    dealt: bool,
    by_bid: bool,
    by_ask: bool,
) -> None:
    """Some of `agents` learn from a unit price, or with NaN from their own. A link does so in one class."""
    private = state.private
    streams = state.streams
    ceiling = state.ceiling[0]
    first_link = state.first_link
    slot = state.slot
    kind = state.kind
    lot = state.lot
    value = state.value
    cost = state.cost
    for place in range(start, stop):
        agent = agents[place]
        selling = (agent >= first_link) == lsps_buy
        may_concede = by_bid if selling == dealt else by_ask
        if not (dealt or may_concede or heard != heard):
            continue
        worth = (cost[slot[agent]] if selling else value[slot[agent]]) / lot[kind[agent]]
        active = worth < np.inf if selling else worth > 0
        if not (active or dealt):
            continue
        side, greed = (_SELLING, 1.0) if selling else (0, -1.0)
        limit = private[agent, side + _LIMIT]
        price = _price(limit, private[agent, side + _MARGIN], selling, ceiling)
        if active and worth != limit:
            if limit > 0 and state.is_public[0]:
                private[agent, side + _MARGIN] = _margin(worth, price, selling, ceiling)
            limit = private[agent, side + _LIMIT] = worth
            price = _price(limit, private[agent, side + _MARGIN], selling, ceiling)
        q = heard if heard == heard else price
        if dealt and greed * (q - price) >= -_ROUNDING * q:
            way = greed
        elif active and may_concede and greed * (price - q) >= -_ROUNDING * q:
            way = -greed
        else:
            continue
        if active or limit > 0:
            past = _RELATIVE * q * uniform(streams, agent)
            past += _ABSOLUTE * ceiling * uniform(streams, agent)
            momentum = private[agent, side + _MOMENTUM]
            change = (1 - momentum) * private[agent, side + _RATE] * (q + way * past - price)
            change += momentum * private[agent, side + _CHANGE]
            private[agent, side + _CHANGE] = change
            private[agent, side + _MARGIN] = _margin(limit, price + change, selling, ceiling)
