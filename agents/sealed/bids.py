"""What LSP agents quote in a call auction: asks for the steps that they hold, and bids for more."""

import numpy as np

from ...scenarios import limits
from ...scenarios.topology import Flags, Floats, Ints, ints
from ..holdings.equal_shares import EQUAL, level, weights
from ..lsp import LspAgent
from ..owner import Owner
from ..strategies.strategy import overrides
from ..traders import Traders
from ..valuations.curves import Curves, Runs

_SPEND_LOTS = 10_000
"""A volume too large to list step by step is shown in this many lots, which is fine to 0.01%."""


class SealedBids:
    """Collects each aggregate's prices for the steps that come after those `kept`.

    A straight curve is quoted as two lots, all that it holds and all that it lacks, and any part of either
    trades at that rate.
    """

    def __init__(self, traders: Traders, busy: Ints, lots: Floats) -> None:
        """By aggregate, `busy` has the steps that calls are using, and `lots` a number that breaks ties."""
        self._lots = lots
        self._traders = traders
        self._curves = traders.holdings.curves
        self._held: Ints = traders.holdings.positions.held.copy()
        self._step: Ints = self._curves.step[traders.topology.class_of]
        self.kept = (busy if traders.holdings.positions.resale else self._held).copy()
        """The steps that are not for sale: the busy ones, and those for which the agent gives no ask."""
        self.spends: dict[int, float] = {}
        """By aggregate."""
        self._asks = self._collect_asks()

    @property
    def is_steady(self) -> Flags:
        return (self._curves.slope > 0) & ~self._traders.topology.is_buyer

    def _true_prices(self, aggregate: int, low: int, high: int) -> Floats:
        """The worth of each lot from one holding to another."""
        curves = self._curves
        if curves.slope[aggregate]:
            return np.diff(curves.at(aggregate, ints([low, high] if high > low else [])))
        first = curves.first.item(aggregate)
        last = curves.last.item(aggregate)
        if high <= last:
            points = curves.points[first + low : first + high + 1]
        else:
            points = curves.at(aggregate, np.arange(low, high + 1))
        return np.maximum(points[1:] - points[:-1], 0.0)

    def _lot(self, aggregate: int, low: int, high: int) -> int:
        return self._step.item(aggregate) * (high - low if self._curves.slope[aggregate] else 1)

    def _quoted(self, side: str, low: Ints, high: Ints) -> dict[int, Floats]:
        """The strategies' prices for the lots between these holdings."""
        traders = self._traders
        prices = {}
        due = (high > low).tolist()
        spans = list(zip(range(len(due)), low.tolist(), high.tolist(), strict=True))
        for index, agent in traders.singles.items():
            if isinstance(agent, LspAgent) and due[index] and overrides(agent.strategy, side):
                prices[index] = agent.schedule(
                    side, self._true_prices(*spans[index]), self._lot(*spans[index])
                )
        for group in traders.groups:
            if lsps := [index for index in group.numbers[group.numbers < len(due)].tolist() if due[index]]:
                worths = {index: self._true_prices(*spans[index]) for index in lsps}
                prices |= group.schedules(side, worths, ints([self._lot(*spans[index]) for index in lsps]))
        return prices

    def _collect_asks(self) -> dict[int, Floats]:
        """The last step is sold first, so one with no ask keeps all those before it off the market too."""
        if not self._traders.active or not np.count_nonzero(self._held):
            return {}
        asks = self._quoted("ask", self.kept, self._held)
        for index, prices in asks.items():
            if withheld := int(np.flatnonzero(prices == np.inf).max(initial=-1)) + 1:
                asks[index] = prices[withheld:]
                self.kept[index] = self.kept[index] + withheld if len(asks[index]) else self._held[index]
        return asks

    def ask_spends(self, capacity: Ints, price: Floats) -> None:
        """Ask who would name a spend for a share of a route of this capacity, and this last unit price."""
        traders = self._traders
        for index, agent in traders.singles.items():
            if isinstance(agent, LspAgent) and capacity[index] and overrides(agent.strategy, "spend"):
                values, lot = self._successive_lots(index, capacity.item(index))
                last = None if np.isnan(price[index]) else float(price[index])
                if (spend := agent.spend(values, lot, capacity.item(index), last)) is not None:
                    self.spends[index] = spend
        for owner in traders.budgeted:
            own = [number for number in owner.numbers.tolist() if number in self.spends]
            if (total := sum(self.spends[number] for number in own)) > (left := owner.left):
                self.spends |= {number: self.spends[number] * left / total for number in own}

    def _successive_lots(self, aggregate: int, capacity: int) -> tuple[Floats, int]:
        """The values of all the lots that are up for auction, and the bandwidth of one."""
        low = self.kept.item(aggregate)
        high = self._curves.last.item(aggregate)
        step = self._step.item(aggregate)
        steps = 1
        if self._curves.slope[aggregate] and high - low > limits.LISTED_UNITS:
            high = min(high, low + capacity // step)
            steps = max(1, (high - low) // _SPEND_LOTS)
        return np.diff(self._curves.at(aggregate, np.arange(low, high + steps, steps))).clip(0), steps * step

    def collect(self) -> Curves:
        """The running sums of the prices.

        A spend is the bid for one step, and the rest are wanted for free.
        """
        traders = self._traders
        curves = self._curves
        held = self._held
        if not (traders.active or np.count_nonzero(self.kept)):
            return curves
        wanted = curves.last.copy()
        for index in self.spends:
            wanted[index] = 0
        bids = {
            index: self._as_runs(index, lots) for index, lots in self._quoted("bid", held, wanted).items()
        }
        for index in traders.limited.tolist():
            more = traders.step_limits.item(index) - held.item(index)
            bids[index] = _first_steps(bids.get(index) or self._as_runs(index), more)
        bids |= {index: (ints([1]), np.array([spend])) for index, spend in self.spends.items()}
        for owner in traders.budgeted:
            self._keep_within_budget(owner, bids)
        quoted = dict.fromkeys([*bids, *self._asks, *self.kept.nonzero()[0].tolist()])
        return curves.replaced({index: self._after_held(index, bids.get(index)) for index in quoted})

    def _as_runs(self, aggregate: int, quoted: Floats | None = None) -> Runs:
        """The bids for the lots that it lacks, by default its true values."""
        held = self._held.item(aggregate)
        last = self._curves.last.item(aggregate)
        bids: Floats = self._true_prices(aggregate, held, last) if quoted is None else quoted
        if not (self._curves.slope[aggregate] and len(bids)):
            return np.zeros(len(bids), np.int64) + 1, bids
        sizes, gains = self._curves.runs(aggregate)
        sizes = np.diff(np.cumsum(sizes).clip(held), prepend=held)
        return sizes, gains * (bids[0] / (float(sizes @ gains) or 1.0))

    def _after_held(self, aggregate: int, bids: Runs | None) -> Runs:
        """Its asks, followed by its bids."""
        sizes, prices = bids or self._as_runs(aggregate)
        kept = self.kept.item(aggregate)
        held = self._held.item(aggregate)
        if held == kept:
            return sizes, prices
        if (asks := self._asks.get(aggregate)) is None:
            asks = self._true_prices(aggregate, kept, held)
        if self._curves.slope[aggregate]:
            # A schedule must not rise, and it does a seller no harm to be paid more than it asks.
            rate = max(asks[0] / (held - kept), prices.max(initial=0) * (aggregate not in self.spends))
            return np.append(held - kept, sizes), np.append(rate, prices)
        return np.append(np.ones(len(asks), np.int64), sizes), np.append(asks, prices)

    def _keep_within_budget(self, owner: Owner, bids: dict[int, Runs]) -> None:
        """The steps with the highest unit price stand while the budget lasts, and one more gets the rest."""
        numbers = owner.numbers[owner.numbers < self._traders.first_link].tolist()
        left = owner.left - sum(self.spends.get(index, 0.0) for index in numbers)
        if not (numbers := [index for index in numbers if index not in self.spends]):
            return
        runs = [bids.get(index) or self._as_runs(index) for index in numbers]
        if sum(sizes @ prices.clip(0) for sizes, prices in runs) <= left:
            return
        runs = [*map(self._within_reach, numbers, runs, strict=True)]
        counts = [len(sizes) for sizes, _ in runs]
        sizes, prices = (np.concatenate(column) for column in zip(*runs, strict=True))
        money = self._funds(left, np.repeat(numbers, counts), sizes, prices)
        for index, own, funds in zip(numbers, runs, np.split(money, np.cumsum(counts)[:-1]), strict=True):
            if (funds < own[0] * own[1]).any():
                bids[index] = _afforded(*own, funds)

    def _within_reach(self, aggregate: int, bids: Runs) -> Runs:
        """The bids for as many steps as it might get. No plan could charge it for the others."""
        reach = self._traders.reach(self._step.item(aggregate))
        return _first_steps(bids, reach.most_steps(aggregate) - self._held.item(aggregate))

    def _funds(self, budget: float, who: Ints, sizes: Ints, prices: Floats) -> Floats:
        """The money for each run of bids. Equal bids share what is left when their turn comes."""
        amounts = sizes * prices
        step = self._step[who]
        order = np.lexsort((self._lots[who], -prices / step))
        money = _in_turn(budget, amounts, order)
        if len(short := order[(money < amounts)[order]]):
            price = prices[short[0]]
            is_equal = (step == step[short[0]]) & (np.abs(prices - price) <= EQUAL * price)
            tied = np.flatnonzero(is_equal & (sizes > 0))
            members, places = np.unique(who[tied], return_inverse=True)
            wants = ints(np.bincount(places, sizes[tied]))
            pot = money[tied].sum()
            steps = min(int(pot / price), int(wants.sum()))
            lots = self._lots[members]
            due = level(steps, 0 * wants, wants, weights(wants, self.is_steady[members].all()), lots)
            funds = due * price
            funds[np.lexsort((lots, due, due == wants))[0]] += max(0.0, pot - steps * price)
            by_member = np.split(tied, np.flatnonzero(np.diff(places)) + 1)
            for own, share in zip(by_member, funds.tolist(), strict=True):
                money[own] = _in_turn(share, amounts[own], np.arange(len(own)))
        return money


def _first_steps(bids: Runs, most: int) -> Runs:
    sizes, prices = bids
    return np.diff(np.cumsum(sizes).clip(max=max(0, most)), prepend=0), prices


def _in_turn(money: float, amounts: Floats, order: Ints) -> Floats:
    """How much of each amount is paid, if they are paid in this order while the money lasts."""
    paid = np.zeros(len(amounts))
    paid[order] = np.clip(money - (np.cumsum(amounts[order]) - amounts[order]), 0, amounts[order])
    return paid


def _afforded(sizes: Ints, prices: Floats, money: Floats) -> Runs:
    """Each run cut to the steps that its `money` buys, and one more that is bid what remains."""
    short = money < sizes * prices
    whole = np.where(short, ints(money / np.where(short, prices, np.inf)).clip(max=sizes - 1), sizes)
    rest = (money - whole * prices).clip(0, prices)
    return np.column_stack((whole, short)).ravel(), np.column_stack((prices, rest)).ravel()
