"""Takes each question and each piece of news to the kernel of the agent's strategy."""

import numpy as np

from ....scenarios.topology import Floats, Ints
from ...kernels.kernel import kernel
from ...quotes import ASK, BID
from .gd import Gd, gd_price, gd_remember
from .kaplan import Kaplan, kaplan_price
from .linear import Linear, linear_price
from .shade import Shade, shade_price
from .shaver import Shaver, shaver_price
from .strategy_state import DEALS, HIGH, LOW, MEAN, TIME_LEFT, CompiledStrategy, StrategyState
from .zic import Zic, zic_price
from .zip import Zip, zip_learn, zip_price

_SHADE, _ZIC, _ZIP, _GD, _KAPLAN, _SHAVER, _LINEAR = range(1, 8)
_CODES = {Shade: _SHADE, Zic: _ZIC, Zip: _ZIP, Gd: _GD, Kaplan: _KAPLAN, Shaver: _SHAVER, Linear: _LINEAR}


def code_of(strategy: CompiledStrategy) -> int:
    return next(code for kind, code in _CODES.items() if isinstance(strategy, kind))


@kernel
def price_of(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """The agent's quote for a lot, or NaN for none."""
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
    """The bids and asks for these lots. `sights` is by lot and side, or empty where no book is shown."""
    prices = np.empty((2, len(agents)))
    for row in range(len(agents)):
        agent = agents[row]
        for side, worth, none in ((BID, value[row], -np.inf), (ASK, cost[row], np.inf)):
            for item in range(TIME_LEFT + 1 if len(sights) else 0):
                state.sight[item] = sights[row, side, item]
            price = worth
            if worth < np.inf and (len(sights) or not state.reads_book[agent]):
                price = price_of(state, agent, side == ASK, worth, size[row])
            prices[side, row] = price if price == price else none
    return prices[BID], prices[ASK]


@kernel
def hear(
    state: StrategyState, agent: int, price: float, lsps_buy: bool, dealt: bool, by_bid: bool, by_ask: bool
) -> None:
    """All between this agent's two nodes hear of a quote or a deal at this unit price."""
    pair = state.pair[agent]
    start = state.listener_start[pair]
    stop = state.listener_start[pair + 1]
    if start < stop:
        zip_learn(state, state.listeners, start, stop, price, lsps_buy, dealt, by_bid, by_ask)
    if lsps_buy and state.memory_start[pair] < state.memory_start[pair + 1]:
        gd_remember(state, pair, price, dealt, by_ask)
    if dealt:
        _count_deal(state.prices[pair], price)


@kernel
def _count_deal(prices: Floats, price: float) -> None:
    if np.isnan(prices[DEALS]):
        prices[LOW] = prices[HIGH] = prices[MEAN] = price
        prices[DEALS] = 0
    prices[DEALS] += 1
    prices[LOW] = min(prices[LOW], price)
    prices[HIGH] = max(prices[HIGH], price)
    prices[MEAN] += (price - prices[MEAN]) / prices[DEALS]


@kernel
def hear_quote(state: StrategyState, agent: int, selling: bool, price: float) -> None:
    """A quote has found no taker."""
    hear(state, agent, price, (agent >= state.first_link) == selling, False, not selling, selling)


@kernel
def hear_trade(
    state: StrategyState, agents: Ints, prices: Floats, lsps_buy: bool, by_bid: bool, by_ask: bool
) -> None:
    """`agents` are the LSP agent and its links, with the unit price of each."""
    for place in range(len(agents) if len(agents) > 2 else 1):
        hear(state, agents[place], prices[place], lsps_buy, True, by_bid, by_ask)


@kernel
def hear_refusal(state: StrategyState, agent: int, selling: bool, rival: float) -> None:
    """The agent's quote did not beat one at this unit price, which has itself found no taker."""
    pair = state.pair[agent]
    lsps_buy = (agent >= state.first_link) == selling
    for place in range(state.listener_start[pair], state.listener_start[pair + 1]):
        if state.listeners[place] == agent:
            zip_learn(state, state.listeners, place, place + 1, rival, lsps_buy, False, not selling, selling)
