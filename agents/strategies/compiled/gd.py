"""Gjerstad and Dickhaut's trader, as Tesauro and Das modified it.

A seller believes that an ask p will be taken with the chance S ÷ (S + F). Among the shouts behind the last
trades, S counts the trades and the other bids at p or more, and F the unaccepted asks at p or less. It asks
the p with the greatest belief × (p − cost). A buyer does the same with every price turned negative.
"""

import numpy as np

from ...kernels.kernel import kernel
from .strategy_state import HIGH, LOW, OFFER, OWN, RIVAL, CompiledStrategy, StrategyState

_TRADES = 8
"""It remembers the shouts behind so many."""
_PRICE, _SORT, _NUMBER, _TRADES_BEFORE = range(4)
"""The columns of a pair's memory, which is in the order of price. NUMBER counts the pair's shouts."""
_BID, _ASK, _TRADE = range(3)
_ROWS, _SHOUTS, _DEALS = range(3)
"""A pair's tallies."""
_SAME = 1e-9
_LEAST_STEP = 2.5e-4
"""It betters a rival by at least this share of the ceiling, or it would creep up on a price for ever."""


class Gd(CompiledStrategy):
    """Quotes the price with the greatest expected gain, by the recent shouts between its two nodes."""

    reads_book = True
    remembers = 128


@kernel
def gd_remember(state: StrategyState, pair: int, price: float, dealt: bool, by_ask: bool) -> None:
    """A trade takes the place of the quote that it accepted. If memory is full, the oldest quote goes."""
    memory = state.memory
    tally = state.tallies[pair]
    start = state.memory_start[pair]
    end = start + tally[_ROWS]
    gone = -1
    for row in range(start, end if dealt or end == state.memory_start[pair + 1] else start):
        if memory[row, _SORT] != _TRADE:
            if dealt and abs(memory[row, _PRICE] - price) <= _SAME * price:
                gone = row
                break
            if end == state.memory_start[pair + 1] and (
                gone < 0 or memory[row, _NUMBER] < memory[gone, _NUMBER]
            ):
                gone = row
    if dealt or gone >= 0:
        kept = start
        for row in range(start, end):
            if row != gone and memory[row, _TRADES_BEFORE] >= tally[_DEALS] + dealt - _TRADES:
                _copy_row(state, row, kept)
                kept += 1
        end = kept
    row = end
    while row > start and memory[row - 1, _PRICE] > price:
        _copy_row(state, row - 1, row)
        row -= 1
    memory[row, _PRICE] = price
    memory[row, _SORT] = _TRADE if dealt else _ASK if by_ask else _BID
    memory[row, _NUMBER] = tally[_SHOUTS]
    memory[row, _TRADES_BEFORE] = tally[_DEALS]
    tally[_ROWS] = end + 1 - start
    tally[_SHOUTS] += 1
    tally[_DEALS] += dealt


@kernel
def _copy_row(state: StrategyState, source: int, target: int) -> None:
    for column in range(_TRADES_BEFORE + 1):
        state.memory[target, column] = state.memory[source, column]


@kernel
def gd_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """It looks between the best offer, which is sure, and the best rival quote, which would trade first.

    Its belief is 1 short of the last session's trades and 0 past them, unless a quote has since failed there.
    """
    pair = state.pair[agent]
    greed = 1.0 if selling else -1.0
    sight = state.sight
    limit = greed * worth / size
    offer = greed * sight[OFFER] / size
    rival = greed * sight[RIVAL] / size
    least, end = (0.0, state.ceiling[0]) if selling else (-state.ceiling[0], 0.0)
    least = offer if offer == offer else least
    most = max(least, min(end, rival - _LEAST_STEP * state.ceiling[0]) if rival == rival else end)
    if limit >= most:
        return sight[OWN]
    sure = greed * state.last_prices[pair, LOW if selling else HIGH]
    hopeless = greed * state.last_prices[pair, HIGH if selling else LOW]
    start = state.memory_start[pair]
    own = _ASK if selling else _BID
    successes = 0
    for row in range(start, start + state.tallies[pair, _ROWS]):
        price = greed * state.memory[row, _PRICE]
        sort = state.memory[row, _SORT]
        successes += sort != own
        if sort == own and price <= sure + _SAME * abs(sure):
            sure = np.nan
        elif sort != own and sort != _TRADE and price >= hopeless - _SAME * abs(hopeless):
            hopeless = np.nan
    if hopeless > max(limit, least):
        most = min(most, hopeless)
    price, gain = _best_on_curve(state, pair, selling, successes, limit, least, most, end)
    if sure == sure and min(sure, most) - limit > gain:
        price = min(sure, most)
        gain = min(sure, most) - limit
    return abs(price) * size if gain > 0 else sight[OWN]


@kernel
def _best_on_curve(
    state: StrategyState,
    pair: int,
    selling: bool,
    successes: int,
    limit: float,
    least: float,
    most: float,
    end: float,
) -> tuple[float, float]:
    """The price from `least` to `most` with the greatest expected gain, and that gain.

    Belief runs in straight lines from 1 at `least`, through each remembered price, to 0 at the `end` of the
    price range. `successes` are those at any price.
    """
    memory = state.memory
    start = state.memory_start[pair]
    rows = state.tallies[pair, _ROWS]
    greed, own = (1.0, _ASK) if selling else (-1.0, _BID)
    first, way = (start, 1) if selling else (start + rows - 1, -1)
    best = least
    best_gain = least - limit
    low = least
    low_belief = 1.0
    place = 0
    failures = 0
    while low < most:
        high = greed * memory[first + way * place, _PRICE] if place < rows else end
        at_or_above = successes
        while place < rows and greed * memory[first + way * place, _PRICE] == high:
            failures += memory[first + way * place, _SORT] == own
            successes -= memory[first + way * place, _SORT] != own
            place += 1
        if high > low:
            belief = at_or_above / (at_or_above + failures) if high < end else 0.0
            high = min(high, end)
            slope = (low_belief - belief) / (high - low)
            price = min(high, most)
            if slope > 0:
                price = max(low, min(price, (low + limit + low_belief / slope) / 2))
            gain = (low_belief - slope * (price - low)) * (price - limit)
            if gain > best_gain:
                best = price
                best_gain = gain
            low = high
            low_belief = belief
    return best, best_gain
