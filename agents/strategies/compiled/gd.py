"""Gjerstad and Dickhaut's trader, as Tesauro and Das modified it.

A seller believes that an ask p will be taken with the chance S ÷ (S + F). Among the shouts behind the last
trades, S counts the accepted asks and all bids at p or more, and F the unaccepted asks at p or less. It asks
the p with the greatest belief × (p − cost). A buyer does the same with every price turned negative.
"""

import numpy as np

from ...kernels.compiled import kernel
from .minds import HIGH, LOW, OFFER, OWN, RIVAL, CompiledStrategy, Minds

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
def gd_remember(minds: Minds, pair: int, price: float, dealt: bool, by_ask: bool) -> None:
    """A trade takes the place of the quote that it accepted. If memory is full, the oldest quote goes."""
    memory, tally, start = minds.memory, minds.tallies[pair], minds.memory_start[pair]
    end, gone = start + tally[_ROWS], -1
    for row in range(start, end if dealt or end == minds.memory_start[pair + 1] else start):
        if memory[row, _SORT] != _TRADE:
            if dealt and abs(memory[row, _PRICE] - price) <= _SAME * price:
                gone = row
                break
            if end == minds.memory_start[pair + 1] and (
                gone < 0 or memory[row, _NUMBER] < memory[gone, _NUMBER]
            ):
                gone = row
    if dealt or gone >= 0:
        kept = start
        for row in range(start, end):
            if row != gone and memory[row, _TRADES_BEFORE] >= tally[_DEALS] + dealt - _TRADES:
                _copy_row(minds, row, kept)
                kept += 1
        end = kept
    row = end
    while row > start and memory[row - 1, _PRICE] > price:
        _copy_row(minds, row - 1, row)
        row -= 1
    memory[row, _PRICE] = price
    memory[row, _SORT] = _TRADE if dealt else _ASK if by_ask else _BID
    memory[row, _NUMBER] = tally[_SHOUTS]
    memory[row, _TRADES_BEFORE] = tally[_DEALS]
    tally[_ROWS] = end + 1 - start
    tally[_SHOUTS] += 1
    tally[_DEALS] += dealt


@kernel
def _copy_row(minds: Minds, source: int, target: int) -> None:
    for column in range(_TRADES_BEFORE + 1):
        minds.memory[target, column] = minds.memory[source, column]


@kernel
def gd_price(minds: Minds, agent: int, selling: bool, worth: float, size: int) -> float:
    """Its belief is 1 up to the best offer, and 0 from the best rival quote or the end of the price range.

    It is also 1 short of the last session's trades and 0 past them, unless a quote has since failed there.
    """
    pair, greed, sight = minds.pair[agent], 1.0 if selling else -1.0, minds.sight
    limit, offer, rival = greed * worth / size, greed * sight[OFFER] / size, greed * sight[RIVAL] / size
    least, most = (0.0, minds.ceiling[0]) if selling else (-minds.ceiling[0], 0.0)
    least = offer if offer == offer else least
    most = rival if rival == rival else max(most, least)
    if limit >= most:
        return sight[OWN]
    sure = greed * minds.last_prices[pair, LOW if selling else HIGH]
    hopeless = greed * minds.last_prices[pair, HIGH if selling else LOW]
    start, own = minds.memory_start[pair], _ASK if selling else _BID
    for row in range(start, start + minds.tallies[pair, _ROWS]):
        price, sort = greed * minds.memory[row, _PRICE], minds.memory[row, _SORT]
        if sort == own and price <= sure + _SAME * abs(sure):
            sure = np.nan
        elif sort != own and sort != _TRADE and price >= hopeless - _SAME * abs(hopeless):
            hopeless = np.nan
    hopeless = hopeless if hopeless > max(limit, least) else np.inf
    price, gain = _best_on_curve(minds, pair, selling, limit, least, most, hopeless)
    if sure < most and sure - limit > gain:
        price, gain = sure, sure - limit
    price = max(least, min(price, most - _LEAST_STEP * minds.ceiling[0]))
    return abs(price) * size if gain > 0 and price > limit else sight[OWN]


@kernel
def _best_on_curve(
    minds: Minds, pair: int, selling: bool, limit: float, least: float, most: float, hopeless: float
) -> tuple[float, float]:
    """The price up to `hopeless` with the greatest expected gain, and that gain.

    Belief runs in straight lines from 1 at `least`, through each remembered price, to 0 at `most`.
    """
    memory, start, rows = minds.memory, minds.memory_start[pair], minds.tallies[pair, _ROWS]
    greed, own = (1.0, _ASK) if selling else (-1.0, _BID)
    first, way = (start, 1) if selling else (start + rows - 1, -1)
    successes = failures = 0
    for row in range(start, start + rows):
        successes += _successes_in(memory[row, _SORT], own)
    best, best_gain = least, least - limit
    low, low_belief, place = least, 1.0, 0
    while low < min(most, hopeless):
        high = greed * memory[first + way * place, _PRICE] if place < rows else most
        passed = 0
        while place < rows and greed * memory[first + way * place, _PRICE] == high:
            failures += memory[first + way * place, _SORT] == own
            passed += _successes_in(memory[first + way * place, _SORT], own)
            place += 1
        belief = successes / (successes + failures) if high < most else 0.0
        successes -= passed
        high = min(high, most)
        if high > low:
            slope, price = (low_belief - belief) / (high - low), min(high, hopeless)
            if slope > 0:
                price = max(low, min(price, (low + limit + low_belief / slope) / 2))
            gain = (low_belief - slope * (price - low)) * (price - limit)
            if gain > best_gain:
                best, best_gain = price, gain
            low, low_belief = high, belief
    return best, best_gain


@kernel
def _successes_in(sort: float, own: int) -> int:
    """A trade is both an accepted ask and an accepted bid."""
    return 2 if sort == _TRADE else 0 if sort == own else 1
