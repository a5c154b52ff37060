"""Keeps the quotes that stand in public, on an exchange or on a mechanism's board.

Quotes are ranked by price, and a tie goes to the earlier quote. Time is counted in changes to the book. This
file breaks ties between rival quotes, `purchases.py` and `sales.py` between routes and between the agents
that a link could trade with, and `deals.py` between whole deals.
"""

import math
from typing import Self

import numpy as np

from ....agents.holdings.holdings import Holdings
from ....agents.holdings.lsp_table import LspTable
from ....agents.kernels.kernel import Struct, kernel
from ....agents.quotes import ASK, BID
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints

_TICK_SHARE = 2.0**-36
"""The size of a tick as a share of the price scale. Prices per unit are ranked in whole ticks, which are
coarse enough that rounding error parts no tie, and fine enough to keep over ten digits of a price."""

PURCHASE, SALE, FEE = range(3)
"""The places in `PublicBook.margins`. PURCHASE and SALE are also the two kinds of deal, as the LSP agent sees
them."""
DEAL_KIND, DEAL_AGGREGATE, DEAL_HOPS, DEAL_SIZE, DEAL_SINCE = range(5)
"""The places in `PublicBook.deal` of a deal's kind, aggregate, hops and bandwidth, and of the time at which
the last of its standing quotes was posted."""
NO_DEAL = -1
"""The kind of deal that the book holds while no quotes cross."""


class PublicBook(Struct):
    """The bids and asks that stand in public, with the scratch space for finding deals among them.

    A slot is the place of one LSP agent's quotes, or of one link's quotes for one class, as in `Quotes`.

    Quotes for the same goods make a queue: the LSP agents' bids, or the links' asks, in one class between two
    nodes. An offer to sell or buy back is for one agent's own bandwidth, so it has no rival and no queue.
    """

    price: Floats
    """Each standing quote's price for a whole lot, by side and slot. It is NaN where no quote stands."""
    rank: Floats
    """Each standing quote's price per unit in ticks, by side and slot. A bid's is negated, so that less is
    always better. It is inf where no quote stands."""
    depth: Ints
    """The bandwidth for which each standing quote holds, in units, by side and slot."""
    since: Ints
    """The time at which each standing quote took its rank, as a count of changes, by side and slot."""
    changes: Ints
    """The number of changes to the book so far, as an array of one element."""

    queue_of: Ints
    """The queue that each slot belongs to: an LSP agent's for its bids, and a link's for its asks."""
    queue_start: Ints
    """The place in `queue_slots` at which each queue's slots start, with one more entry for the end."""
    queue_slots: Ints
    """All the slots, sorted by their queues."""
    queue_head: Ints
    """The slot of the best quote in each queue, or -1 if the queue is empty."""
    highest_bid: Floats
    """An upper bound on the LSP agents' standing bids for a lot, by class."""

    tick: float
    """The power of two to whose multiples prices per bandwidth unit are rounded for ranking."""
    first_link: int
    """The first link's number as an agent, and its first slot. It equals the number of aggregates."""
    class_of: Ints
    """The index of each slot's traffic class."""
    lot: Ints
    """The bandwidth of each class's lot, in units."""
    least_fill: Ints
    """The bandwidth of which every trade in a class is a multiple, in units, by class."""
    source: Ints
    """The node at which each slot's aggregate or link starts."""
    target: Ints
    """The node at which each slot's aggregate or link ends."""
    spoken_for: Flags
    """Whether a link speaks for each aggregate's direct LSP, so that the aggregate trades only other LSPs."""
    lsps: LspTable
    """The table of all LSPs, which the book only reads."""
    margins: Floats
    """The least gain per bandwidth unit of a PURCHASE and of a SALE, and the FEE that each must cover too."""
    payer: Ints
    """The place in `funds` of each agent's owner, or -1 for an agent without a budget."""
    funds: Floats
    """The money that is left to each owner that has a budget."""

    is_shared: bool
    """Whether links carry traffic in both directions."""
    arc_start: Ints
    """The first arc out of each node, by direction of search (forward or backward) and node. One arc stands
    for all the parallel links between two nodes."""
    arc_node: Ints
    """The node that each arc leads to, by direction of search and arc."""
    arc_queue: Ints
    """The queue of each arc's asks for the first class, by direction of search and arc. The other classes'
    queues follow it."""
    bids_start: Ints
    """The first queue of the LSP agents' bids that start at a node, at the place class × nodes + node."""

    # A link's ask needs a search from each of its ends, so there is room for two trees of cheapest routes.
    searches: Ints
    """The number of route searches so far in each of the two trees."""
    reached_in: Ints
    """The number of the last search that reached each node, by tree and node."""
    distance: Floats
    """The cost in ticks of the cheapest route from a tree's root to each node, by tree and node."""
    route_price: Floats
    """The sum of the asks for a lot on the cheapest route to each node, by tree and node."""
    route_since: Ints
    """The time of the newest ask on the cheapest route to each node, by tree and node."""
    last_hop: Ints
    """The slot of the last link on the cheapest route to each node, by tree and node."""
    settled: Ints
    """The nodes that each tree's last search settled, nearest first."""
    heap_key: Floats
    """The distances in the route search's heap."""
    heap_node: Ints
    """The nodes in the route search's heap."""

    deal: Ints
    """The best deal found so far: its kind or NO_DEAL, aggregate, hops, bandwidth and time."""
    deal_rank: Floats
    """The sum of the ranks of the best deal's quotes, as an array of one element. Less is better."""
    deal_links: Ints
    """The number of each link on the best deal's route, by hop."""
    deal_quotes: Floats
    """The links' prices for the best deal's bandwidth, by hop, followed by the LSP agent's price."""
    trial_slots: Ints
    """The slot of each link in the deal that is being weighed, by hop."""
    trial_payers: Ints
    """The place in `funds` of each link's owner in the deal that is being weighed, or -1, by hop."""
    trial_quotes: Floats
    """Each link's price in the deal that is being weighed, by hop."""

    @classmethod
    def over(cls, holdings: Holdings, least_fill: Ints, payer: Ints, funds: Floats) -> Self:
        """Return an empty book for the agents in `holdings`, with all its margins at 0."""
        topology = holdings.topology
        classes = len(holdings.lots)
        nodes = len(topology.nodes)
        links = len(topology.links)
        class_of = np.append(topology.class_of, np.tile(np.arange(classes), links))
        slots = len(class_of)

        # The bids' queues come first, sorted by class and pair of nodes. Then each set of parallel links has
        # one queue of asks for each class.
        goods, bid_queue = np.unique(topology.class_of * nodes**2 + topology.pair_keys, return_inverse=True)
        _, arc_links, parallel_set = np.unique(topology.link_pairs, return_index=True, return_inverse=True)
        first_ask_queue = len(goods) + classes * parallel_set
        queue_of = ints(np.append(bid_queue, first_ask_queue[:, None] + np.arange(classes)))
        queues = len(goods) + classes * len(arc_links)
        queue_slots = np.argsort(queue_of, kind="stable")

        forward = _arcs(topology, arc_links, first_ask_queue, backward=False)
        backward = _arcs(topology, arc_links, first_ask_queue, backward=True)
        arc_start, arc_node, arc_queue = zip(forward, backward, strict=True)
        heap_size = 2 * len(arc_links) + 2

        return cls.of(
            price=np.full((2, slots), np.nan),
            rank=np.full((2, slots), np.inf),
            depth=np.zeros((2, slots), np.int64),
            since=np.zeros((2, slots), np.int64),
            changes=ints([0]),
            queue_of=queue_of,
            queue_start=ints(np.searchsorted(queue_of[queue_slots], np.arange(queues + 1))),
            queue_slots=ints(queue_slots),
            queue_head=np.full(queues, -1),
            highest_bid=np.zeros(classes),
            tick=_TICK_SHARE * 2.0 ** math.ceil(math.log2(topology.price_scale)),
            first_link=len(topology.aggregates),
            class_of=ints(class_of),
            lot=holdings.quotes.lot,
            least_fill=least_fill,
            source=np.append(topology.source, np.repeat(topology.tail, classes)),
            target=np.append(topology.target, np.repeat(topology.head, classes)),
            spoken_for=holdings.positions.home >= 0,
            lsps=holdings.positions.lsps,
            margins=np.zeros(FEE + 1),
            payer=payer,
            funds=funds,
            is_shared=topology.shared,
            arc_start=ints(arc_start),
            arc_node=ints(arc_node),
            arc_queue=ints(arc_queue),
            bids_start=ints(np.searchsorted(goods, nodes * np.arange(classes * nodes + 1))),
            searches=ints([0, 0]),
            reached_in=np.zeros((2, nodes), np.int64),
            distance=np.zeros((2, nodes)),
            route_price=np.zeros((2, nodes)),
            route_since=np.zeros((2, nodes), np.int64),
            last_hop=np.zeros((2, nodes), np.int64),
            settled=np.zeros((2, nodes), np.int64),
            heap_key=np.zeros(heap_size),
            heap_node=np.zeros(heap_size, np.int64),
            deal=np.full(DEAL_SINCE + 1, NO_DEAL),
            deal_rank=np.zeros(1),
            deal_links=np.zeros(nodes, np.int64),
            deal_quotes=np.zeros(nodes),
            trial_slots=np.zeros(nodes, np.int64),
            trial_payers=np.zeros(nodes, np.int64),
            trial_quotes=np.zeros(nodes),
        )

    def clear(self) -> None:
        """Withdraw every quote."""
        self.price[:] = np.nan
        self.rank[:] = np.inf
        self.queue_head[:] = -1
        self.highest_bid[:] = 0
        self.changes[0] += 1


def _arcs(topology: Topology, arc_links: Ints, queue_of: Ints, backward: bool) -> tuple[Ints, Ints, Ints]:
    """Return the arcs of only the links in `arc_links`: each node's first, and each one's end and queue."""
    start, node, link = topology.arcs(backward)
    has_arc = np.zeros(len(topology.links), np.bool_)
    has_arc[arc_links] = True
    is_kept = has_arc[link]
    kept_before = np.append(0, np.cumsum(is_kept))
    return kept_before[start], node[is_kept], queue_of[link[is_kept]]


@kernel
def is_queued(book: PublicBook, slot: int, side: int) -> bool:
    """Return whether a quote competes in a queue, as an LSP agent's bid and a link's ask do."""
    is_lsp_agent = slot < book.first_link
    return is_lsp_agent == (side == BID)


@kernel
def rank_of(book: PublicBook, slot: int, side: int, price: float) -> float:
    """Return the rank that a price for a lot would have: ticks per unit, negated for a bid."""
    ticks = np.rint(price / (book.lot[book.class_of[slot]] * book.tick))
    return ticks if side == ASK else -ticks


@kernel
def best_rival(book: PublicBook, slot: int, side: int) -> int:
    """Return the slot of the best quote for the same goods as `slot`, which may be that slot, or -1."""
    if is_queued(book, slot, side):
        return book.queue_head[book.queue_of[slot]]
    return slot if book.rank[side, slot] < np.inf else -1


@kernel
def put(book: PublicBook, slot: int, side: int, price: float, depth: int) -> bool:
    """Put a quote in the book in place of the slot's last, and return whether it might allow a new deal.

    A quote that is repeated at the same price keeps its time.
    """
    rank = rank_of(book, slot, side, price)
    old_rank = book.rank[side, slot]
    old_price = book.price[side, slot]
    has_better_price = price < old_price if side == ASK else price > old_price
    is_better = has_better_price or rank < old_rank

    book.changes[0] += 1
    book.price[side, slot] = price
    book.rank[side, slot] = rank
    book.depth[side, slot] = depth
    if rank != old_rank:
        book.since[side, slot] = book.changes[0]

    # A fee or a budget can bar a deal between quotes that cross, so then even a worse quote may allow one.
    has_fee = book.margins[FEE] > 0
    if not is_queued(book, slot, side):
        return is_better or has_fee or len(book.funds) > 0

    if side == BID:
        class_index = book.class_of[slot]
        book.highest_bid[class_index] = max(book.highest_bid[class_index], price)
    queue = book.queue_of[slot]
    head = book.queue_head[queue]
    if head == slot and rank > old_rank:
        _find_head(book, queue, side)
    elif head < 0 or rank < book.rank[side, head]:  # In a tie the head stays, as it is the earlier quote.
        book.queue_head[queue] = slot
    return has_fee or (book.queue_head[queue] == slot and is_better)


@kernel
def withdraw(book: PublicBook, slot: int, side: int) -> None:
    """Take a slot's bid or ask out of the book, if one stands."""
    if book.rank[side, slot] < np.inf:
        book.changes[0] += 1
        book.price[side, slot] = np.nan
        book.rank[side, slot] = np.inf
        if is_queued(book, slot, side) and book.queue_head[book.queue_of[slot]] == slot:
            _find_head(book, book.queue_of[slot], side)


@kernel
def _find_head(book: PublicBook, queue: int, side: int) -> None:
    """Make the quote with the best price the head of its queue. A tie goes to the earlier quote."""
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
    book.queue_head[queue] = best


@kernel
def slots_of(book: PublicBook, agent: int) -> tuple[int, int]:
    """Return an agent's first slot and its number of slots, which for a link is one for each class."""
    if agent < book.first_link:
        return agent, 1
    classes = len(book.lot)
    return book.first_link + (agent - book.first_link) * classes, classes


@kernel
def agent_at(book: PublicBook, slot: int) -> int:
    """Return the number of the agent that a slot belongs to."""
    if slot < book.first_link:
        return slot
    return book.first_link + (slot - book.first_link) // len(book.lot)


@kernel
def withdraw_all(book: PublicBook, agent: int) -> None:
    """Withdraw all of an agent's quotes."""
    first_slot, slots = slots_of(book, agent)
    for slot in range(first_slot, first_slot + slots):
        withdraw(book, slot, BID)
        withdraw(book, slot, ASK)
