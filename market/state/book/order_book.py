"""Both sides of the book, behind the one question that the auctioneer asks each round."""

import math

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, HOPS, START, LspTable
from ....agents.kernels.kernel import Struct, kernel
from ....agents.quotes import BOUGHT, LINKS, LSPS, ROW, Quotes
from ....scenarios.chance.streams import stream
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from ...solvers.routing.routes import DRAW_RANGE, draw_link_ties
from .buying import BuySide, bar_buying, best_buy, cheapest_route, post_link_ask, post_lsp_bid
from .selling import SellSide, bar_selling, best_sale, enter_new_lsps, post_link_bid, post_lsp_ask

BUY, SELL = 1, -1

_TICK = 2.0**-34
"""Prices per unit are ranked in ticks of this share of the price scale, so that their sums are exact."""
_HOP = 2.0**-10
"""The part of a tick that each hop costs, so that the shorter of two equally cheap routes wins."""


class _Book(Struct):
    quotes: Quotes
    buying: BuySide
    selling: SellSide
    tick: float
    min_profit: float
    route: Ints
    route_quotes: Floats
    is_parallel: Flags
    """By link: whether another joins the same nodes."""
    drawn: Ints
    """By aggregate: its rank among equal quotes, until it has traded at that quote."""
    turns: Ints
    """The SIDE, AGENT and HOPS_OFFERED of the last trade that was offered, and the number of that TURN."""


SIDE, AGENT, HOPS_OFFERED, TURN = range(4)
_FRONT, _BACK = 1 << 40, 1 << 41
"""Drawn ranks lie between these two, with room beyond each for all the turns that a run can take."""


class OrderBook:
    """Ranks trades by profit per bandwidth unit, from the board and the LSPs that exist.

    It never offers the inverse of the last trade. Aggregates that are `spoken_for` get no direct route.
    Equal quotes take turns, in an order that is drawn from the seed.
    """

    def __init__(
        self, topology: Topology, quotes: Quotes, lsps: LspTable, spoken_for: Flags, min_profit: float
    ) -> None:
        rank = _draw_ranks(topology)
        same_ends = np.diff(topology.link_pairs) == 0
        buying = BuySide.over(topology, rank.copy(), spoken_for)
        self._book = _Book.of(
            quotes=quotes,
            buying=buying,
            selling=SellSide.over(topology, lsps, rank.copy(), spoken_for, quotes.lot),
            tick=_TICK * 2.0 ** math.ceil(math.log2(topology.price_scale)),
            min_profit=min_profit,
            route=buying.route,
            route_quotes=np.zeros(len(topology.nodes)),
            is_parallel=np.append(same_ends, False) | np.append(False, same_ends),
            drawn=rank,
            turns=ints([0, 0, 0, 0]),
        )
        self.quotes = quotes
        self.route = self._book.route
        """The links of the trade that `best_trade` found."""
        self.route_quotes = self._book.route_quotes

    def redraw(self, topology: Topology) -> None:
        """Draw the order of equal quotes again, from this topology's seed."""
        buying = self._book.buying
        buying.rank[:] = self._book.selling.rank[:] = self._book.drawn[:] = _draw_ranks(topology)
        buying.finder.draws[:] = draw_link_ties(topology)
        buying.bound_rank[:] = -1
        buying.exact[:] = self._book.selling.exact[:] = False
        self._book.turns[SIDE] = 0

    def read(self, fee: float) -> None:
        """Take in the fresh quotes."""
        find_best_trade(self._book, fee, False)

    def best_trade(self, fee: float) -> tuple[int, int, int, float]:
        """Read the fresh quotes, of which each trade must also cover `fee`.

        Returns BUY, SELL or 0, the aggregate, its route's hops and its quote.
        """
        return find_best_trade(self._book, fee, True)


def _draw_ranks(topology: Topology) -> Ints:
    return _FRONT + stream(topology.seed, "ties").permutation(len(topology.aggregates))


@kernel
def _in_ticks(book: _Book, price: float, kind: int) -> float:
    return np.rint(price / (book.quotes.lot[kind] * book.tick))


@kernel
def _bar_the_inverse(book: _Book) -> None:
    selling = book.selling
    rows = selling.lsps.rows
    row = book.quotes.last_trade[ROW]
    bought = book.quotes.last_trade[BOUGHT] > 0
    aggregate = rows[row, AGGREGATE] if row >= 0 else -1
    if row >= 0 and bought:
        bar_selling(selling, selling.class_of[aggregate], selling.slot_of[row])
    else:
        bar_selling(selling, -1, -1)
    bar_buying(
        book.buying, -1 if bought else aggregate, selling.lsps.links, rows[row, START], rows[row, HOPS]
    )


@kernel
def _pass_the_turn(book: _Book, fee: float) -> None:
    """Whoever quotes the same after a trade goes last for another like it, and first for the opposite.

    So equal quotes hold equal shares, however often they buy and sell.
    """
    quotes = book.quotes
    buying = book.buying
    selling = book.selling
    turns = book.turns
    side = turns[SIDE]
    aggregate = turns[AGENT]
    turns[SIDE] = 0
    if side == 0 or not quotes.lsp_is_fresh[aggregate]:
        return
    turns[TURN] += 1
    first = _FRONT - turns[TURN]
    last = _BACK + turns[TURN]
    kind = buying.class_of[aggregate]
    cell = buying.cell[aggregate]
    to_buy = to_sell = book.drawn[aggregate]
    bid = -buying.minus_bid[cell, buying.target[aggregate], buying.lane[aggregate]]
    if bid == _in_ticks(book, quotes.lsp_bid[aggregate] - fee, kind):
        to_buy = last if side == BUY else first
    if selling.ask[aggregate] == _in_ticks(book, quotes.lsp_ask[aggregate] + fee, kind):
        to_sell = first if side == BUY else last
    if to_buy != buying.rank[aggregate]:
        buying.rank[aggregate] = to_buy
        buying.bound_rank[cell] = -1
        buying.exact[cell] = False
    if to_sell != selling.rank[aggregate]:
        selling.rank[aggregate] = to_sell
        selling.exact[kind] = False
    for hop in range(turns[HOPS_OFFERED] if side == BUY else 0):
        link = book.route[hop]
        ask = _in_ticks(book, quotes.link_ask[link, kind], kind)
        # Spare that is given away is no offer to take turns with: traffic would scatter over all routes.
        is_offer = ask * book.tick > book.min_profit or book.is_parallel[link]
        same_bid = _in_ticks(book, quotes.link_bid[link, kind], kind) == selling.bid[kind, link]
        if is_offer and same_bid and ask + _HOP == buying.ask[kind, link]:
            buying.finder.draws[link] = DRAW_RANGE + turns[TURN]


@kernel
def _read_quotes(book: _Book, fee: float) -> None:
    quotes = book.quotes
    buying = book.buying
    selling = book.selling
    enter_new_lsps(selling)
    _pass_the_turn(book, fee)
    _bar_the_inverse(book)
    for index in range(quotes.fresh_count[LINKS]):
        link = quotes.fresh_links[index]
        quotes.link_is_fresh[link] = False
        for kind in range(len(quotes.lot)):
            post_link_ask(buying, kind, link, _in_ticks(book, quotes.link_ask[link, kind], kind) + _HOP)
            post_link_bid(selling, kind, link, _in_ticks(book, quotes.link_bid[link, kind], kind))
    for index in range(quotes.fresh_count[LSPS]):
        aggregate = quotes.fresh_lsps[index]
        quotes.lsp_is_fresh[aggregate] = False
        kind = buying.class_of[aggregate]
        post_lsp_bid(buying, aggregate, _in_ticks(book, quotes.lsp_bid[aggregate] - fee, kind))
        post_lsp_ask(selling, aggregate, _in_ticks(book, quotes.lsp_ask[aggregate] + fee, kind))
    quotes.fresh_count[:] = 0


@kernel
def find_best_trade(book: _Book, fee: float, wanted: bool) -> tuple[int, int, int, float]:
    quotes = book.quotes
    selling = book.selling
    route = book.route
    _read_quotes(book, fee)
    if not wanted:
        return 0, -1, 0, 0.0
    aggregate, profit = best_buy(book.buying, book.min_profit / book.tick)
    kind, slot = best_sale(selling, profit)
    if slot >= 0:
        rows = selling.lsps.rows
        row = selling.row_at[kind, slot]
        for hop in range(rows[row, HOPS]):
            route[hop] = selling.lsps.links[rows[row, START] + hop]
            book.route_quotes[hop] = quotes.link_bid[route[hop], kind]
        book.turns[SIDE], book.turns[AGENT] = SELL, rows[row, AGGREGATE]
        return SELL, rows[row, AGGREGATE], rows[row, HOPS], quotes.lsp_ask[rows[row, AGGREGATE]]
    if aggregate >= 0:
        hops = cheapest_route(book.buying, aggregate)[1]
        for hop in range(hops):
            book.route_quotes[hop] = quotes.link_ask[route[hop], selling.class_of[aggregate]]
        book.turns[SIDE] = BUY
        book.turns[AGENT] = aggregate
        book.turns[HOPS_OFFERED] = hops
        return BUY, aggregate, hops, quotes.lsp_bid[aggregate]
    return 0, -1, 0, 0.0
