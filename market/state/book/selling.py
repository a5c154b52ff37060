"""The best de-allocation: which LSP's ask falls furthest below the bids on its route.

Each LSP has a slot that keeps its loss: its ask less those bids, per unit. A link's new bid reaches the
slots on that link only when the bound on their class's best profit says that it could matter.
"""

from typing import Self

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, BUSY, HOPS, NEXT, SIZE, START, LspTable
from ....agents.kernels.kernel import Struct, kernel, with_room
from ....scenarios.topology import Flags, Floats, Ints, Topology
from .buying import VAST
from .vector_rows import LANES, lowest

_PAGE = 64


class SellSide(Struct, growing=("loss", "row_at", "slot_of", "entered", "pages", "page_count")):
    lsps: LspTable
    class_of: Ints
    rank: Ints
    spoken_for: Flags
    """The aggregates whose direct LSPs are not theirs to sell."""
    lot: Ints
    """Bandwidth by class."""
    ask: Floats
    bid: Floats
    """By class and link."""
    applied: Floats
    """The bids that `loss` is made from."""
    loss: Floats
    row_at: Ints
    """By class and slot, as is `loss`: the LSP's row in `lsps`."""
    slot_count: Ints
    slot_of: Ints
    """By row: its slot, or -1."""
    entered: int
    """How many rows it has seen."""
    pages: Ints
    """Lists of the slots on a link. A page holds where the next page starts, a count, then slots."""
    page_count: int
    first_page: Ints
    bound: Floats
    leader: Ints
    exact: Flags
    barred: Ints
    """The class and slot that may not sell."""
    by_lane: Floats

    @classmethod
    def over(cls, topology: Topology, lsps: LspTable, rank: Ints, spoken_for: Flags, lot: Ints) -> Self:
        links, classes = topology.direct.shape
        return cls.of(
            lsps=lsps,
            class_of=topology.class_of,
            rank=rank,
            spoken_for=spoken_for,
            lot=lot,
            ask=np.full(len(rank), np.inf),
            bid=np.full((classes, links), -np.inf),
            applied=np.full((classes, links), -np.inf),
            loss=np.full((classes, LANES), np.inf),
            row_at=np.zeros((classes, LANES), np.int64),
            slot_count=np.zeros(classes, np.int64),
            slot_of=np.zeros(LANES, np.int64),
            entered=0,
            pages=np.zeros(_PAGE, np.int32),
            page_count=0,
            first_page=np.full((classes, links), -1),
            bound=np.full(classes, -np.inf),
            leader=np.full(classes, -1),
            exact=np.zeros(classes, np.bool_),
            barred=np.full(2, -1),
            by_lane=np.zeros((1, LANES)),
        )


@kernel
def enter_new_lsps(side: SellSide) -> None:
    """Give a slot to each LSP that has appeared since the last call."""
    if side.entered == side.lsps.count:
        return
    rows = side.lsps.rows
    links = side.lsps.links
    side.slot_of = with_room(side.slot_of, side.lsps.count)
    for row in range(side.entered, side.lsps.count):
        side.slot_of[row], kind = -1, side.class_of[rows[row, AGGREGATE]]
        if rows[row, HOPS] == 1 and side.spoken_for[rows[row, AGGREGATE]]:
            continue
        slot = side.slot_of[row] = side.slot_count[kind]
        if slot == side.loss.shape[1]:
            _widen(side)
        side.slot_count[kind] = slot + 1
        side.row_at[kind, slot] = row
        for index in range(rows[row, START], rows[row, START] + rows[row, HOPS]):
            page = side.first_page[kind, links[index]]
            if page < 0 or side.pages[page + 1] == _PAGE - 2:
                side.pages = with_room(side.pages, (side.page_count + 1) * _PAGE)
                side.pages[side.page_count * _PAGE] = page
                page = side.first_page[kind, links[index]] = side.page_count * _PAGE
                side.page_count += 1
            side.pages[page + 2 + side.pages[page + 1]] = slot
            side.pages[page + 1] += 1
    side.entered = side.lsps.count


@kernel
def _widen(side: SellSide) -> None:
    classes, slots = side.loss.shape
    loss = np.empty((classes, 2 * slots))
    row_at = np.empty((classes, 2 * slots), np.int64)
    for kind in range(classes):
        for slot in range(slots):
            loss[kind, slot], row_at[kind, slot] = side.loss[kind, slot], side.row_at[kind, slot]
            loss[kind, slots + slot] = np.inf
    side.loss = loss
    side.row_at = row_at


@kernel
def _loss(side: SellSide, kind: int, slot: int, bid: Floats) -> float:
    rows = side.lsps.rows
    links = side.lsps.links
    row = side.row_at[kind, slot]
    if rows[row, SIZE] - rows[row, BUSY] < side.lot[kind] or (
        kind == side.barred[0] and slot == side.barred[1]
    ):
        return np.inf
    loss = side.ask[rows[row, AGGREGATE]]
    for index in range(rows[row, START], rows[row, START] + rows[row, HOPS]):
        loss -= bid[kind, links[index]]
    return loss


@kernel
def _rank(side: SellSide, kind: int, slot: int) -> int:
    return side.rank[side.lsps.rows[side.row_at[kind, slot], AGGREGATE]]


@kernel
def reprice(side: SellSide, kind: int, slot: int) -> None:
    side.loss[kind, slot] = _loss(side, kind, slot, side.applied)
    profit = -_loss(side, kind, slot, side.bid)
    if profit >= side.bound[kind] or slot == side.leader[kind]:
        side.bound[kind] = max(side.bound[kind], profit)
        side.exact[kind] = False


@kernel
def post_lsp_ask(side: SellSide, aggregate: int, ask: float) -> None:
    side.ask[aggregate] = ask
    row = side.lsps.first[aggregate]
    while row >= 0:
        if side.slot_of[row] >= 0:
            reprice(side, side.class_of[aggregate], side.slot_of[row])
        row = side.lsps.rows[row, NEXT]


@kernel
def post_link_bid(side: SellSide, kind: int, link: int, bid: float) -> None:
    old = side.bid[kind, link]
    if bid != old:
        side.bid[kind, link] = bid
        side.exact[kind] = False
        if bid > old:
            side.bound[kind] = np.inf if bid - old >= VAST else side.bound[kind] + (bid - old)


@kernel
def bar_selling(side: SellSide, kind: int, slot: int) -> None:
    """Forbid one sale, or with -1 none, and allow the one forbidden before."""
    old_kind = side.barred[0]
    old_slot = side.barred[1]
    side.barred[0] = kind
    side.barred[1] = slot
    if old_slot >= 0:
        reprice(side, old_kind, old_slot)
    if slot >= 0:
        reprice(side, kind, slot)


@kernel
def best_sale(side: SellSide, floor: float) -> tuple[int, int]:
    """The class and slot with the highest profit above `floor`, or -1 and -1."""
    best_kind = -1
    best_rank = 0
    for kind in range(len(side.bound)):
        if side.bound[kind] >= floor and not side.exact[kind]:
            _search_class(side, kind, floor)
        if side.exact[kind] and side.bound[kind] >= floor:
            rank = _rank(side, kind, side.leader[kind])
            if side.bound[kind] > floor or (best_kind >= 0 and rank < best_rank):
                floor = side.bound[kind]
                best_kind = kind
                best_rank = rank
    return best_kind, side.leader[best_kind] if best_kind >= 0 else -1


@kernel
def _search_class(side: SellSide, kind: int, floor: float) -> None:
    loss = side.loss[kind]
    pages = side.pages
    bid = side.bid
    applied = side.applied
    for link in range(bid.shape[1]):
        if bid[kind, link] != applied[kind, link]:
            rise = bid[kind, link] - applied[kind, link]
            page = side.first_page[kind, link]
            applied[kind, link] = bid[kind, link]
            while page >= 0:
                if abs(rise) < VAST:
                    for index in range(page + 2, page + 2 + pages[page + 1]):
                        loss[pages[index]] -= rise
                else:
                    for index in range(page + 2, page + 2 + pages[page + 1]):
                        loss[pages[index]] = _loss(side, kind, pages[index], applied)
                page = pages[page]
    count = side.slot_count[kind]
    leader = -1
    best_rank = 0
    least = lowest(loss.reshape(-1, LANES), 0, -(-count // LANES), side.by_lane)
    for lane in range(LANES if -least >= floor else 0):
        if side.by_lane[0, lane] == least:
            for slot in range(lane, count, LANES):
                if loss[slot] == least:
                    rank = _rank(side, kind, slot)
                    if leader < 0 or rank < best_rank:
                        leader = slot
                        best_rank = rank
    side.bound[kind] = -least
    side.leader[kind] = leader
    side.exact[kind] = leader >= 0
