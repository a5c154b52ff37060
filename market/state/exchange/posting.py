"""Applies the exchange's rules to one agent's quotes at the moment when they reach the book."""

import math

import numpy as np

from ....agents.kernels.kernel import kernel
from ....agents.owner import affordable_bid
from ....agents.quotes import ASK, BID
from ....agents.strategies.compiled.dispatch import hear_quote, hear_refusal
from ....agents.strategies.compiled.strategy_state import StrategyState
from .book import (
    DEAL_AGGREGATE,
    DEAL_HOPS,
    DEAL_KIND,
    NO_DEAL,
    PublicBook,
    best_rival,
    put,
    rank_of,
    slots_of,
    withdraw,
    withdraw_all,
)
from .deals import consider
from .loop_state import (
    AGENT,
    BANDWIDTH,
    CROSSED,
    NOTHING,
    NOTICES,
    POSTED,
    PRICE,
    SHOUTS,
    SIDE,
    SLOT,
    ExchangeLoop,
)


@kernel
def post(loop: ExchangeLoop, book: PublicBook, strategy_state: StrategyState) -> int:
    """Enter one agent's new quotes in the exchange's book, except any that the exchange's rules refuse.

    If they allow a deal, the best one is left in the book, all the quotes of its parties lapse, and the
    result is CROSSED. Otherwise they are announced to all agents. The result is then POSTED if Python must be
    told of them, and NOTHING if not.
    """
    counts = loop.counts
    agent = counts[AGENT]
    first_slot, slots = slots_of(book, agent)
    counts[NOTICES] = 0
    book.deal[DEAL_KIND] = NO_DEAL

    for slot in range(first_slot, first_slot + slots):
        lot = book.lot[book.class_of[slot]]
        for side in (BID, ASK):
            price = loop.quotes[slot - first_slot, side]
            size = loop.sizes[side, slot]
            if side == BID and not math.isnan(price):
                price, size = _standing_bid(loop, book, strategy_state, slot, price, size)

            # Giving no quote withdraws the last one.
            if math.isnan(price):
                if book.rank[side, slot] < np.inf:
                    withdraw(book, slot, side)
                    _add_notice(loop, slot, side, lot, price)
                continue

            # Where quotes must improve, one that only ties with the best is refused too.
            rival = best_rival(book, slot, side) if loop.must_improve[0] else -1
            if rival >= 0 and rank_of(book, slot, side, price) >= book.rank[side, rival]:
                hear_refusal(strategy_state, agent, side == ASK, book.price[side, rival] / lot)
                continue

            _add_notice(loop, slot, side, size, price * (size / lot))
            if put(book, slot, side, price, size):
                consider(book, slot, side)

    if book.deal[DEAL_KIND] != NO_DEAL:
        _lapse_quotes(loop, book, book.deal[DEAL_AGGREGATE])
        for hop in range(book.deal[DEAL_HOPS]):
            _lapse_quotes(loop, book, book.first_link + book.deal_links[hop])
        return CROSSED

    _shout(loop, strategy_state, agent)
    return POSTED if loop.is_watched[agent] and counts[NOTICES] else NOTHING


@kernel
def _standing_bid(
    loop: ExchangeLoop, book: PublicBook, strategy_state: StrategyState, slot: int, price: float, size: int
) -> tuple[float, int]:
    """Cut a bid down to what the bidder's owner can afford, and return its price for a lot and bandwidth.

    The price is NaN if the bid is next to nothing, and so is not made.
    """
    class_index = book.class_of[slot]
    payer = book.payer[loop.counts[AGENT]]
    lot = book.lot[class_index]
    step = book.least_fill[class_index]
    least_price = loop.least_bid * lot
    if max(price, strategy_state.value[slot]) <= least_price:
        return np.nan, size
    if payer < 0 or price * (size / lot) <= book.funds[payer]:
        return price, size

    # The budget cuts the order to whole steps. If it does not cover even one, the money left is bid for one.
    funds = book.funds[payer]
    step_price = price * (step / lot)
    size = max(1, int(funds / step_price)) * step
    price = affordable_bid(price * (size / lot), funds, 1) * (lot / size)
    if price > least_price:
        return price, size
    return np.nan, size


@kernel
def _add_notice(loop: ExchangeLoop, slot: int, side: int, bandwidth: int, price: float) -> None:
    """Note a quote that the acting agent has posted, or with a NaN price one that it has withdrawn."""
    row = loop.counts[NOTICES]
    loop.notices[row, SLOT] = slot
    loop.notices[row, SIDE] = side
    loop.notices[row, BANDWIDTH] = bandwidth
    loop.notices[row, PRICE] = price
    loop.counts[NOTICES] += 1


@kernel
def _lapse_quotes(loop: ExchangeLoop, book: PublicBook, agent: int) -> None:
    """Cancel all an agent's quotes, both those that stand and those in flight."""
    withdraw_all(book, agent)
    loop.edition[agent] += 1


@kernel
def _shout(loop: ExchangeLoop, strategy_state: StrategyState, agent: int) -> None:
    """Announce the quotes that an agent has just posted, and that led to no trade.

    They go into the ring buffer `loop.shouts`, and are passed to the compiled strategies.
    """
    counts = loop.counts
    notices = loop.notices
    for row in range(counts[NOTICES]):
        if math.isnan(notices[row, PRICE]):
            continue  # Nobody hears a withdrawal.
        place = counts[SHOUTS] % len(loop.shouts)
        for column in range(PRICE + 1):
            loop.shouts[place, column] = notices[row, column]
        counts[SHOUTS] += 1
        unit_price = notices[row, PRICE] / notices[row, BANDWIDTH]
        hear_quote(strategy_state, agent, notices[row, SIDE] == ASK, unit_price)
