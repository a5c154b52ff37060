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
from .strategy_state import DEALS, HIGH, LOW, MEAN, TIME_LEFT, CompiledStrategy, Minds
from .zic import Zic, zic_price
from .zip import Zip, zip_learn, zip_price

_SHADE, _ZIC, _ZIP, _GD, _KAPLAN, _SHAVER, _LINEAR = range(1, 8)
_CODES = {Shade: _SHADE, Zic: _ZIC, Zip: _ZIP, Gd: _GD, Kaplan: _KAPLAN, Shaver: _SHAVER, Linear: _LINEAR}


def code_of(strategy: CompiledStrategy) -> int:
    return next(code for kind, code in _CODES.items() if isinstance(strategy, kind))


@kernel
def price_of(minds: Minds, agent: int, selling: bool, worth: float, size: int) -> float:
    """The agent's quote for a lot, or NaN for none."""
    code = minds.code[agent]
    if code == _ZIC:
        return zic_price(minds, agent, selling, worth, size)
    if code == _ZIP:
        return zip_price(minds, agent, selling, worth, size)
    if code == _SHADE:
        return shade_price(minds, agent, selling, worth)
    if code == _GD:
        return gd_price(minds, agent, selling, worth, size)
    if code == _KAPLAN:
        return kaplan_price(minds, agent, selling, worth, size)
    if code == _SHAVER:
        return shaver_price(minds, agent, selling, worth, size)
    if code == _LINEAR:
        return linear_price(minds, agent, selling, worth, size)
    return worth


@kernel
def price_lots(
    minds: Minds, agents: Ints, size: Ints, value: Floats, cost: Floats, sights: Floats
) -> tuple[Floats, Floats]:
    """The bids and asks for these lots. `sights` is by lot and side, or empty where no book is shown."""
    prices = np.empty((2, len(agents)))
    for row in range(len(agents)):
        agent = agents[row]
        for side, worth, none in ((BID, value[row], -np.inf), (ASK, cost[row], np.inf)):
            for item in range(TIME_LEFT + 1 if len(sights) else 0):
                minds.sight[item] = sights[row, side, item]
            price = worth
            if worth < np.inf and (len(sights) or not minds.reads_book[agent]):
                price = price_of(minds, agent, side == ASK, worth, size[row])
            prices[side, row] = price if price == price else none
    return prices[BID], prices[ASK]


@kernel
def hear(
    minds: Minds, agent: int, price: float, lsps_buy: bool, dealt: bool, by_bid: bool, by_ask: bool
) -> None:
    """All between this agent's two nodes hear of a quote or a deal at this unit price."""
    pair = minds.pair[agent]
    start, stop = minds.listener_start[pair], minds.listener_start[pair + 1]
    if start < stop:
        zip_learn(minds, minds.listeners, start, stop, price, lsps_buy, dealt, by_bid, by_ask)
    if lsps_buy and minds.memory_start[pair] < minds.memory_start[pair + 1]:
        gd_remember(minds, pair, price, dealt, by_ask)
    if dealt:
        _count_deal(minds.prices[pair], price)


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
def hear_quote(minds: Minds, agent: int, selling: bool, price: float) -> None:
    """A quote has found no taker."""
    hear(minds, agent, price, (agent >= minds.first_link) == selling, False, not selling, selling)


@kernel
def hear_trade(
    minds: Minds, agents: Ints, prices: Floats, lsps_buy: bool, by_bid: bool, by_ask: bool
) -> None:
    """`agents` are the LSP agent and its links, with the unit price of each."""
    for place in range(len(agents) if len(agents) > 2 else 1):
        hear(minds, agents[place], prices[place], lsps_buy, True, by_bid, by_ask)


@kernel
def hear_refusal(minds: Minds, agent: int, selling: bool, rival: float) -> None:
    """The agent's quote did not beat one at this unit price, which has itself found no taker."""
    pair, lsps_buy = minds.pair[agent], (agent >= minds.first_link) == selling
    for place in range(minds.listener_start[pair], minds.listener_start[pair + 1]):
        if minds.listeners[place] == agent:
            zip_learn(minds, minds.listeners, place, place + 1, rival, lsps_buy, False, not selling, selling)
