"""Finds the most profitable trade among all the agents' quotes, for each round of an auction.

The order book reads the quotes that have changed, rounds them to binary ticks so that sums are exact and ties
are real ties, and compares the best purchase (`buying.py`) with the best sale (`selling.py`).

Ties in rounds are broken in this order:

1. Each link of a purchase costs a sliver of a tick more (`_HOP_TICKS`). So a sale goes before an equally
   profitable purchase, and a purchase over fewer links goes before one over more.
2. A tie between aggregates goes to the lowest tie rank. The ranks are drawn from the seed (`_draw_tie_ranks`)
   and change after each trade so that equal quotes take turns (`_rotate_ties`).
3. A tie between one aggregate's routes goes to the lowest sum of the links' draws. Links take turns too.
"""

import math

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, HOPS, START, LspTable
from ....agents.kernels.kernel import Struct, kernel
from ....agents.quotes import BOUGHT, LINKS, LSPS, ROW, Quotes
from ....scenarios.streams import stream
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from ...solvers.routing.routes import DRAW_RANGE, draw_link_ties
from .buying import BuySide, bar_buying, best_purchase, cheapest_route, post_link_ask, post_lsp_bid
from .selling import SellSide, bar_selling, best_sale, enter_new_lsps, post_link_bid, post_lsp_ask

BUY = 1
"""The side of a trade in which the LSP agent buys. It is also the sign of the change in its bandwidth."""
SELL = -1
"""The side of a trade in which the LSP agent sells. It is also the sign of the change in its bandwidth."""
NO_SIDE = 0
"""The side that the order book reports when it has no trade to offer."""

_TICK_SHARE = 2.0**-34
"""The size of a tick, to whose multiples the order book rounds prices, as a share of the market's price
scale. It keeps about ten significant digits of a price, and leaves enough of a float's 53 bits for a route's
sum and for `_HOP_TICKS` to be exact."""
_HOP_TICKS = 2.0**-10
"""The part of a tick that is added to each link's ask, so that a tie between equally cheap routes goes to the
shorter. It cannot outweigh a whole tick on any route of under 1,024 links."""

_FRONT_RANK = 1 << 40
"""The lowest of the random ranks that break ties between aggregates, where a lower rank wins. An aggregate
that is moved ahead of all others gets a rank below this, which leaves room for one such move for each trade
of a run."""
_BACK_RANK = 1 << 41
"""A number above all the random ranks that break ties between aggregates, where a lower rank wins. An
aggregate that is moved behind all others gets a rank above this."""

_OFFER_SIDE, _OFFER_AGGREGATE, _OFFER_HOPS, _OFFER_NUMBER = range(4)
"""Indices into `_BookState.last_offer`: of the side, the aggregate and the route length of the best trade
that the order book last found, and of the count of such trades that were made."""


class _BookState(Struct):
    """The arrays of an `OrderBook`, in the form that its compiled functions take."""

    quotes: Quotes
    """The quotes that the agents have posted, for whole lots."""
    buying: BuySide
    """The half of the book that finds the best purchase."""
    selling: SellSide
    """The half of the book that finds the best sale."""
    tick: float
    """The power of two to whose multiples prices per bandwidth unit are rounded."""
    min_profit: float
    """The profit per bandwidth unit that a trade must exceed, in money."""
    route: Ints
    """The numbers of the links on the route of the best trade that the order book last found."""
    route_quotes: Floats
    """Each link's price for a lot in the best trade that the order book last found, by hop."""
    is_parallel: Flags
    """Whether each link joins the same two nodes as another link."""
    drawn_rank: Ints
    """Each aggregate's random rank for breaking ties between equally profitable trades, as drawn from the
    seed. An aggregate whose rank was moved returns to this one when a trade changes its quote."""
    last_offer: Ints
    """The side and the aggregate of the best trade that the order book last found, the route length of the
    last such purchase, and a count of such trades that were made. They serve to let tied agents win in
    turn."""


class OrderBook:
    """Ranks all possible trades by profit per bandwidth unit, from the posted quotes and the existing LSPs.

    It never offers the inverse of the last trade. An aggregate that is `spoken_for`, because a link trades
    for its direct LSP, gets no direct route. Tied quotes take turns, in an order that is drawn from the seed.
    """

    def __init__(
        self, topology: Topology, quotes: Quotes, lsps: LspTable, spoken_for: Flags, min_profit: float
    ) -> None:
        tie_rank = _draw_tie_ranks(topology)
        has_ends_of_next = np.diff(topology.link_pairs) == 0
        buying = BuySide.over(topology, tie_rank.copy(), spoken_for)
        self._book = _BookState.of(
            quotes=quotes,
            buying=buying,
            selling=SellSide.over(topology, lsps, tie_rank.copy(), spoken_for, quotes.lot),
            tick=_TICK_SHARE * 2.0 ** math.ceil(math.log2(topology.price_scale)),
            min_profit=min_profit,
            route=buying.route,
            route_quotes=np.zeros(len(topology.nodes)),
            is_parallel=np.append(has_ends_of_next, False) | np.append(False, has_ends_of_next),
            drawn_rank=tie_rank,
            last_offer=ints([NO_SIDE, 0, 0, 0]),
        )
        self.quotes = quotes
        """The agents' posted quotes, which the order book reads."""
        self.route = self._book.route
        """The links of the trade that `best_trade` last found. Entries past its hops mean nothing."""
        self.route_quotes = self._book.route_quotes
        """Each link's price for a lot in the trade that `best_trade` last found, by hop."""

    def redraw(self, topology: Topology) -> None:
        """Draw again the order in which aggregates and routes win ties, from this topology's seed."""
        book = self._book
        tie_rank = _draw_tie_ranks(topology)
        book.drawn_rank[:] = tie_rank
        book.last_offer[_OFFER_SIDE] = NO_SIDE

        book.buying.tie_rank[:] = tie_rank
        book.buying.finder.draws[:] = draw_link_ties(topology)
        book.buying.bound_rank[:] = -1
        book.buying.is_exact[:] = False

        book.selling.tie_rank[:] = tie_rank
        book.selling.is_exact[:] = False

    def read(self, fee: float) -> None:
        """Take in the quotes that have changed, without looking for a trade."""
        find_best_trade(self._book, fee, False)

    def best_trade(self, fee: float) -> tuple[int, int, int, float]:
        """Take in the quotes that have changed, and find the trade with the most profit after paying `fee`.

        Return the trade's side (BUY, SELL, or NO_SIDE if none pays), its aggregate, the hops of its route,
        and the LSP agent's price for the lot. The links and their prices are in `route` and `route_quotes`.
        """
        return find_best_trade(self._book, fee, True)


def _draw_tie_ranks(topology: Topology) -> Ints:
    """Draw the order in which aggregates win ties between equally profitable trades. The lowest rank wins."""
    return _FRONT_RANK + stream(topology.seed, "ties").permutation(len(topology.aggregates))


@kernel
def _in_ticks(book: _BookState, price: float, class_index: int) -> float:
    """Convert the price of a class's lot to a whole number of ticks per bandwidth unit."""
    return np.rint(price / (book.quotes.lot[class_index] * book.tick))


@kernel
def _bar_the_inverse(book: _BookState) -> None:
    """Forbid the LSP of the last trade to reverse that trade, and lift any earlier bar."""
    selling = book.selling
    rows = selling.lsps.rows
    row = book.quotes.last_trade[ROW]
    has_bought = book.quotes.last_trade[BOUGHT] > 0
    aggregate = rows[row, AGGREGATE] if row >= 0 else -1

    if row >= 0 and has_bought:
        bar_selling(selling, selling.class_of[aggregate], selling.slot_of[row])
    else:
        bar_selling(selling, -1, -1)

    barred_buyer = -1 if has_bought else aggregate
    bar_buying(book.buying, barred_buyer, selling.lsps.links, rows[row, START], rows[row, HOPS])


@kernel
def _rotate_ties(book: _BookState, fee: float) -> None:
    """Change the tie-breaking ranks of the last trade's parties, so that equal quotes win in turn.

    An aggregate that quotes the same after a trade goes last for another trade like it, and first for the
    opposite. So equal quotes hold equal shares, however often they buy and sell. This must run before the new
    quotes are read, since it compares them with the old.
    """
    quotes = book.quotes
    buying = book.buying
    selling = book.selling
    last_offer = book.last_offer
    side = last_offer[_OFFER_SIDE]
    aggregate = last_offer[_OFFER_AGGREGATE]
    last_offer[_OFFER_SIDE] = NO_SIDE
    if side == NO_SIDE or not quotes.lsp_is_fresh[aggregate]:
        return  # Nothing was offered, or the trade was not made.

    last_offer[_OFFER_NUMBER] += 1
    front = _FRONT_RANK - last_offer[_OFFER_NUMBER]
    back = _BACK_RANK + last_offer[_OFFER_NUMBER]
    class_index = buying.class_of[aggregate]
    cell = buying.cell[aggregate]

    buying_rank = book.drawn_rank[aggregate]
    old_bid = -buying.minus_bid[cell, buying.target[aggregate], buying.lane[aggregate]]
    if old_bid == _in_ticks(book, quotes.lsp_bid[aggregate] - fee, class_index):
        buying_rank = back if side == BUY else front
    if buying_rank != buying.tie_rank[aggregate]:
        buying.tie_rank[aggregate] = buying_rank
        buying.bound_rank[cell] = -1
        buying.is_exact[cell] = False

    selling_rank = book.drawn_rank[aggregate]
    if selling.ask[aggregate] == _in_ticks(book, quotes.lsp_ask[aggregate] + fee, class_index):
        selling_rank = front if side == BUY else back
    if selling_rank != selling.tie_rank[aggregate]:
        selling.tie_rank[aggregate] = selling_rank
        selling.is_exact[class_index] = False

    if side == BUY:
        _rotate_route_ties(book, class_index)


@kernel
def _rotate_route_ties(book: _BookState, class_index: int) -> None:
    """Make equally cheap routes win in turn, by putting the last purchase's links last in tie-breaking.

    That is done only to a link whose quotes are unchanged, and that either asks more than the least profit or
    is parallel to another.
    """
    quotes = book.quotes
    buying = book.buying
    selling = book.selling
    last_offer = book.last_offer
    for hop in range(last_offer[_OFFER_HOPS]):
        link = book.route[hop]
        ask = _in_ticks(book, quotes.link_ask[link, class_index], class_index)
        bid = _in_ticks(book, quotes.link_bid[link, class_index], class_index)
        # A link that gives its spare away takes turns only if it is parallel to another. Otherwise traffic
        # would scatter over all routes.
        takes_turns = ask * book.tick > book.min_profit or book.is_parallel[link]
        has_same_bid = bid == selling.bid[class_index, link]
        if takes_turns and has_same_bid and ask + _HOP_TICKS == buying.ask[class_index, link]:
            buying.finder.draws[link] = DRAW_RANGE + last_offer[_OFFER_NUMBER]


@kernel
def _read_quotes(book: _BookState, fee: float) -> None:
    """Bring both sides of the book up to date with the new LSPs, the last trade and the changed quotes."""
    quotes = book.quotes
    buying = book.buying
    selling = book.selling
    enter_new_lsps(selling)
    _rotate_ties(book, fee)
    _bar_the_inverse(book)

    for index in range(quotes.fresh_count[LINKS]):
        link = quotes.fresh_links[index]
        quotes.link_is_fresh[link] = False
        for class_index in range(len(quotes.lot)):
            ask = _in_ticks(book, quotes.link_ask[link, class_index], class_index)
            post_link_ask(buying, class_index, link, ask + _HOP_TICKS)
            bid = _in_ticks(book, quotes.link_bid[link, class_index], class_index)
            post_link_bid(selling, class_index, link, bid)

    # The fee is counted as a part of the LSP agent's quote.
    for index in range(quotes.fresh_count[LSPS]):
        aggregate = quotes.fresh_lsps[index]
        quotes.lsp_is_fresh[aggregate] = False
        class_index = buying.class_of[aggregate]
        post_lsp_bid(buying, aggregate, _in_ticks(book, quotes.lsp_bid[aggregate] - fee, class_index))
        post_lsp_ask(selling, aggregate, _in_ticks(book, quotes.lsp_ask[aggregate] + fee, class_index))
    quotes.fresh_count[:] = 0


@kernel
def find_best_trade(book: _BookState, fee: float, is_wanted: bool) -> tuple[int, int, int, float]:
    """Read the changed quotes into the order book and, if `is_wanted`, find the most profitable trade.

    Return its side (BUY, SELL or NO_SIDE), its aggregate, its route's length, and the LSP agent's price.
    """
    quotes = book.quotes
    selling = book.selling
    route = book.route
    _read_quotes(book, fee)
    if not is_wanted:
        return NO_SIDE, -1, 0, 0.0

    # A sale must beat the best purchase. It wins a tie, as only the purchase is charged for its hops.
    buyer, profit_to_beat = best_purchase(book.buying, book.min_profit / book.tick)
    class_index, slot = best_sale(selling, profit_to_beat)

    if slot >= 0:
        rows = selling.lsps.rows
        row = selling.row_at[class_index, slot]
        seller = rows[row, AGGREGATE]
        for hop in range(rows[row, HOPS]):
            route[hop] = selling.lsps.links[rows[row, START] + hop]
            book.route_quotes[hop] = quotes.link_bid[route[hop], class_index]
        book.last_offer[_OFFER_SIDE] = SELL
        book.last_offer[_OFFER_AGGREGATE] = seller
        return SELL, seller, rows[row, HOPS], quotes.lsp_ask[seller]

    if buyer >= 0:
        hops = cheapest_route(book.buying, buyer)[1]
        for hop in range(hops):
            book.route_quotes[hop] = quotes.link_ask[route[hop], selling.class_of[buyer]]
        book.last_offer[_OFFER_SIDE] = BUY
        book.last_offer[_OFFER_AGGREGATE] = buyer
        book.last_offer[_OFFER_HOPS] = hops
        return BUY, buyer, hops, quotes.lsp_bid[buyer]

    return NO_SIDE, -1, 0, 0.0
