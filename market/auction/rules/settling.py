"""Works out who pays what for the trades of a plan.

The plan's own prices come first. They are changed only as far as the rules demand: the auctioneer pays for no
trade, and over a package of trades nobody does worse than it quoted.

An aggregate's *gain* here is what its trades are worth to it by its own quotes: its bids for the steps that
it buys, or minus its asks for those that it sells.
"""

from collections import Counter, defaultdict

from ..call import Call
from ..corrections import BID_UNDER_RESERVES, DEFICIT, NO_GAIN, OVER_BID, RAISED, UNDER_ASK, Corrections
from .funding import AUCTIONEER, Party, Payment, make_whole
from .link_quotes import LinkQuotes
from .packages import Changes, packages
from .trade_terms import TradeTerms, split_quote

SLACK = 1 + 1e-9
"""The tolerance for rounding in a plan's prices and payments, as a factor. One that misses a bid or an ask by
less is corrected without a warning to the user."""
_MANY_TRADES = 500
"""The size above which a set of interdependent trades is settled by a shortcut. A buyer that is charged over
its bid then has its own links lower their prices, since a search for other parties' gains to cover each such
buyer would take too long."""


class Settlement:
    """Works out who pays what for the trades of a call auction's plan, given the unit `prices` by link id.

    An aggregate that has one of the `bid_shares` pays that share of its quotes in place of the prices. With
    `passed_on`, its links get what that leaves over. With `may_pay`, the auctioneer covers any shortfall.
    """

    def __init__(
        self,
        call: Call,
        prices: dict[str, float],
        bid_shares: dict[int, float],
        passed_on: bool,
        may_pay: bool,
        min_profit: float,
        notes: Corrections,
    ) -> None:
        self._call = call
        self._prices = prices
        self._bid_shares = bid_shares
        self._passed_on = passed_on
        self._may_pay = may_pay
        self._min_profit = min_profit
        self._notes = notes
        self._quoted_gain = call.curves.reader()
        """The function that gives what it is worth to an aggregate, by its own quotes, to go from one number
        of steps of bandwidth to another."""
        self._holds: list[int] = call.holds.tolist()
        self._width: list[int] = call.width.tolist()
        self.link_quotes = LinkQuotes.of(call, {})
        """Each link's mean ask and bid per bandwidth unit, over the trades that `settle` last priced."""

    def settle(self, changes: dict[int, Changes]) -> list[list[TradeTerms]]:
        """Work out the payments for the aggregates' trades, and return the trades that can be made.

        They come in packages, each a list of trades that must all be made or none, with its sales first.
        """
        gains = {aggregate: self._gain(aggregate, own) for aggregate, own in changes.items()}
        self.link_quotes = LinkQuotes.of(self._call, changes)
        if self._call.fee or self._min_profit or any(self.link_quotes.ask.values()):
            changes = {
                aggregate: own
                for aggregate, own in changes.items()
                if self._covers_asks(aggregate, own, gains[aggregate])
            }
            self.link_quotes = LinkQuotes.of(self._call, changes)

        terms = {
            aggregate: self._at_plan_prices(aggregate, own, gains[aggregate])
            for aggregate, own in changes.items()
        }
        if self._bid_shares and not self._may_pay:
            self._cover_deficits([trade for own in terms.values() for trade in own])

        settled = []
        for package, has_sales in packages(changes):
            if has_sales:
                trades = [trade for aggregate in package for trade in terms[aggregate]]
                is_within_bid = False
            else:
                # Such a package has just one buyer, which needs no help if it pays within its bid.
                buyer = package[0]
                trades = terms[buyer]
                is_within_bid = sum([trade.paid for trade in trades]) <= gains[buyer]
            if is_within_bid or self._fund({aggregate: gains[aggregate] for aggregate in package}, trades):
                for aggregate in package:
                    split_quote(gains[aggregate], terms[aggregate])
                if has_sales:
                    trades.sort(key=lambda trade: trade.change > 0)
                settled.append(trades)
        return settled

    def _gain(self, aggregate: int, changes: Changes) -> float:
        """Return what an aggregate's trades are worth to it by its quotes; negative if it sells overall."""
        steps_before = self._holds[aggregate]
        steps_after = steps_before
        for _, change in changes:
            steps_after += change // self._width[aggregate]
        return self._quoted_gain(aggregate, steps_before, steps_after)

    def _covers_asks(self, aggregate: int, changes: Changes, bid: float) -> bool:
        """Return whether a buyer's bid covers its links' asks, plus any profit that the scenario demands.

        An aggregate that sells anything passes, since it is judged later, with all the trades that depend on
        its own.
        """
        if any(change < 0 for _, change in changes):
            return True
        unit_asks = self.link_quotes.ask
        asked = sum([change * unit_asks[link] for route, change in changes for link in route])
        if asked > bid * SLACK:
            case = f"{self._name(aggregate)} bid {bid:.6g} where its links ask {asked:.6g}"
            self._notes.note(BID_UNDER_RESERVES, case)
            return False
        return self._is_enough_profit(bid - asked, [change for _, change in changes])

    def _is_enough_profit(self, profit: float, changes: list[int]) -> bool:
        """Return whether trades of these bandwidths make the profit that the scenario demands, if any."""
        bought = sum(change for change in changes if change > 0)
        sold = -sum(change for change in changes if change < 0)
        least = self._call.fee * len(changes) + self._min_profit * max(bought, sold)
        return not least or profit > least

    def _at_plan_prices(self, aggregate: int, changes: Changes, gain: float) -> list[TradeTerms]:
        """Return the terms of an aggregate's trades as the plan has them, before any correction."""
        prices = self._prices
        trades = []
        for route, change in changes:
            bandwidth = abs(change)
            trades.append(TradeTerms(aggregate, route, change, [prices[link] * bandwidth for link in route]))
        if aggregate in self._bid_shares:
            self._charge_in_all(trades, self._bid_shares[aggregate] * gain)
        return trades

    def _charge_in_all(self, trades: list[TradeTerms], payment: float) -> None:
        """Make an aggregate's trades cost it `payment` in all, with the auctioneer taking the difference."""
        extra = payment - sum(trade.paid for trade in trades)
        # More to pay is added to the purchases, and more to get to the sales. If there is no such trade, the
        # difference is taken off the prices of the others.
        weights = [max(0, trade.change if extra > 0 else -trade.change) for trade in trades]
        if not any(weights):
            weights = [sum(trade.link_amounts) for trade in trades]
        total_weight = sum(weights) or 1
        for trade, weight in zip(trades, weights, strict=True):
            trade.to_auctioneer = extra * weight / total_weight
            if self._passed_on and trade.to_auctioneer > 0:
                trade.pass_to_links()

    def _cover_deficits(self, trades: list[TradeTerms]) -> None:
        """Shift any loss that the auctioneer would make on a trade to the links on that trade's route.

        A buyer pays whatever its links cannot bear without getting less than they ask.

        A link that gets less for one purchase is refunded from what the auctioneer would keep of others.
        """
        owed = defaultdict[str, float](float)
        last_cut: dict[str, TradeTerms] = {}
        for trade in trades:
            if trade.to_auctioneer < 0 and trade.change < 0:
                trade.pass_to_links()
            elif trade.to_auctioneer < 0:
                for link, cut in zip(trade.route, self._cut_links_margins(trade), strict=True):
                    owed[link] += cut
                    last_cut[link] = trade
        if not owed:
            return

        for trade in trades:
            if trade.to_auctioneer > 0 and trade.change > 0:
                for hop, link in enumerate(trade.route):
                    refund = min(trade.to_auctioneer, owed.get(link, 0.0))
                    trade.link_amounts[hop] += refund
                    trade.to_auctioneer -= refund
                    owed[link] -= refund

        for link, trade in last_cut.items():
            if owed[link] > (SLACK - 1) * self._prices[link] * trade.change:
                self._notes.note(DEFICIT, self._describe(trade))

    def _cut_links_margins(self, purchase: TradeTerms) -> list[float]:
        """Cover the auctioneer's loss on a purchase from what its links get over their asks.

        Return what each link gives up, by hop. If that is not enough, the buyer pays the rest.
        """
        deficit = -purchase.to_auctioneer
        unit_asks = self.link_quotes.ask
        margins = [amount - unit_asks[link] * purchase.change for link, amount in purchase.by_link()]
        if deficit > sum(margins) + (SLACK - 1) * sum(purchase.link_amounts):
            self._notes.note(DEFICIT, self._describe(purchase))

        share = min(1.0, deficit / (sum(margins) or 1.0))
        cuts = [share * margin for margin in margins]
        for hop, cut in enumerate(cuts):
            purchase.link_amounts[hop] -= cut
        purchase.to_auctioneer = 0.0
        return cuts

    def _fund(self, gains: dict[int, float], trades: list[TradeTerms]) -> bool:
        """Adjust the payments of some interdependent trades so that nobody does worse than it quoted.

        Return False if the trades gain too little for that, or for the profit that the scenario demands.
        `gains` has what each aggregate's trades are worth to it by its quotes.
        """
        self._shift_losses_to_links(gains, trades)
        surplus = self._surpluses(gains, trades)
        profit = sum(surplus.values()) + sum(trade.to_auctioneer for trade in trades)
        if not self._is_enough_profit(profit, [trade.change for trade in trades]):
            return False

        planned_surplus = {aggregate: surplus[aggregate] for aggregate in gains}
        payments = [self._payments_of(trade) for trade in trades]
        if not make_whole(surplus, (payment for own in payments for payment in own), self._draw):
            self._notes.note(NO_GAIN, self._describe(trades[0]))
            return False
        self._note_changed_payments(gains, planned_surplus, surplus)

        for trade, (_, to_auctioneer, *with_links) in zip(trades, payments, strict=True):
            trade.to_auctioneer = to_auctioneer.amount
            trade.link_amounts = [payment.amount for payment in with_links]
        return True

    def _surpluses(self, gains: dict[int, float], trades: list[TradeTerms]) -> dict[Party, float]:
        """Return how much better than its own quotes each party does in some trades.

        The result is keyed by aggregate number or link id.
        """
        surplus = defaultdict[Party, float](float, gains.items())
        net_sales = Counter[str]()
        for trade in trades:
            surplus[trade.aggregate] -= trade.paid
            for link, amount in trade.by_link():
                surplus[link] += amount if trade.change > 0 else -amount
                net_sales[link] += trade.change
        for link, units in net_sales.items():
            unit_quotes = self.link_quotes.net_ask if units > 0 else self.link_quotes.bid
            surplus[link] -= units * unit_quotes[link]
        return surplus

    def _payments_of(self, trade: TradeTerms) -> list[Payment]:
        """Return a trade's payments: the aggregate's, the auctioneer's, and then each link's.

        All pass through a party that stands for the trade itself.
        """
        aggregate = trade.aggregate
        hub = aggregate, trade.route
        to_auctioneer = Payment(hub, AUCTIONEER, trade.to_auctioneer, min(0.0, trade.to_auctioneer))
        if trade.change > 0:
            unit_asks = self.link_quotes.ask
            to_links = [
                Payment(hub, link, amount, min(amount, unit_asks[link] * trade.change))
                for link, amount in trade.by_link()
            ]
            return [Payment(aggregate, hub, trade.paid, 0.0), to_auctioneer, *to_links]
        from_links = [Payment(link, hub, amount, 0.0) for link, amount in trade.by_link()]
        return [Payment(hub, aggregate, -trade.paid, 0.0), to_auctioneer, *from_links]

    def _note_changed_payments(
        self, gains: dict[int, float], planned_surplus: dict[int, float], surplus: dict[Party, float]
    ) -> None:
        """Note a warning for each aggregate whose planned payment had to be corrected.

        That is one that the plan charged over its bid or paid under its ask, or a buyer whose lump sum was
        raised to cover another's loss.
        """
        for aggregate, gain in gains.items():
            if planned_surplus[aggregate] < (1 - SLACK) * abs(gain):
                price = gain - planned_surplus[aggregate]
                if gain >= 0:
                    self._note_over_bid(aggregate, price, gain)
                else:
                    self._note_under_ask(aggregate, price, gain)

        for aggregate, gain in gains.items():
            if aggregate in self._bid_shares and gain > 0:
                extra = planned_surplus[aggregate] - surplus[aggregate]
                if extra > (SLACK - 1) * gain:
                    self._notes.note(RAISED, f"{extra:.6g} more from {self._name(aggregate)}")

    def _shift_losses_to_links(self, gains: dict[int, float], trades: list[TradeTerms]) -> None:
        """Have links pay more to each aggregate that only sells and would get less than its ask.

        If there are very many trades, links also lower their prices for buyers that would pay over their
        bids. That leaves a few links short in place of many aggregates, so the search for money to cover the
        losses is quicker.
        """
        trades_of = defaultdict[int, list[TradeTerms]](list)
        for trade in trades:
            trades_of[trade.aggregate].append(trade)
        for aggregate, own in trades_of.items():
            price = sum(trade.paid for trade in own)
            if price <= gains[aggregate]:
                continue
            purchases = [trade for trade in own if trade.change > 0]
            if not purchases:
                self._raise_to_ask(aggregate, own, price, gains[aggregate])
            elif len(trades) > _MANY_TRADES:
                self._lower_to_bid(aggregate, purchases, price, gains[aggregate])

    def _raise_to_ask(self, aggregate: int, sales: list[TradeTerms], price: float, gain: float) -> None:
        """Have the links on a selling aggregate's routes pay it enough more to meet its ask.

        `price` is minus what it would be paid, and `gain` is minus its ask.
        """
        loss = price - gain
        if loss > (SLACK - 1) * abs(gain):
            self._note_under_ask(aggregate, price, gain)
        volume = sum(trade.change for trade in sales)
        for trade in sales:
            extra = loss * trade.change / volume / len(trade.link_amounts)
            trade.link_amounts = [amount + extra for amount in trade.link_amounts]

    def _lower_to_bid(self, aggregate: int, purchases: list[TradeTerms], price: float, gain: float) -> None:
        """Have a buyer's links lower their prices toward its bid, but not below their own asks."""
        loss = price - gain
        if loss > (SLACK - 1) * abs(gain):
            self._note_over_bid(aggregate, price, gain)
        unit_asks = self.link_quotes.ask
        margins = [
            [max(0.0, amount - unit_asks[link] * trade.change) for link, amount in trade.by_link()]
            for trade in purchases
        ]
        share = min(1.0, loss / (sum(map(sum, margins)) or 1.0))
        for trade, own_margins in zip(purchases, margins, strict=True):
            trade.link_amounts = [
                amount - share * margin
                for amount, margin in zip(trade.link_amounts, own_margins, strict=True)
            ]

    def _draw(self, party: Party) -> float:
        """Return the lottery number that breaks ties for a party, given as an aggregate number or link id."""
        if isinstance(party, int):
            return self._call.draws.item(party)
        return self._call.link_draws.item(self._call.network.link_index[str(party)])

    def _note_over_bid(self, aggregate: int, price: float, gain: float) -> None:
        self._notes.note(OVER_BID, f"{price:.6g} from {self._name(aggregate)}, which bid {gain:.6g}")

    def _note_under_ask(self, aggregate: int, price: float, gain: float) -> None:
        proceeds = -price + 0  # Adding 0 turns -0.0 into 0.0.
        self._notes.note(UNDER_ASK, f"{proceeds:.6g} to {self._name(aggregate)}, which asks {-gain:.6g}")

    def _name(self, aggregate: int) -> str:
        return self._call.aggregates[aggregate].name

    def _describe(self, trade: TradeTerms) -> str:
        """Return a trade's aggregate and route, as a warning names them."""
        return f"{self._name(trade.aggregate)} on {', '.join(trade.route)}"
