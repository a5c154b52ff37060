"""The quotes that stand, in the order of price and then of time."""

import math
from typing import Self

import numpy as np

from ....agents.holdings.holdings import Holdings
from ....agents.holdings.lsp_table import LspTable
from ....agents.kernels.kernel import Struct, kernel
from ....agents.quotes import ASK, BID
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints

_TICK = 2.0**-36
"""Prices per unit are ranked in ticks of this share of the price scale, so that rounding parts no tie."""
PURCHASE, SALE, FEE = range(3)
KIND, AGGREGATE, HOPS, SIZE, SINCE = range(5)
NO_DEAL = -1


class Book(Struct):
    """A slot is an LSP agent, or one class of a link, as in `Quotes`. Arrays of quotes are by side and slot.

    Quotes for the same goods make a queue: the LSP agents' bids, or the links' asks, in one class between two
    nodes. An offer to sell or buy back is for one agent's own bandwidth, and so has no rival.
    """

    price: Floats
    """For a whole lot, or NaN."""
    rank: Floats
    """The same in ticks, and negative for a bid, so that less is better; inf for no quote."""
    depth: Ints
    """The bandwidth on offer at that rate."""
    since: Ints
    """The number of the change that put it there."""
    changes: Ints
    """One number: how many there have been."""
    queue_of: Ints
    queue_start: Ints
    queue_slots: Ints
    head: Ints
    """By queue: the slot of its best quote, or -1."""
    highest_bid: Floats
    """By class: none that stands is higher."""
    tick: float
    first_link: int
    kind: Ints
    """By slot: its class."""
    lot: Ints
    least_fill: Ints
    """By class: the bandwidth of which each trade is a multiple."""
    source: Ints
    target: Ints
    """By slot: the nodes at its ends."""
    spoken_for: Flags
    """By aggregate: whether a link speaks for its direct LSP, so that it trades only longer ones."""
    lsps: LspTable
    margins: Floats
    """What a PURCHASE and a SALE must gain for each unit, and the FEE that either must gain besides."""
    payer: Ints
    """By agent: its owner's place in `funds`, or -1 if it has no budget."""
    funds: Floats

    is_shared: bool
    arc_start: Ints
    arc_node: Ints
    arc_queue: Ints
    """Forward and backward. An arc stands for all parallel links, and has their first class's queue."""
    bids_start: Ints
    """By class and node: the first queue of the bids that start there."""
    reached: Ints
    """These hold two trees of cheapest routes, by tree and node. This is the last `search` to get there."""
    search: Ints
    distance: Floats
    paid: Floats
    newest: Ints
    via: Ints
    settled: Ints
    heap_key: Floats
    heap_node: Ints

    deal: Ints
    """The best so far: its KIND or NO_DEAL, AGGREGATE, HOPS, SIZE, and SINCE when it has waited."""
    deal_rank: Floats
    route: Ints
    """The numbers of its links."""
    deal_quotes: Floats
    """Its links' prices for its size, and last its LSP agent's."""
    trial: Ints
    trial_payers: Ints
    trial_quotes: Floats
    """The slots, payers and prices of the links in a deal that is being weighed."""

    @classmethod
    def over(cls, holdings: Holdings, least_fill: Ints, payer: Ints, funds: Floats) -> Self:
        topology = holdings.topology
        classes = len(holdings.lots)
        nodes = len(topology.nodes)
        links = len(topology.links)
        kind = np.append(topology.class_of, np.tile(np.arange(classes), links))
        wanted, bid_queue = np.unique(topology.class_of * nodes**2 + topology.pair_keys, return_inverse=True)
        _, ways, corridor = np.unique(topology.link_pairs, return_index=True, return_inverse=True)
        ask_queue = len(wanted) + classes * corridor
        queue_of = ints(np.append(bid_queue, (ask_queue[:, None] + np.arange(classes))))
        queues = len(wanted) + classes * len(ways)
        order = np.argsort(queue_of, kind="stable")
        starts, ends, arc_queues = zip(
            *(_arcs(topology, ways, ask_queue, back) for back in (False, True)), strict=True
        )
        return cls.of(
            price=np.full((2, len(kind)), np.nan),
            rank=np.full((2, len(kind)), np.inf),
            depth=np.zeros((2, len(kind)), np.int64),
            since=np.zeros((2, len(kind)), np.int64),
            changes=ints([0]),
            queue_of=queue_of,
            queue_start=ints(np.searchsorted(queue_of[order], np.arange(queues + 1))),
            queue_slots=ints(order),
            head=np.full(queues, -1),
            highest_bid=np.zeros(classes),
            tick=_TICK * 2.0 ** math.ceil(math.log2(topology.price_scale)),
            first_link=len(topology.aggregates),
            kind=ints(kind),
            lot=holdings.quotes.lot,
            least_fill=least_fill,
            source=np.append(topology.source, np.repeat(topology.tail, classes)),
            target=np.append(topology.target, np.repeat(topology.head, classes)),
            spoken_for=holdings.positions.home >= 0,
            lsps=holdings.positions.lsps,
            margins=np.zeros(3),
            payer=payer,
            funds=funds,
            is_shared=topology.shared,
            arc_start=ints(starts),
            arc_node=ints(ends),
            arc_queue=ints(arc_queues),
            bids_start=ints(np.searchsorted(wanted, nodes * np.arange(classes * nodes + 1))),
            reached=np.zeros((2, nodes), np.int64),
            search=ints([0, 0]),
            distance=np.zeros((2, nodes)),
            paid=np.zeros((2, nodes)),
            newest=np.zeros((2, nodes), np.int64),
            via=np.zeros((2, nodes), np.int64),
            settled=np.zeros((2, nodes), np.int64),
            heap_key=np.zeros(2 * len(ways) + 2),
            heap_node=np.zeros(2 * len(ways) + 2, np.int64),
            deal=np.full(SINCE + 1, NO_DEAL),
            deal_rank=np.zeros(1),
            route=np.zeros(nodes, np.int64),
            deal_quotes=np.zeros(nodes),
            trial_payers=np.zeros(nodes, np.int64),
            trial_quotes=np.zeros(nodes),
            trial=np.zeros(nodes, np.int64),
        )

    def clear(self) -> None:
        self.price[:] = np.nan
        self.rank[:] = np.inf
        self.head[:] = -1
        self.highest_bid[:] = 0
        self.changes[0] += 1


def _arcs(topology: Topology, ways: Ints, queue: Ints, backward: bool) -> tuple[Ints, Ints, Ints]:
    """The topology's arcs, but only those of the links in `ways`."""
    start, node, link = topology.arcs(backward)
    is_way = np.zeros(len(topology.links), np.bool_)
    is_way[ways] = True
    kept = is_way[link]
    return np.append(0, np.cumsum(kept))[start], node[kept], queue[link[kept]]


@kernel
def is_queued(book: Book, slot: int, side: int) -> bool:
    return (slot < book.first_link) == (side == BID)


@kernel
def rank_of(book: Book, slot: int, side: int, price: float) -> float:
    ticks = np.rint(price / (book.lot[book.kind[slot]] * book.tick))
    return ticks if side == ASK else -ticks


@kernel
def rival_of(book: Book, slot: int, side: int) -> int:
    """The slot of the best quote for the same goods, which may be its own, or -1."""
    if is_queued(book, slot, side):
        return book.head[book.queue_of[slot]]
    return slot if book.rank[side, slot] < np.inf else -1


@kernel
def put(book: Book, slot: int, side: int, price: float, depth: int) -> bool:
    """A quote takes the place of the slot's last, and keeps its time if its price is the same.

    Returns whether it might now trade where none could before.
    """
    rank = rank_of(book, slot, side, price)
    before = book.rank[side, slot]
    is_keener = (price < book.price[side, slot]) == (side == ASK) and price != book.price[side, slot]
    book.changes[0] += 1
    book.price[side, slot] = price
    book.rank[side, slot] = rank
    book.depth[side, slot] = depth
    if rank != before:
        book.since[side, slot] = book.changes[0]
    has_fee = book.margins[FEE] > 0  # A fee or a budget can bar a deal between quotes that cross.
    if not is_queued(book, slot, side):
        return is_keener or rank < before or has_fee or len(book.funds) > 0
    queue = book.queue_of[slot]
    if side == BID:
        book.highest_bid[book.kind[slot]] = max(book.highest_bid[book.kind[slot]], price)
    if book.head[queue] == slot and rank > before:
        _find_head(book, queue, side)
    elif book.head[queue] < 0 or rank < book.rank[side, book.head[queue]]:
        book.head[queue] = slot
    return has_fee or (book.head[queue] == slot and (is_keener or rank < before))


@kernel
def withdraw(book: Book, slot: int, side: int) -> None:
    if book.rank[side, slot] < np.inf:
        book.changes[0] += 1
        book.price[side, slot] = np.nan
        book.rank[side, slot] = np.inf
        if is_queued(book, slot, side) and book.head[book.queue_of[slot]] == slot:
            _find_head(book, book.queue_of[slot], side)


@kernel
def _find_head(book: Book, queue: int, side: int) -> None:
    rank = book.rank
    since = book.since
    best = -1
    best_rank = np.inf
    for place in range(book.queue_start[queue], book.queue_start[queue + 1]):
        slot = book.queue_slots[place]
        if rank[side, slot] < best_rank or (
            best >= 0 and rank[side, slot] == best_rank and since[side, slot] < since[side, best]
        ):
            best = slot
            best_rank = rank[side, slot]
    book.head[queue] = best


@kernel
def slots_of(book: Book, agent: int) -> tuple[int, int]:
    """The first of an agent's slots, and how many it has."""
    if agent < book.first_link:
        return agent, 1
    return book.first_link + (agent - book.first_link) * len(book.lot), len(book.lot)


@kernel
def agent_at(book: Book, slot: int) -> int:
    return slot if slot < book.first_link else book.first_link + (slot - book.first_link) // len(book.lot)


@kernel
def take_down(book: Book, agent: int) -> None:
    """Withdraw all of an agent's quotes."""
    first, count = slots_of(book, agent)
    for slot in range(first, first + count):
        withdraw(book, slot, BID)
        withdraw(book, slot, ASK)
