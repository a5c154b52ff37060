"""Finds the best sale in a round: the LSP whose ask falls furthest below the bids of the links on its route.

Each LSP has a slot that keeps its loss, which is its ask less those bids. Each class keeps an upper bound on
its best profit, and a link's new bid is passed on to the slots on that link only when the bound says that it
could matter. Prices and profits here are for one bandwidth unit, in the order book's ticks.

A tie between equally profitable sales goes to the aggregate with the lowest `tie_rank`.
"""

from typing import Self

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, BUSY, HOPS, NEXT, SIZE, START, LspTable
from ....agents.kernels.kernel import Struct, kernel, with_room
from ....scenarios.topology import Flags, Floats, Ints, Topology
from .buying import INEXACT_TICKS
from .vector_rows import LANES, lowest

_PAGE_SIZE = 64
"""The number of entries in one page, or fixed-size chunk, of the linked list of the LSPs that cross a link.
Longer pages would be quicker to walk, but would waste more memory on the links that few LSPs cross."""
_NEXT_PAGE, _SLOT_COUNT, _FIRST_SLOT = range(3)
"""Offsets within one page, or chunk, of the linked list of the LSPs that cross a link: of the next page's
start (or -1), of the number of LSPs in this page, and of the first of those LSPs."""
_BARRED_CLASS, _BARRED_SLOT = range(2)
"""Indices into `SellSide.barred`, which names the one LSP that may not sell: of its traffic class, and of its
index among that class's LSPs."""


class SellSide(Struct, assignable=("loss", "row_at", "slot_of", "rows_entered", "pages", "page_count")):
    """The half of the order book that matches LSP agents' asks with the bids of their LSPs' links."""

    lsps: LspTable
    """The table of all LSPs, which the order book only reads."""
    class_of: Ints
    """The index of each aggregate's traffic class."""
    tie_rank: Ints
    """Each aggregate's priority among equally profitable sales. The lowest number wins a tie."""
    spoken_for: Flags
    """Whether each aggregate's one-link LSP is managed for it by that link's agent, so that the aggregate
    itself cannot sell it."""
    lot: Ints
    """The bandwidth of each class's lot, in units."""

    ask: Floats
    """Each aggregate's ask, or inf if it has none."""
    bid: Floats
    """The links' latest bids, by class and link."""
    applied_bid: Floats
    """The links' bids as they were when last counted into each LSP's `loss`, by traffic class and link. They
    may lag behind `bid`."""

    loss: Floats
    """The loss on selling each LSP's bandwidth: its ask less its links' bids in `applied_bid`, or inf if it
    cannot sell. It is indexed by traffic class and slot, which is an LSP's index within its class."""
    row_at: Ints
    """Each LSP's row in the table of all LSPs, by traffic class and slot, which is an LSP's index within its
    class."""
    slot_count: Ints
    """The number of LSPs of each traffic class that have been entered in this half of the order book."""
    slot_of: Ints
    """For each row of the table of all LSPs, that LSP's slot: its index among the LSPs of its traffic class.
    It is -1 for an LSP that its aggregate cannot sell."""
    rows_entered: int
    """The number of rows of the table of all LSPs that `enter_new_lsps` has read. Later rows are new LSPs."""

    pages: Ints
    """The storage for the lists of the LSPs that cross each link. Each is a linked list of fixed-size pages,
    and names an LSP by its index within its traffic class."""
    page_count: int
    """The number of fixed-size pages in use in `pages`, which stores the lists of the LSPs that cross each
    link."""
    first_page: Ints
    """The index in `pages` at which the list of the LSPs that cross a link starts, by traffic class and link.
    It is -1 if the list is empty."""

    profit_bound: Floats
    """An upper bound on the best profit of a sale in each class."""
    leader: Ints
    """For each traffic class, the index within it of the LSP whose sale was the most profitable at the last
    search, or -1 if none was profitable enough."""
    is_exact: Flags
    """For each traffic class, whether its `profit_bound` is known to be the actual profit of its best sale,
    so that it needs no new search."""
    barred: Ints
    """The one LSP that may not sell, as that would reverse the last trade: its traffic class, and its index
    within that class. The index is -1 if all may sell."""
    lane_minima: Floats
    """Scratch space for the minimum of each column, when the LSPs' losses on a sale are scanned in rows of
    16."""

    @classmethod
    def over(cls, topology: Topology, lsps: LspTable, tie_rank: Ints, spoken_for: Flags, lot: Ints) -> Self:
        """Return the sell side of a network's order book, with no quotes in it."""
        links, classes = topology.direct.shape
        return cls.of(
            lsps=lsps,
            class_of=topology.class_of,
            tie_rank=tie_rank,
            spoken_for=spoken_for,
            lot=lot,
            ask=np.full(len(tie_rank), np.inf),
            bid=np.full((classes, links), -np.inf),
            applied_bid=np.full((classes, links), -np.inf),
            loss=np.full((classes, LANES), np.inf),
            row_at=np.zeros((classes, LANES), np.int64),
            slot_count=np.zeros(classes, np.int64),
            slot_of=np.zeros(LANES, np.int64),
            rows_entered=0,
            pages=np.zeros(_PAGE_SIZE, np.int32),
            page_count=0,
            first_page=np.full((classes, links), -1),
            profit_bound=np.full(classes, -np.inf),
            leader=np.full(classes, -1),
            is_exact=np.zeros(classes, np.bool_),
            barred=np.full(2, -1),
            lane_minima=np.zeros((1, LANES)),
        )


@kernel
def enter_new_lsps(side: SellSide) -> None:
    """Add the LSPs that have appeared since the last call to the order book's candidates for a sale.

    Each gets a slot, or index within its traffic class, and is listed on its links. A one-link LSP that its
    link's agent manages is left out.
    """
    if side.rows_entered == side.lsps.count:
        return
    rows = side.lsps.rows
    links = side.lsps.links
    side.slot_of = with_room(side.slot_of, side.lsps.count)
    for row in range(side.rows_entered, side.lsps.count):
        aggregate = rows[row, AGGREGATE]
        class_index = side.class_of[aggregate]
        if rows[row, HOPS] == 1 and side.spoken_for[aggregate]:
            side.slot_of[row] = -1
            continue

        slot = side.slot_count[class_index]
        if slot == side.loss.shape[1]:
            _double_slots(side)
        side.slot_of[row] = slot
        side.slot_count[class_index] = slot + 1
        side.row_at[class_index, slot] = row

        for index in range(rows[row, START], rows[row, START] + rows[row, HOPS]):
            page = side.first_page[class_index, links[index]]
            if page < 0 or side.pages[page + _SLOT_COUNT] == _PAGE_SIZE - _FIRST_SLOT:
                # A new page goes to the front of the link's list.
                new_page = side.page_count * _PAGE_SIZE
                side.pages = with_room(side.pages, new_page + _PAGE_SIZE)
                side.pages[new_page + _NEXT_PAGE] = page
                side.first_page[class_index, links[index]] = new_page
                side.page_count += 1
                page = new_page
            side.pages[page + _FIRST_SLOT + side.pages[page + _SLOT_COUNT]] = slot
            side.pages[page + _SLOT_COUNT] += 1
    side.rows_entered = side.lsps.count


@kernel
def _double_slots(side: SellSide) -> None:
    """Make room for twice as many LSPs in every class."""
    classes, slots = side.loss.shape
    loss = np.empty((classes, 2 * slots))
    row_at = np.empty((classes, 2 * slots), np.int64)
    for class_index in range(classes):
        for slot in range(slots):
            loss[class_index, slot] = side.loss[class_index, slot]
            row_at[class_index, slot] = side.row_at[class_index, slot]
            loss[class_index, slots + slot] = np.inf
    side.loss = loss
    side.row_at = row_at


@kernel
def _loss(side: SellSide, class_index: int, slot: int, bid: Floats) -> float:
    """Return an LSP's ask less the given bids of its links; inf if it is barred or has no lot to sell."""
    rows = side.lsps.rows
    links = side.lsps.links
    row = side.row_at[class_index, slot]
    if rows[row, SIZE] - rows[row, BUSY] < side.lot[class_index]:
        return np.inf
    if class_index == side.barred[_BARRED_CLASS] and slot == side.barred[_BARRED_SLOT]:
        return np.inf
    loss = side.ask[rows[row, AGGREGATE]]
    for index in range(rows[row, START], rows[row, START] + rows[row, HOPS]):
        loss -= bid[class_index, links[index]]
    return loss


@kernel
def _tie_rank(side: SellSide, class_index: int, slot: int) -> int:
    """Return the tie-breaking rank of the aggregate that holds the LSP at index `slot` of a traffic class."""
    row = side.row_at[class_index, slot]
    return side.tie_rank[side.lsps.rows[row, AGGREGATE]]


@kernel
def _reprice(side: SellSide, class_index: int, slot: int) -> None:
    """Work out afresh one LSP's ask less its links' bids, and update its class's bound on sales' profits."""
    side.loss[class_index, slot] = _loss(side, class_index, slot, side.applied_bid)
    profit = -_loss(side, class_index, slot, side.bid)
    if profit >= side.profit_bound[class_index] or slot == side.leader[class_index]:
        side.profit_bound[class_index] = max(side.profit_bound[class_index], profit)
        side.is_exact[class_index] = False


@kernel
def post_lsp_ask(side: SellSide, aggregate: int, ask: float) -> None:
    """Replace an LSP agent's ask, and reprice all its LSPs."""
    side.ask[aggregate] = ask
    row = side.lsps.first[aggregate]
    while row >= 0:
        if side.slot_of[row] >= 0:
            _reprice(side, side.class_of[aggregate], side.slot_of[row])
        row = side.lsps.rows[row, NEXT]


@kernel
def post_link_bid(side: SellSide, class_index: int, link: int, bid: float) -> None:
    """Replace a link's bid for one traffic class, and update the cached bound on sales' profits."""
    old_bid = side.bid[class_index, link]
    if bid != old_bid:
        side.bid[class_index, link] = bid
        side.is_exact[class_index] = False
        if bid > old_bid:
            rise = bid - old_bid
            if rise >= INEXACT_TICKS:
                side.profit_bound[class_index] = np.inf
            else:
                side.profit_bound[class_index] += rise


@kernel
def bar_selling(side: SellSide, class_index: int, slot: int) -> None:
    """Forbid one LSP to sell, and allow again the sale that was forbidden before.

    The LSP is the one at index `slot` of its traffic class. If `slot` is -1, nothing is forbidden.
    """
    old_class = side.barred[_BARRED_CLASS]
    old_slot = side.barred[_BARRED_SLOT]
    side.barred[_BARRED_CLASS] = class_index
    side.barred[_BARRED_SLOT] = slot
    if old_slot >= 0:
        _reprice(side, old_class, old_slot)
    if slot >= 0:
        _reprice(side, class_index, slot)


@kernel
def best_sale(side: SellSide, least_profit: float) -> tuple[int, int]:
    """Find the LSP whose sale has the highest profit above `least_profit`.

    Return its traffic class and its index within that class, or -1 and -1 if there is none.
    """
    best_class = -1
    best_profit = least_profit
    best_rank = 0
    for class_index in range(len(side.profit_bound)):
        if side.profit_bound[class_index] >= best_profit and not side.is_exact[class_index]:
            _search_class(side, class_index, best_profit)
        profit = side.profit_bound[class_index]
        if side.is_exact[class_index] and profit >= best_profit:
            # A tie between classes goes to the leader with the lower rank.
            rank = _tie_rank(side, class_index, side.leader[class_index])
            if profit > best_profit or (best_class >= 0 and rank < best_rank):
                best_class = class_index
                best_profit = profit
                best_rank = rank
    if best_class < 0:
        return -1, -1
    return best_class, side.leader[best_class]


@kernel
def _search_class(side: SellSide, class_index: int, least_profit: float) -> None:
    """Find the LSP of one traffic class whose sale is the most profitable, at the links' latest bids.

    Its profit becomes the class's `profit_bound`. The LSP becomes the class's `leader`, which is -1 if no
    profit reaches `least_profit`.
    """
    loss = side.loss[class_index]
    pages = side.pages
    bid = side.bid
    applied_bid = side.applied_bid

    # Pass each bid that has changed on to the LSPs that cross its link.
    for link in range(bid.shape[1]):
        if bid[class_index, link] != applied_bid[class_index, link]:
            rise = bid[class_index, link] - applied_bid[class_index, link]
            page = side.first_page[class_index, link]
            applied_bid[class_index, link] = bid[class_index, link]
            while page >= 0:
                start = page + _FIRST_SLOT
                stop = start + pages[page + _SLOT_COUNT]
                if abs(rise) < INEXACT_TICKS:
                    for index in range(start, stop):
                        loss[pages[index]] -= rise
                else:
                    for index in range(start, stop):
                        loss[pages[index]] = _loss(side, class_index, pages[index], applied_bid)
                page = pages[page + _NEXT_PAGE]

    slots = side.slot_count[class_index]
    vector_rows = (slots + LANES - 1) // LANES
    least_loss = lowest(loss.reshape(-1, LANES), 0, vector_rows, side.lane_minima)

    # A tie within the class goes to the aggregate with the lowest rank, and among its LSPs to the first met.
    leader = -1
    best_rank = 0
    if -least_loss >= least_profit:
        for lane in range(LANES):
            if side.lane_minima[0, lane] == least_loss:
                for slot in range(lane, slots, LANES):
                    if loss[slot] == least_loss:
                        rank = _tie_rank(side, class_index, slot)
                        if leader < 0 or rank < best_rank:
                            leader = slot
                            best_rank = rank

    side.profit_bound[class_index] = -least_loss
    side.leader[class_index] = leader
    side.is_exact[class_index] = leader >= 0
