"""Works out who pays what for a package of trades.

The plan's own prices come first. They are changed only as far as the rules demand: the auctioneer pays for no
trade, and over the package nobody does worse than it quoted.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

from ....logs.journal.events import Event, Route
from ..call import Call
from ..corrections import DEFICIT, NO_DEAL, NO_GAIN, OVER_BID, RAISED, UNDER_ASK, Corrections
from .funding import AUCTIONEER, Party, Payment, make_whole
from .link_quotes import LinkQuotes
from .packages import Changes, packages

SLACK = 1 + 1e-9
"""A plan that is out by less than this factor is put right without a warning."""
_MANY = 500
"""In a package of more trades, it takes too long to look for money for each buyer that is short."""


@dataclass(slots=True)
class Terms:
    """One trade. A buyer pays the `links` and what is `kept`, and a seller gets the first less the second."""

    aggregate: int
    route: Route
    change: int
    links: list[float]
    kept: float = 0.0
    quote: float = 0.0
    """The trade's part of what the aggregate quoted for all its trades."""

    @property
    def paid(self) -> float:
        """What the aggregate pays; negative if it is paid."""
        return self.kept + (sum(self.links) if self.change > 0 else -sum(self.links))

    def payments(self) -> Event:
        """What each party receives, as the log has it."""
        links = self.links if self.change > 0 else [-amount for amount in self.links]
        return {"lsp": -self.paid, "links": links, "auctioneer": self.kept}


class Settlement:
    """`prices` are by link.

    An aggregate that has one of the `shares` pays that share of its quotes instead.
    """

    def __init__(
        self,
        call: Call,
        prices: dict[str, float],
        shares: dict[int, float],
        passed_on: bool,
        may_pay: bool,
        min_profit: float,
        notes: Corrections,
    ) -> None:
        self._call = call
        self._prices = prices
        self._shares = shares
        self._passed_on = passed_on
        self._may_pay = may_pay
        self._min_profit = min_profit
        self._notes = notes
        self._quoted = call.curves.reader()
        self._holds: list[int] = call.holds.tolist()
        self._width: list[int] = call.width.tolist()
        self.quotes = LinkQuotes.of(call, {})
        """For the trades that it has settled."""

    def _gain(self, a: int, changes: Changes) -> float:
        """By its quotes."""
        before = after = self._holds[a]
        for _, size in changes:
            after += size // self._width[a]
        return self._quoted(a, before, after)

    def _name(self, a: int) -> str:
        return self._call.aggregates[a].name

    def _lot(self, party: Party) -> float:
        """The session's draw for a link or an aggregate."""
        if isinstance(party, int):
            return self._call.draws.item(party)
        return self._call.link_draws.item(self._call.network.link_index[str(party)])

    def settle(self, changes: dict[int, Changes]) -> list[list[Terms]]:
        """The terms of each package that can be made, sales first."""
        gains = {a: self._gain(a, rows) for a, rows in changes.items()}
        self.quotes = LinkQuotes.of(self._call, changes)
        if self._call.fee or self._min_profit or any(self.quotes.ask.values()):
            changes = {a: rows for a, rows in changes.items() if self._pays(a, rows, gains[a])}
            self.quotes = LinkQuotes.of(self._call, changes)
        terms = {a: self._at_plan_prices(a, rows, gains[a]) for a, rows in changes.items()}
        if self._shares and not self._may_pay:
            self._cover_deficits([trade for own in terms.values() for trade in own])
        made = []
        for package, sells in packages(changes):
            trades = [trade for a in package for trade in terms[a]] if sells else terms[package[0]]
            is_sound = not sells and sum([trade.paid for trade in trades]) <= gains[package[0]]
            if is_sound or self._fund({a: gains[a] for a in package}, trades):
                for a in package:
                    _split_quote(gains[a], terms[a])
                made.append(sorted(trades, key=lambda trade: trade.change > 0) if sells else trades)
        return made

    def _pays(self, a: int, changes: Changes, bid: float) -> bool:
        """False for a buyer whose bid does not cover its links' reserves and the least profit."""
        if any(size < 0 for _, size in changes):
            return True
        reserves = self.quotes.ask
        least = sum([size * reserves[link] for route, size in changes for link in route])
        if least > bid * SLACK:
            self._notes.note(NO_DEAL, f"{self._name(a)} bid {bid:.6g} where its links ask {least:.6g}")
            return False
        return self._is_worth_it(bid - least, [size for _, size in changes])

    def _is_worth_it(self, profit: float, sizes: list[int]) -> bool:
        """Whether trades of these sizes make the profit that the scenario demands, if it demands any."""
        moved = max(sum(size for size in sizes if size > 0), -sum(size for size in sizes if size < 0))
        least = self._call.fee * len(sizes) + self._min_profit * moved
        return not least or profit > least

    def _at_plan_prices(self, a: int, changes: Changes, gain: float) -> list[Terms]:
        prices = self._prices
        trades = []
        for route, change in changes:
            size = abs(change)
            trades.append(Terms(a, route, change, [prices[link] * size for link in route]))
        if a in self._shares:
            more = self._shares[a] * gain - sum(trade.paid for trade in trades)
            # It is added to trades in its own direction, or else taken from the others.
            weights = [max(0, trade.change if more > 0 else -trade.change) for trade in trades]
            weights = weights if any(weights) else [sum(trade.links) for trade in trades]
            for trade, weight in zip(trades, weights, strict=True):
                trade.kept = more * weight / (sum(weights) or 1)
                if self._passed_on and trade.kept > 0:
                    _pass_on(trade, trade.kept)
        return trades

    def _cover_deficits(self, trades: list[Terms]) -> None:
        """The auctioneer pays for no trade.

        A link that gets less for one gets it back from what others leave.
        """
        owed = defaultdict[str, float](float)
        cases = {}
        for trade in (trade for trade in trades if trade.kept < 0):
            if trade.change < 0:
                _pass_on(trade, trade.kept)
                continue
            spare = [paid - self.quotes.ask[link] * trade.change for link, paid in _by_link(trade)]
            if -trade.kept > sum(spare) + (SLACK - 1) * sum(trade.links):
                self._notes.note(DEFICIT, f"{self._name(trade.aggregate)} on {', '.join(trade.route)}")
            part = min(1.0, -trade.kept / (sum(spare) or 1.0))
            for hop, link in enumerate(trade.route):
                trade.links[hop] -= part * spare[hop]
                owed[link] += part * spare[hop]
                cases[link] = trade
            trade.kept = 0.0
        for trade in (trade for trade in trades if owed and trade.kept > 0 and trade.change > 0):
            for hop, link in enumerate(trade.route):
                refund = min(trade.kept, owed.get(link, 0.0))
                trade.links[hop] += refund
                trade.kept -= refund
                owed[link] -= refund
        for link, trade in cases.items():
            if owed[link] > (SLACK - 1) * self._prices[link] * trade.change:
                self._notes.note(DEFICIT, f"{self._name(trade.aggregate)} on {', '.join(trade.route)}")

    def _fund(self, gains: dict[int, float], trades: list[Terms]) -> bool:
        """Change the payments so that nobody loses. False if the package does not gain enough for that."""
        reserves = self.quotes.ask
        sold = Counter[str]()
        surplus = defaultdict[Party, float](float, gains.items())
        payments: list[list[Payment]] = []
        self._charge_links(gains, trades)
        for trade in trades:
            a = trade.aggregate
            buying = trade.change > 0
            surplus[a] -= trade.paid
            till = a, trade.route
            own = [
                Payment(a, till, trade.paid, 0.0) if buying else Payment(till, a, -trade.paid, 0.0),
                Payment(till, AUCTIONEER, trade.kept, min(0.0, trade.kept)),
            ]
            for link, amount in _by_link(trade):
                surplus[link] += amount if buying else -amount
                sold[link] += trade.change
                least = min(amount, reserves[link] * trade.change)
                own.append(Payment(till, link, amount, least) if buying else Payment(link, till, amount, 0.0))
            payments.append(own)
        for link, net in sold.items():
            surplus[link] -= net * (self.quotes.net_ask if net > 0 else self.quotes.bid)[link]
        profit = sum(surplus.values()) + sum(trade.kept for trade in trades)
        if not self._is_worth_it(profit, [trade.change for trade in trades]):
            return False
        losers = {a: gain - surplus[a] for a, gain in gains.items() if surplus[a] < (1 - SLACK) * abs(gain)}
        planned = {a: surplus[a] for a in gains if a in self._shares and gains[a] > 0}
        if not make_whole(surplus, (payment for own in payments for payment in own), self._lot):
            self._notes.note(NO_GAIN, f"{self._name(trades[0].aggregate)} on {', '.join(trades[0].route)}")
            return False
        for a, price in losers.items():
            if gains[a] >= 0:
                self._notes.note(OVER_BID, f"{price:.6g} from {self._name(a)}, which bid {gains[a]:.6g}")
            else:
                self._note_under_ask(a, price, gains[a])
        for a, before in planned.items():
            if (more := before - surplus[a]) > (SLACK - 1) * gains[a]:
                self._notes.note(RAISED, f"{more:.6g} more from {self._name(a)}")
        for trade, (_, kept, *links) in zip(trades, payments, strict=True):
            trade.kept = kept.amount
            trade.links = [payment.amount for payment in links]
        return True

    def _charge_links(self, gains: dict[int, float], trades: list[Terms]) -> None:
        """Links make good what their aggregates would lose. Then a few links are short, not all of those."""
        by_aggregate = defaultdict[int, list[Terms]](list)
        for trade in trades:
            by_aggregate[trade.aggregate].append(trade)
        for a, own in by_aggregate.items():
            if (price := sum(trade.paid for trade in own)) <= gains[a]:
                continue
            if all(trade.change < 0 for trade in own):
                self._raise_to_ask(a, own, price, gains[a])
            elif len(trades) > _MANY:
                self._lower_to_bid(a, [trade for trade in own if trade.change > 0], price, gains[a])

    def _raise_to_ask(self, a: int, sales: list[Terms], price: float, gain: float) -> None:
        if price - gain > (SLACK - 1) * abs(gain):
            self._note_under_ask(a, price, gain)
        volume = sum(trade.change for trade in sales)
        for trade in sales:
            more = (price - gain) * trade.change / volume / len(trade.links)
            trade.links = [paid + more for paid in trade.links]

    def _lower_to_bid(self, a: int, purchases: list[Terms], price: float, gain: float) -> None:
        """As far as the links are paid over their asks."""
        if price - gain > (SLACK - 1) * abs(gain):
            self._notes.note(OVER_BID, f"{price:.6g} from {self._name(a)}, which bid {gain:.6g}")
        asks = self.quotes.ask
        spare = [
            [max(0.0, paid - asks[link] * one.change) for link, paid in _by_link(one)] for one in purchases
        ]
        part = min(1.0, (price - gain) / (sum(map(sum, spare)) or 1.0))
        for trade, own in zip(purchases, spare, strict=True):
            trade.links = [paid - part * over for paid, over in zip(trade.links, own, strict=True)]

    def _note_under_ask(self, a: int, price: float, gain: float) -> None:
        self._notes.note(UNDER_ASK, f"{-price + 0:.6g} to {self._name(a)}, which asks {-gain:.6g}")


def _by_link(trade: Terms) -> list[tuple[str, float]]:
    return list(zip(trade.route, trade.links, strict=True))


def _pass_on(trade: Terms, amount: float) -> None:
    """The links gain this much more, or lose it, in place of the auctioneer."""
    if trade.change < 0 < amount:
        trade.links = [paid * max(0.0, 1 - amount / sum(trade.links)) for paid in trade.links]
    else:
        trade.links = [paid + abs(amount) / len(trade.links) for paid in trade.links]
    trade.kept -= amount


def _split_quote(gain: float, trades: list[Terms]) -> None:
    """Give each trade a quote, so that they add up to the `gain` and each leaves some of the surplus."""
    if len(trades) == 1:
        trades[0].quote = abs(max(gain, trades[0].paid))
        return
    surplus = max(0.0, gain - sum(trade.paid for trade in trades))
    weights = [max(0, trade.change) for trade in trades]
    weights = weights if any(weights) else [-trade.paid for trade in trades]
    for trade, weight in zip(trades, weights, strict=True):
        trade.quote = abs(trade.paid + surplus * weight / (sum(weights) or 1))
