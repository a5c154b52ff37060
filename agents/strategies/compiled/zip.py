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
from .strategy_state import MEAN, CompiledStrategy, Minds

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
        minds, limits = self._minds, (self._numbers, _LIMIT + _SELLING * group.is_link)
        before = minds.state[limits]
        _learn_alone(minds, self._numbers, False)
        if self._session != group.session and minds.is_public[0]:
            _reopen(minds, self._numbers[minds.state[limits] != before])
        self._session = group.session

    def passed(self, group: Group) -> None:
        """In sealed rounds, all that an agent knows of a pause is that its own quotes found no taker."""
        _learn_alone(self._minds, self._numbers, True)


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
def zip_price(minds: Minds, agent: int, selling: bool, worth: float, size: int) -> float:
    return _price(worth, minds.state[agent, _SELLING * selling + _MARGIN], selling, minds.ceiling[0] * size)


@kernel
def _reopen(minds: Minds, agents: Ints) -> None:
    state, ceiling = minds.state, minds.ceiling[0]
    for agent in agents:
        selling = agent >= minds.first_link
        side, mean = _SELLING * selling, minds.last_prices[minds.pair[agent], MEAN]
        limit = state[agent, side + _LIMIT]
        if mean == mean and _base(limit, selling, ceiling) > 0:
            price = _price(limit, state[agent, side + _MARGIN], selling, ceiling)
            state[agent, side + _MARGIN] = _margin(limit, (price + mean) / 2, selling, ceiling)


@kernel
def _learn_alone(minds: Minds, agents: Ints, failed: bool) -> None:
    for lsps_buy in (True, False):
        zip_learn(minds, agents, 0, len(agents), np.nan, lsps_buy, False, failed, failed)


@kernel
def zip_learn(
    minds: Minds,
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
    state, streams, ceiling, first_link = minds.state, minds.streams, minds.ceiling[0], minds.first_link
    slot, kind, lot, value, cost = minds.slot, minds.kind, minds.lot, minds.value, minds.cost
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
        limit = state[agent, side + _LIMIT]
        price = _price(limit, state[agent, side + _MARGIN], selling, ceiling)
        if active and worth != limit:
            if limit > 0 and minds.is_public[0]:
                state[agent, side + _MARGIN] = _margin(worth, price, selling, ceiling)
            limit = state[agent, side + _LIMIT] = worth
            price = _price(limit, state[agent, side + _MARGIN], selling, ceiling)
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
            momentum = state[agent, side + _MOMENTUM]
            change = (1 - momentum) * state[agent, side + _RATE] * (q + way * past - price)
            change += momentum * state[agent, side + _CHANGE]
            state[agent, side + _CHANGE] = change
            state[agent, side + _MARGIN] = _margin(limit, price + change, selling, ceiling)
