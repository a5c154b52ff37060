"""Passes requests for prices, and news of quotes and trades, to each agent's compiled strategy.

Machine code cannot call a method of a Python object, so each strategy has a number, its *code*, and
`price_of` branches on that.

To add a compiled strategy:

1. Copy `shade.py`, which is the smallest with a param. The class checks the params, and its `first_state`
   puts them in each agent's row of `StrategyState.private`. The kernel returns the price of one lot, or NaN
   for no quote. If it reads `StrategyState.sight`, set `reads_book` on the class.
2. In this file, add a code, an entry in `_CODES`, and a branch in `price_of`. Without the branch the strategy
   would be truthful.
3. Name the class in `../built_in.py`, and document and test it like any other. Mark the test
   `compiled`, since only compiling finds what numba refuses.

Learning from shouts is not dispatched by code: `hear` gives every agent that `listens` to `zip_learn`. A
strategy that learns in another way must leave `listens` false and get its own call in `hear`, which is
reached from Python only if `Population.uses_shouts` is true.
"""

import math

import numpy as np

from ....scenarios.topology import Floats, Ints
from ...kernels.kernel import kernel
from ...quotes import ASK, BID
from .gd import Gd, gd_price, gd_remember
from .kaplan import Kaplan, kaplan_price
from .linear import Linear, linear_price
from .shade import Shade, shade_price
from .shaver import Shaver, shaver_price
from .strategy_state import HIGH, LOW, MEAN, SIGHT_ITEMS, TRADES, CompiledStrategy, StrategyState
from .zic import Zic, zic_price
from .zip import Zip, zip_learn, zip_price

# The strategies' codes. An agent with no compiled strategy has the code 0.
_SHADE = 1
_ZIC = 2
_ZIP = 3
_GD = 4
_KAPLAN = 5
_SHAVER = 6
_LINEAR = 7

_CODES = {
    Shade: _SHADE,
    Zic: _ZIC,
    Zip: _ZIP,
    Gd: _GD,
    Kaplan: _KAPLAN,
    Shaver: _SHAVER,
    Linear: _LINEAR,
}


def code_of(strategy: CompiledStrategy) -> int:
    """Return the integer that stands for a compiled strategy's class, on which `price_of` branches."""
    return next(code for strategy_class, code in _CODES.items() if isinstance(strategy, strategy_class))


@kernel
def price_of(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Return an agent's ask or bid for a lot of `size` units and this true worth, or NaN for no quote."""
    code = state.code[agent]
    if code == _ZIC:
        return zic_price(state, agent, selling, worth, size)
    if code == _ZIP:
        return zip_price(state, agent, selling, worth, size)
    if code == _SHADE:
        return shade_price(state, agent, selling, worth)
    if code == _GD:
        return gd_price(state, agent, selling, worth, size)
    if code == _KAPLAN:
        return kaplan_price(state, agent, selling, worth, size)
    if code == _SHAVER:
        return shaver_price(state, agent, selling, worth, size)
    if code == _LINEAR:
        return linear_price(state, agent, selling, worth, size)
    return worth


@kernel
def price_lots(
    state: StrategyState, agents: Ints, size: Ints, value: Floats, cost: Floats, sights: Floats
) -> tuple[Floats, Floats]:
    """Return the bids and the asks for some lots, given each lot's agent, size, value and cost.

    `sights` has what the agent sees of the book, by lot and side. It is empty where no book is shown, and a
    strategy that needs one is then truthful.
    """
    prices = np.empty((2, len(agents)))
    has_book = len(sights) > 0
    for row in range(len(agents)):
        agent = agents[row]
        for side, worth, no_quote in ((BID, value[row], -np.inf), (ASK, cost[row], np.inf)):
            if has_book:
                for item in range(SIGHT_ITEMS):
                    state.sight[item] = sights[row, side, item]
            price = worth
            if worth < np.inf and (has_book or not state.reads_book[agent]):
                price = price_of(state, agent, side == ASK, worth, size[row])
            prices[side, row] = no_quote if math.isnan(price) else price
    return prices[BID], prices[ASK]


@kernel
def hear(
    state: StrategyState, agent: int, price: float, lsps_buy: bool, is_trade: bool, by_bid: bool, by_ask: bool
) -> None:
    """Tell compiled strategies of a shout (a public quote or a trade) at this unit price.

    Those told are the agents with the same two end nodes as `agent`. `lsps_buy` says that the shout is about
    links selling to LSP agents, not buying back. `by_bid` and `by_ask` say which side shouted; both are true
    for a trade from sealed quotes.
    """
    pair = state.pair[agent]
    start = state.listener_start[pair]
    stop = state.listener_start[pair + 1]
    # Every listener follows `zip`, which learns from a sealed auction only once, when it is over.
    if start < stop and state.can_requote[0]:
        zip_learn(state, state.listeners, start, stop, price, lsps_buy, is_trade, by_bid, by_ask)

    has_memory = state.memory_start[pair] < state.memory_start[pair + 1]
    if lsps_buy and has_memory:
        gd_remember(state, pair, price, is_trade, by_ask)
    if is_trade:
        _count_trade(state.prices[pair], price)


@kernel
def _count_trade(prices: Floats, price: float) -> None:
    """Add a trade's unit price to a node pair's lowest, highest and mean price and count of trades."""
    if math.isnan(prices[TRADES]):
        prices[LOW] = price
        prices[HIGH] = price
        prices[MEAN] = price
        prices[TRADES] = 0
    prices[TRADES] += 1
    prices[LOW] = min(prices[LOW], price)
    prices[HIGH] = max(prices[HIGH], price)
    prices[MEAN] += (price - prices[MEAN]) / prices[TRADES]


@kernel
def hear_quote(state: StrategyState, agent: int, selling: bool, price: float) -> None:
    """Tell the compiled strategies that an agent's ask or bid, at this unit price, has found no taker."""
    is_link = agent >= state.first_link
    lsps_buy = is_link == selling
    hear(state, agent, price, lsps_buy, False, not selling, selling)


@kernel
def hear_trade(
    state: StrategyState, agents: Ints, prices: Floats, lsps_buy: bool, by_bid: bool, by_ask: bool
) -> None:
    """Tell the compiled strategies of a trade. `agents` are its LSP agent and links, with unit `prices`."""
    # On a route of one link, both agents are between the same two nodes, which must hear of it only once.
    pairs = len(agents) if len(agents) > 2 else 1
    for place in range(pairs):
        hear(state, agents[place], prices[place], lsps_buy, True, by_bid, by_ask)


@kernel
def hear_refusal(state: StrategyState, agent: int, selling: bool, rival: float) -> None:
    """Tell an agent that its quote was refused for not beating a standing one at the unit price `rival`.

    An agent that follows `zip` learns from that as from a shout that found no taker. Others ignore it.
    """
    pair = state.pair[agent]
    is_link = agent >= state.first_link
    lsps_buy = is_link == selling
    for place in range(state.listener_start[pair], state.listener_start[pair + 1]):
        if state.listeners[place] == agent:
            zip_learn(state, state.listeners, place, place + 1, rival, lsps_buy, False, not selling, selling)
