"""The `zip` strategy: Cliff's "zero intelligence plus" trader, which learns a margin from others' prices.

After a trade at price q, a seller that asks q or less raises its margin. If a bid made the trade, an active
seller (one with something to sell) that asks more lowers it. After an ask at q that finds no taker, an active
seller that asks q or more lowers it. Buyers do the mirror image. A price moves a share of the way to a target
a little past q, with momentum. See Cliff, Minimal-Intelligence Agents for Bargaining Behaviors, 1997.

Cliff's traders have one unit each. Where quotes stand in public, one of ours keeps its price when its next
unit has another worth, as that price is what it has learnt of the market; elsewhere it keeps its margin. By
the end of such a session it has conceded all that its last unit allows. So if the next session opens with a
unit of another worth, it moves that price halfway to the last session's mean.

The rules for sealed auctions and for the spot market, where nobody can answer a price, are ours too. See
`_learn_from_sealed_auction` and `derivative_follower.py`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ....scenarios.topology import Flags, Floats, Ints
from ...arithmetic.random_streams import uniform
from ...group import Group
from ...kernels.kernel import kernel
from .derivative_follower import DerivativeFollower
from .strategy_state import MEAN, CompiledStrategy, StrategyState

# An agent's row in `StrategyState.private` has five numbers for its bids, and the same five for its asks.
#   _MARGIN    its profit margin
#   _RATE      its learning rate: the share of the way to a target that its price moves
#   _MOMENTUM  the weight that its last change of price has in the next
#   _CHANGE    its last change of price, for one unit
#   _LIMIT     its limit price: the true worth of one unit when it last had something to trade
_MARGIN, _RATE, _MOMENTUM, _CHANGE, _LIMIT = range(5)
_BID_COLUMNS = 0
"""The first of the five columns of `StrategyState.private` with a `zip` agent's state for bidding."""
_ASK_COLUMNS = 5
"""The first of the five columns of `StrategyState.private` with a `zip` agent's state for asking."""

_FIRST_RANGES = (0.05, 0.35), (0.1, 0.5), (0.0, 0.1), (0.0, 0.0), (0.0, 0.0)
"""The ranges from which a `zip` agent's starting state is drawn.

They are for its profit margin, learning rate, momentum, last change of price and limit price.
"""
_RELATIVE_OVERSHOOT = 0.05
"""A `zip` agent aims past a price that it hears by a random share of that price, up to this."""
_ABSOLUTE_OVERSHOOT = 0.01
"""A `zip` agent aims further past a heard price by a random share of the price ceiling, up to this.

So a price can move away from 0.
"""
_LEAST_BASE = 0.1
"""A `zip` seller's markup is a share of its cost, or of this share of the price ceiling if that is more.

So a link can ask something for spare bandwidth that costs it nothing.
"""
_WINNERS_RAISE = 0.002
"""A `zip` agent that wins a sealed auction adds a random amount, up to this, to its profit margin.

It is far less than a loser concedes, since a quote that just misses has no second chance in that auction.
"""
_FIRST_TRIAL = 0.1
"""A link that follows its earnings starts by asking this share of the way from its cost to the ceiling.

A much smaller margin hardly moves a spot price, and so shows no slope. A much larger one would price out all
routes of several links, which no link could then win back alone.
"""
_NOTHING = 1e-12
"""A link has earned nothing in an interval if it has under this share of all it could have earned so far.

An interval's earnings are the difference of two running totals, so they can be off from 0 by rounding.
"""
_ROUNDING = 1e-12
"""Two prices that differ by less than this share count as the same."""


class Zip(CompiledStrategy):
    """A strategy by which each agent learns profit margins for its bids and asks from public prices.

    It hears the quotes and trades between its own two end nodes.
    """

    listens = True
    _session = 1
    """The number of the session in which `opened` was last called, which tells when a new one begins."""
    _earned: Floats
    """What each agent earned in the session or interval that closed last."""
    _follower: DerivativeFollower | None = None
    """The rule that sets the links' margins in a live run where they hear no prices, from its first tick."""

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        both_sides = 2 * _FIRST_RANGES
        return [low + (high - low) * draw() for low, high in both_sides]

    def opened(self, group: Group) -> None:
        """Update each agent's limit price (one unit's true worth) before any quotes are made.

        Even an agent that trades first must know what it could gain. In a new session with public quotes, an
        agent whose limit has changed also moves its price halfway to the last session's mean.
        """
        state = self._state
        limit_column = _LIMIT + np.where(group.is_link, _ASK_COLUMNS, _BID_COLUMNS)
        limits_before = state.private[self._numbers, limit_column]
        _learn_from_own_quotes(state, self._numbers, False)

        if self._session != group.session and state.is_public[0]:
            has_new_limit = state.private[self._numbers, limit_column] != limits_before
            _move_toward_last_mean(state, self._numbers[has_new_limit])
        self._session = group.session

    def passed(self, group: Group) -> None:
        """Have each agent lower its profit margin, because no bid meets an ask.

        All that an agent knows then is that its own quotes found no taker.
        """
        _learn_from_own_quotes(self._state, self._numbers, True)

    def closed(self, surplus: Floats, group: Group) -> None:
        """Have the losers of a sealed auction lower their profit margins, and the winners raise theirs."""
        self._earned = surplus
        if not self._state.can_requote[0]:
            lots = group.lots(np.arange(len(self._numbers)))
            holdings = np.zeros_like(group.capacity)
            holdings[lots.agent] = lots.holdings
            _learn_from_sealed_auction(self._state, self._numbers, holdings != group.capacity)

    def tick(self, group: Group) -> None:
        """Set the links' asks for the next interval by what they earn, if there are no prices to answer."""
        if self._state.can_requote[0]:
            return
        links = self._numbers[group.is_link]
        draws = group.random(np.flatnonzero(group.is_link))
        if self._follower is None:
            self._follower = DerivativeFollower(_first_trial_margins(self._state, links), draws)
        else:
            rounding = _NOTHING * group.top_rate * group.capacity * group.now
            earned = np.where(self._earned > rounding, self._earned, 0.0)
            self._follower.learn(earned[group.is_link], draws)
        self._state.private[links, _ASK_COLUMNS + _MARGIN] = self._follower.trial_margins


@kernel
def _margin_base(worth: float, selling: bool, ceiling: float) -> float:
    """Return the amount that a `zip` agent's profit margin is a share of.

    It is the true worth, but for a seller at least _LEAST_BASE of the price ceiling.
    """
    return max(worth, _LEAST_BASE * ceiling) if selling else worth


@kernel
def _price_at(worth: float, margin: float, selling: bool, ceiling: float) -> float:
    """Return the ask or bid that a `zip` agent quotes with this profit margin and true worth."""
    if selling:
        return worth + margin * _margin_base(worth, True, ceiling)
    return worth * (1 - margin)


@kernel
def _margin_for(worth: float, price: float, selling: bool, ceiling: float) -> float:
    """Return the profit margin at which a `zip` agent quotes `price`, for this true worth.

    It is clipped so that the agent makes no loss and no negative bid.
    """
    profit = price - worth if selling else worth - price
    margin = max(0.0, profit / _margin_base(worth, selling, ceiling))
    return margin if selling else min(margin, 1.0)


@kernel
def _overshoot(streams: Ints, agent: int, price: float, ceiling: float) -> float:
    """Draw how far past a price a `zip` agent aims."""
    relative = _RELATIVE_OVERSHOOT * price * uniform(streams, agent)
    return relative + _ABSOLUTE_OVERSHOOT * ceiling * uniform(streams, agent)


@kernel
def zip_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Return a `zip` agent's ask or bid for a lot, at its present margin."""
    columns = _ASK_COLUMNS if selling else _BID_COLUMNS
    margin = state.private[agent, columns + _MARGIN]
    return _price_at(worth, margin, selling, state.ceiling[0] * size)


@kernel
def _first_trial_margins(state: StrategyState, links: Ints) -> Floats:
    """Return the profit margins from which some link agents start to follow their earnings."""
    ceiling = state.ceiling[0]
    margins = np.zeros(len(links))
    for place in range(len(links)):
        cost = state.link_cost[links[place] - state.first_link]
        price = cost + _FIRST_TRIAL * (ceiling - cost)
        margins[place] = _margin_for(cost, price, True, ceiling)
    return margins


@kernel
def _move_toward_last_mean(state: StrategyState, agents: Ints) -> None:
    """Move each link's ask, and each LSP agent's bid, halfway to the last session's mean price."""
    private = state.private
    ceiling = state.ceiling[0]
    for agent in agents:
        selling = agent >= state.first_link
        columns = _ASK_COLUMNS if selling else _BID_COLUMNS
        mean = state.last_prices[state.pair[agent], MEAN]
        limit = private[agent, columns + _LIMIT]
        if not math.isnan(mean) and _margin_base(limit, selling, ceiling) > 0:
            price = _price_at(limit, private[agent, columns + _MARGIN], selling, ceiling)
            private[agent, columns + _MARGIN] = _margin_for(limit, (price + mean) / 2, selling, ceiling)


@kernel
def _learn_from_own_quotes(state: StrategyState, agents: Ints, have_failed: bool) -> None:
    """Update `zip` agents' limit prices, which are what one unit is truly worth to them.

    If their quotes `have_failed` to trade, they also lower their profit margins.
    """
    for lsps_buy in (True, False):
        zip_learn(state, agents, 0, len(agents), np.nan, lsps_buy, False, have_failed, have_failed)


@kernel
def _learn_from_sealed_auction(state: StrategyState, agents: Ints, has_traded: Flags) -> None:
    """Have `zip` agents adjust their margins by how they did in the sealed auction that has just ended.

    `has_traded` says whether each of `agents` has any bandwidth bought, or for a link, sold. An agent has
    lost if it has none, or if one more lot would have paid at the mean price between its two nodes.
    """
    ceiling = state.ceiling[0]
    for place in range(len(agents)):
        agent = agents[place]
        selling = agent >= state.first_link
        sign = 1.0 if selling else -1.0
        column = _MARGIN + (_ASK_COLUMNS if selling else _BID_COLUMNS)
        margin = state.private[agent, column]
        lot_worth = state.cost[state.slot[agent]] if selling else state.value[state.slot[agent]]
        worth = lot_worth / state.lot[state.class_index[agent]]
        is_active = worth < np.inf if selling else worth > 0
        mean = state.prices[state.pair[agent], MEAN]
        would_have_paid = sign * (mean - worth) > 0

        if is_active and (would_have_paid or not has_traded[place]):
            # A loser goes a little past the mean price if its own missed that, and otherwise past its own.
            price = _price_at(worth, margin, selling, ceiling)
            to_beat = mean if sign * (price - mean) > 0 else price
            target = to_beat - sign * _overshoot(state.streams, agent, to_beat, ceiling)
            state.private[agent, column] = _margin_for(worth, target, selling, ceiling)
        elif has_traded[place]:
            margin += _WINNERS_RAISE * uniform(state.streams, agent)
            state.private[agent, column] = margin if selling else min(margin, 1.0)

    # Any quotes that they still have to sell or buy back bandwidth have found no taker.
    zip_learn(state, agents, 0, len(agents), np.nan, False, False, True, True)


@kernel
def zip_learn(
    state: StrategyState,
    agents: Ints,
    start: int,
    stop: int,
    heard: float,
    lsps_buy: bool,
    is_trade: bool,
    by_bid: bool,
    by_ask: bool,
) -> None:
    """Have the `zip` agents in `agents[start:stop]` adjust their margins after a public quote or a trade.

    Its unit price is `heard`. If that is NaN, each agent takes its own price instead. The flags are those of
    `dispatch.hear`. A link learns by the worth of a lot in its narrowest class.
    """
    private = state.private
    streams = state.streams
    ceiling = state.ceiling[0]
    first_link = state.first_link
    slot = state.slot
    class_index = state.class_index
    lot = state.lot
    value = state.value
    cost = state.cost
    hears_itself = math.isnan(heard)

    for place in range(start, stop):
        agent = agents[place]
        is_link = agent >= first_link
        selling = is_link == lsps_buy

        # An agent may concede after a trade that the other side made, or a failed quote on its own side.
        by_own_side = by_ask if selling else by_bid
        by_other_side = by_bid if selling else by_ask
        may_concede = by_other_side if is_trade else by_own_side
        if not (is_trade or may_concede or hears_itself):
            continue
        lot_worth = cost[slot[agent]] if selling else value[slot[agent]]
        worth = lot_worth / lot[class_index[agent]]
        is_active = worth < np.inf if selling else worth > 0
        if not (is_active or is_trade):
            continue

        # Bring the limit price up to date. Where quotes are public, keep the price rather than the margin.
        columns = _ASK_COLUMNS if selling else _BID_COLUMNS
        limit = private[agent, columns + _LIMIT]
        price = _price_at(limit, private[agent, columns + _MARGIN], selling, ceiling)
        if is_active and worth != limit:
            if limit > 0 and state.is_public[0]:
                private[agent, columns + _MARGIN] = _margin_for(worth, price, selling, ceiling)
            limit = worth
            private[agent, columns + _LIMIT] = limit
            price = _price_at(limit, private[agent, columns + _MARGIN], selling, ceiling)

        # Decide which way the price moves. Moving by `sign` raises the agent's margin.
        sign = 1.0 if selling else -1.0
        shouted = price if hears_itself else heard
        if is_trade and sign * (shouted - price) >= -_ROUNDING * shouted:
            direction = sign
        elif is_active and may_concede and sign * (price - shouted) >= -_ROUNDING * shouted:
            direction = -sign
        else:
            continue

        # Move toward a target a little past the shout, by the Widrow-Hoff rule with momentum.
        if is_active or limit > 0:
            target = shouted + direction * _overshoot(streams, agent, shouted, ceiling)
            momentum = private[agent, columns + _MOMENTUM]
            change = (1 - momentum) * private[agent, columns + _RATE] * (target - price)
            change += momentum * private[agent, columns + _CHANGE]
            private[agent, columns + _CHANGE] = change
            private[agent, columns + _MARGIN] = _margin_for(limit, price + change, selling, ceiling)
