"""The `gd` strategy: Gjerstad and Dickhaut's trader, as Tesauro and Das modified it.

A seller believes that an ask p will be taken with the chance S ÷ (S + F). Among the shouts behind the last
trades, the successes S are the trades and the other bids at p or more, and the failures F are the unaccepted
asks at p or less. It asks the p with the greatest belief × (p − cost). A buyer does the same with every price
turned negative, so the kernels work in *signed* prices, of which higher is always better for the agent.
"""

import math

import numpy as np

from ...kernels.kernel import kernel
from .strategy_state import HIGH, LOW, OFFER, OWN, RIVAL, CompiledStrategy, StrategyState

# The columns of `StrategyState.memory`. Each pair's rows are kept in the order of their prices.
#   _PRICE          the shout's price for one unit
#   _TYPE           _BID or _ASK for a quote that found no taker, or _TRADE
#   _SHOUTS_BEFORE  how many shouts the pair had heard before this one
#   _TRADES_BEFORE  how many trades the pair had heard before this shout
_PRICE, _TYPE, _SHOUTS_BEFORE, _TRADES_BEFORE = range(4)
MEMORY_COLUMNS = 4
_BID, _ASK, _TRADE = range(3)

# The columns of `StrategyState.memory_counts`: a pair's rows in use, and the shouts and trades it has heard.
_ROWS, _SHOUTS, _TRADES = range(3)
COUNT_COLUMNS = 3

_TRADES_REMEMBERED = 8
"""`gd` agents remember this many of the latest trades, and the quotes that led up to them.

More would steady their beliefs, but they would follow a shock later.
"""
_ROUNDING = 1e-9
"""Two prices that differ by less than this share count as the same."""
_LEAST_IMPROVEMENT = 2.5e-4
"""A `gd` agent beats a rival's quote by at least this share of the price ceiling.

Otherwise prices would creep on for ever.
"""


class Gd(CompiledStrategy):
    """A strategy that quotes the price with the best expected gain, judging by recent quotes and trades."""

    reads_book = True
    remembers = 128


@kernel
def gd_remember(state: StrategyState, pair: int, price: float, is_trade: bool, by_ask: bool) -> None:
    """Add a quote or a trade at this unit price to what the `gd` agents of a node pair remember.

    Those that are too old are forgotten. A trade takes the place of the quote that it accepted. If the memory
    is full, the oldest quote goes.
    """
    memory = state.memory
    counts = state.memory_counts[pair]
    start = state.memory_start[pair]
    end = start + counts[_ROWS]
    is_full = end == state.memory_start[pair + 1]
    trades = counts[_TRADES] + 1 if is_trade else counts[_TRADES]

    # Find the quote that this shout replaces, if any.
    replaced = -1
    if is_trade or is_full:
        for row in range(start, end):
            if memory[row, _TYPE] == _TRADE:
                continue
            if is_trade and abs(memory[row, _PRICE] - price) <= _ROUNDING * price:
                replaced = row
                break
            if is_full and (replaced < 0 or memory[row, _SHOUTS_BEFORE] < memory[replaced, _SHOUTS_BEFORE]):
                replaced = row

    # Drop that quote, and the shouts behind trades that are no longer remembered.
    if is_trade or replaced >= 0:
        kept_end = start
        for row in range(start, end):
            if row != replaced and memory[row, _TRADES_BEFORE] >= trades - _TRADES_REMEMBERED:
                _copy_row(state, row, kept_end)
                kept_end += 1
        end = kept_end

    # Insert the shout in the order of price.
    row = end
    while row > start and memory[row - 1, _PRICE] > price:
        _copy_row(state, row - 1, row)
        row -= 1
    memory[row, _PRICE] = price
    if is_trade:
        memory[row, _TYPE] = _TRADE
    else:
        memory[row, _TYPE] = _ASK if by_ask else _BID
    memory[row, _SHOUTS_BEFORE] = counts[_SHOUTS]
    memory[row, _TRADES_BEFORE] = counts[_TRADES]

    counts[_ROWS] = end + 1 - start
    counts[_SHOUTS] += 1
    counts[_TRADES] = trades


@kernel
def _copy_row(state: StrategyState, source: int, target: int) -> None:
    for column in range(MEMORY_COLUMNS):
        state.memory[target, column] = state.memory[source, column]


@kernel
def gd_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Return a `gd` agent's ask or bid for a lot. If no price gains, return its standing quote or NaN.

    The agent looks between the best offer, which is sure to trade, and the best rival quote, which would
    trade first. It believes that a price short of the last session's trades is sure to be taken, and one past
    them never is, unless a remembered quote shows that to be wrong.
    """
    pair = state.pair[agent]
    sight = state.sight
    ceiling = state.ceiling[0]

    # From here on, prices are signed and for one unit.
    sign = 1.0 if selling else -1.0
    limit = sign * worth / size
    offer = sign * sight[OFFER] / size
    rival = sign * sight[RIVAL] / size
    range_start = 0.0 if selling else -ceiling
    range_end = ceiling if selling else 0.0

    # Find the prices worth quoting, from `least` to `most`.
    least = range_start if math.isnan(offer) else offer
    most = range_end if math.isnan(rival) else min(range_end, rival - _LEAST_IMPROVEMENT * ceiling)
    most = max(least, most)
    if limit >= most:
        return sight[OWN]

    # Count the successes, and drop either of the last session's bounds if a quote has since failed there.
    sure = sign * state.last_prices[pair, LOW if selling else HIGH]
    hopeless = sign * state.last_prices[pair, HIGH if selling else LOW]
    start = state.memory_start[pair]
    own_type = _ASK if selling else _BID
    successes = 0
    for row in range(start, start + state.memory_counts[pair, _ROWS]):
        price = sign * state.memory[row, _PRICE]
        shout_type = state.memory[row, _TYPE]
        if shout_type == own_type:
            if price <= sure + _ROUNDING * abs(sure):
                sure = np.nan
        else:
            successes += 1
            if shout_type != _TRADE and price >= hopeless - _ROUNDING * abs(hopeless):
                hopeless = np.nan
    if hopeless > max(limit, least):
        most = min(most, hopeless)

    # Take the best price by the belief curve, unless the sure price gains more.
    price, gain = _best_on_curve(state, pair, selling, successes, limit, least, most, range_end)
    if not math.isnan(sure) and min(sure, most) - limit > gain:
        price = min(sure, most)
        gain = price - limit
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
    range_end: float,
) -> tuple[float, float]:
    """Return the unit price from `least` to `most` with a `gd` agent's best expected gain, and that gain.

    Prices are negated for a buyer, so that higher is always better. The belief that a quote is taken runs in
    straight lines from 1 at `least`, through each remembered price, to 0 at `range_end`. `successes` counts
    the remembered trades and quotes of the other side, and `limit` is the agent's true worth.
    """
    memory = state.memory
    start = state.memory_start[pair]
    rows = state.memory_counts[pair, _ROWS]
    sign = 1.0 if selling else -1.0
    own_type = _ASK if selling else _BID
    row = start if selling else start + rows - 1  # A buyer reads backward, so that signed prices rise.
    direction = 1 if selling else -1

    best = least
    best_gain = least - limit
    low = least
    low_belief = 1.0
    failures = 0
    rows_read = 0
    while low < most:
        # The next segment of the curve ends at the next remembered price. Count all the shouts at that price.
        high = sign * memory[row, _PRICE] if rows_read < rows else range_end
        successes_from_high = successes
        while rows_read < rows and sign * memory[row, _PRICE] == high:
            if memory[row, _TYPE] == own_type:
                failures += 1
            else:
                successes -= 1
            row += direction
            rows_read += 1

        if high > low:
            belief = successes_from_high / (successes_from_high + failures) if high < range_end else 0.0
            high = min(high, range_end)
            slope = (low_belief - belief) / (high - low)
            price = min(high, most)
            if slope > 0:
                # Where belief falls in a straight line, the expected gain is a parabola.
                peak = (low + limit + low_belief / slope) / 2
                price = max(low, min(price, peak))
            gain = (low_belief - slope * (price - low)) * (price - limit)
            if gain > best_gain:
                best = price
                best_gain = gain
            low = high
            low_belief = belief
    return best, best_gain
