"""What LSP agents quote in a call auction: asks for the bandwidth that they hold, and bids for more."""

import numpy as np

from ...scenarios import limits
from ...scenarios.topology import Flags, Floats, Ints, ints
from ..lsp import LspAgent
from ..owner import Owner
from ..strategies.strategy import overrides
from ..traders import Traders
from ..valuations.curves import Curves, Runs
from .budgets import Bidders, cut_to_budget

_SPEND_LOTS = 10_000
"""The number of lots into which a huge demand is cut when it is shown to `Strategy.spend`.

That is fine to 0.01%, where listing a value for each step of bandwidth would take too long.
"""


class SealedBids:
    """Collects the LSP agents' sealed quotes for one call auction.

    An aggregate's steps fall into three stretches. It *keeps* the first, which are not for sale. It asks a
    price for the rest of those that it holds, and it bids for those that it lacks. Asks are collected at
    once, and bids by `collect`.

    Each step is quoted as a lot of its own, except on a straight curve. That is quoted as two lots, all that
    it could sell and all that it lacks, and any part of either trades at that rate.

    Args:
        traders: All the agents.
        busy: The steps that calls are using, by aggregate.
        draws: Each aggregate's lottery number, which breaks ties.
    """

    def __init__(self, traders: Traders, busy: Ints, draws: Floats) -> None:
        self._traders = traders
        self._draws = draws
        self._curves = traders.holdings.curves
        self._held: Ints = traders.holdings.positions.held.copy()
        """The steps of bandwidth that each aggregate holds when the auction opens."""
        self._step: Ints = self._curves.step[traders.topology.class_of]
        """The least bandwidth that each aggregate trades, called its step, in units."""
        self.kept = (busy if traders.holdings.positions.resale else self._held).copy()
        """The steps of bandwidth that each aggregate keeps out of the auction.

        They are those that calls use or that get no ask, or all that it holds if resale is off.
        """
        self.spends: dict[int, float] = {}
        """The money that each aggregate pays for a share of its route, if it named a sum instead of bids."""
        self._asks = self._collect_asks()
        """The asks for each lot that is for sale, for each aggregate whose strategy was asked."""

    @property
    def is_steady(self) -> Flags:
        """Whether each aggregate is steady traffic, with a fixed volume and a straight revenue curve.

        A buyer with private values does not count, even if its curve is straight.
        """
        return (self._curves.slope > 0) & ~self._traders.topology.is_buyer

    def _true_worths(self, aggregate: int, low: int, high: int) -> Floats:
        """Return the true worth of each lot that takes an aggregate from `low` to `high` steps held.

        Each step of bandwidth is a lot, except that on a straight revenue curve they all make one.
        """
        curves = self._curves
        if curves.slope[aggregate]:
            return np.diff(curves.at(aggregate, ints([low, high] if high > low else [])))
        first = curves.first.item(aggregate)
        if high <= curves.last.item(aggregate):
            revenues = curves.points[first + low : first + high + 1]
        else:
            revenues = curves.at(aggregate, np.arange(low, high + 1))
        return np.maximum(revenues[1:] - revenues[:-1], 0.0)

    def _lot_size(self, aggregate: int, low: int, high: int) -> int:
        """Return the units in each lot that takes an aggregate from `low` to `high` steps held.

        A lot is one step of bandwidth, or on a straight revenue curve, all of them.
        """
        steps = high - low if self._curves.slope[aggregate] else 1
        return self._step.item(aggregate) * steps

    def _ask_strategies(self, side: str, low: Ints, high: Ints) -> dict[int, Floats]:
        """Return the strategies' bids or asks, by aggregate, for the lots from `low` to `high` steps held.

        An aggregate is left out if it has no such lots, or no strategy to ask.
        """
        traders = self._traders
        lows = low.tolist()
        highs = high.tolist()
        has_lots = (high > low).tolist()
        prices = {}
        for number, agent in traders.singles.items():
            if isinstance(agent, LspAgent) and has_lots[number] and overrides(agent.strategy, side):
                worths = self._true_worths(number, lows[number], highs[number])
                lot = self._lot_size(number, lows[number], highs[number])
                prices[number] = agent.schedule(side, worths, lot)

        for group in traders.groups:
            aggregates = group.numbers[group.numbers < traders.first_link].tolist()
            asked = [number for number in aggregates if has_lots[number]]
            if asked:
                worths_of = {
                    number: self._true_worths(number, lows[number], highs[number]) for number in asked
                }
                lots = [self._lot_size(number, lows[number], highs[number]) for number in asked]
                prices |= group.schedules(side, worths_of, ints(lots))
        return prices

    def _collect_asks(self) -> dict[int, Floats]:
        """Return the strategies' asks for the bandwidth that aggregates hold, by aggregate.

        Steps of bandwidth that get no ask are added to `kept`, as not for sale. The last step is sold first,
        so one with no ask keeps all those before it off the market too.
        """
        if not self._traders.active or not np.count_nonzero(self._held):
            return {}
        asks = self._ask_strategies("ask", self.kept, self._held)
        for aggregate, prices in asks.items():
            withheld = int(np.flatnonzero(prices == np.inf).max(initial=-1)) + 1
            if not withheld:
                continue
            asks[aggregate] = prices[withheld:]
            if withheld < len(prices):
                self.kept[aggregate] += withheld
            else:
                self.kept[aggregate] = self._held[aggregate]  # This also covers a straight curve's one lot.
        return asks

    def ask_spends(self, capacity: Ints, price: Floats) -> None:
        """Ask each LSP agent's strategy what sum of money it pays for a share of its route.

        The answers go into `spends`, scaled down where they exceed an owner's budget. By aggregate,
        `capacity` is that of its route, and `price` the route's last unit price or NaN.
        """
        traders = self._traders
        for number, agent in traders.singles.items():
            if isinstance(agent, LspAgent) and capacity[number] and overrides(agent.strategy, "spend"):
                values, lot = self._lots_for_spend(number, capacity.item(number))
                last_price = None if np.isnan(price[number]) else float(price[number])
                spend = agent.spend(values, lot, capacity.item(number), last_price)
                if spend is not None:
                    self.spends[number] = spend

        for owner in traders.budgeted:
            spenders = [number for number in owner.numbers.tolist() if number in self.spends]
            total = sum(self.spends[number] for number in spenders)
            left = owner.left
            if total > left:
                self.spends |= {number: self.spends[number] * left / total for number in spenders}

    def _lots_for_spend(self, aggregate: int, capacity: int) -> tuple[Floats, int]:
        """Return what `Strategy.spend` is shown: an aggregate's true values for lots, and a lot's units.

        The lots start after the bandwidth that the aggregate keeps out of the auction.
        """
        low = self.kept.item(aggregate)
        high = self._curves.last.item(aggregate)
        step = self._step.item(aggregate)
        steps_in_lot = 1
        if self._curves.slope[aggregate] and high - low > limits.LISTED_UNITS:
            high = min(high, low + capacity // step)
            steps_in_lot = max(1, (high - low) // _SPEND_LOTS)
        revenues = self._curves.at(aggregate, np.arange(low, high + steps_in_lot, steps_in_lot))
        return np.diff(revenues).clip(0), steps_in_lot * step

    def collect(self) -> Curves:
        """Collect the bids, and return all the quotes as curves that stand in for the true revenue curves.

        Each aggregate's curve starts after the bandwidth that it keeps out of the auction, and is the running
        sum of its asks and then its bids. An aggregate that named a sum for a share of its route bids that
        for one step, and wants the rest for free.
        """
        traders = self._traders
        if not (traders.active or np.count_nonzero(self.kept)):
            return self._curves

        wanted = self._curves.last.copy()
        for aggregate in self.spends:
            wanted[aggregate] = 0
        quoted = self._ask_strategies("bid", self._held, wanted)
        bids = {aggregate: self._bid_runs(aggregate, prices) for aggregate, prices in quoted.items()}

        for aggregate in traders.limits.limited.tolist():
            room = traders.limits.step_limits.item(aggregate) - self._held.item(aggregate)
            bids[aggregate] = _first_steps(bids.get(aggregate) or self._bid_runs(aggregate), room)
        for aggregate, spend in self.spends.items():
            bids[aggregate] = ints([1]), np.array([spend])
        if traders.budgeted:
            bidders = Bidders(self._step, self._draws, self.is_steady)
            for owner in traders.budgeted:
                bids |= self._cut_bids_of(owner, bids, bidders)

        changed = dict.fromkeys([*bids, *self._asks, *self.kept.nonzero()[0].tolist()])
        schedules = {aggregate: self._asks_then_bids(aggregate, bids.get(aggregate)) for aggregate in changed}
        return self._curves.replaced(schedules)

    def _bid_runs(self, aggregate: int, quoted: Floats | None = None) -> Runs:
        """Return an aggregate's bids for the bandwidth that it lacks, as counts of steps and their prices.

        They come from its strategy's `quoted` prices, or by default from its true values.
        """
        held = self._held.item(aggregate)
        last = self._curves.last.item(aggregate)
        bids: Floats = self._true_worths(aggregate, held, last) if quoted is None else quoted
        if not (self._curves.slope[aggregate] and len(bids)):
            return np.ones(len(bids), np.int64), bids

        # A straight curve has one bid for all that it lacks. Spread that over its steps by their true gains.
        sizes, gains = self._curves.runs(aggregate)
        sizes_lacking = np.diff(np.cumsum(sizes).clip(held), prepend=held)
        true_worth = float(sizes_lacking @ gains)
        return sizes_lacking, gains * (bids[0] / (true_worth or 1.0))

    def _asks_then_bids(self, aggregate: int, bids: Runs | None) -> Runs:
        """Return an aggregate's asks for the bandwidth that it would sell, followed by its bids for more.

        Both are counts of steps with their prices. If `bids` is None, the aggregate bids its true values.
        """
        sizes, prices = bids or self._bid_runs(aggregate)
        kept = self.kept.item(aggregate)
        held = self._held.item(aggregate)
        if held == kept:
            return sizes, prices
        asks = self._asks.get(aggregate)
        if asks is None:
            asks = self._true_worths(aggregate, kept, held)
        if not self._curves.slope[aggregate]:
            return np.append(np.ones(len(asks), np.int64), sizes), np.append(asks, prices)

        # A schedule must not rise, and it does a seller no harm to be paid more than it asks.
        highest_bid = 0.0 if aggregate in self.spends else prices.max(initial=0)
        ask_per_step = max(asks[0] / (held - kept), highest_bid)
        return np.append(held - kept, sizes), np.append(ask_per_step, prices)

    def _cut_bids_of(self, owner: Owner, bids: dict[int, Runs], bidders: Bidders) -> dict[int, Runs]:
        """Return lowered bids for those of an owner's aggregates whose bids its budget cannot cover.

        The sums in `spends`, paid for shares of routes, come out of the budget first. An aggregate that is
        not in `bids` bids its true values.
        """
        aggregates = owner.numbers[owner.numbers < self._traders.first_link].tolist()
        budget = owner.left - sum(self.spends.get(aggregate, 0.0) for aggregate in aggregates)
        own_bids = {
            aggregate: bids.get(aggregate) or self._bid_runs(aggregate)
            for aggregate in aggregates
            if aggregate not in self.spends
        }
        if not own_bids or sum(sizes @ prices.clip(0) for sizes, prices in own_bids.values()) <= budget:
            return {}
        reachable = {aggregate: self._within_reach(aggregate, runs) for aggregate, runs in own_bids.items()}
        return cut_to_budget(budget, reachable, bidders)

    def _within_reach(self, aggregate: int, bids: Runs) -> Runs:
        """Cut an aggregate's bids to the bandwidth that the network could carry for it.

        The rest can never win, and so need none of its owner's budget.
        """
        reach = self._traders.reach(self._step.item(aggregate))
        return _first_steps(bids, reach.most_steps(aggregate) - self._held.item(aggregate))


def _first_steps(bids: Runs, most: int) -> Runs:
    """Cut an aggregate's bids so that they cover at most `most` steps of bandwidth.

    The bids are runs: counts of steps, each with one price. The runs past the limit stay, with a count of 0.
    """
    sizes, prices = bids
    ends = np.cumsum(sizes).clip(max=max(0, most))
    return np.diff(ends, prepend=0), prices
