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
"""The size of a tick, to whose multiples prices per unit are rounded for ranking, as a share of the market's
price scale. Ticks are coarse enough that rounding error does not separate equal prices, and fine enough to
keep over ten digits of a price."""

PURCHASE, SALE, FEE = range(3)
"""Indices into `PublicBook.margins`: of the least gain per unit that a purchase must make, of that for a
sale, and of the fee per trade. PURCHASE and SALE also name the two kinds of deal, as the LSP agent sees
them."""
DEAL_KIND, DEAL_AGGREGATE, DEAL_HOPS, DEAL_SIZE, DEAL_SINCE = range(5)
"""The places in `PublicBook.deal` of a deal's kind, aggregate, hops and bandwidth, and of the time at which
the last of its standing quotes was posted."""
NO_DEAL = -1
"""The value that stands in place of PURCHASE or SALE as the kind of the book's best deal, while no bid meets
the asks."""


class PublicBook(Struct):
    """The bids and asks that stand in public, with the scratch space for finding deals among them.

    A slot is the place of one LSP agent's quotes, or of one link's quotes for one class, as in `Quotes`.

    Quotes for the same goods make a queue: the LSP agents' bids, or the links' asks, in one class between two
    nodes. An offer to sell or buy back is for one agent's own bandwidth, so it has no rival and no queue.
    """

    price: Floats
    """Each standing quote's price for a whole lot, or NaN where none stands. It is indexed by side (bid or
    ask) and slot, of which each LSP agent has one, and each link one per traffic class."""
    rank: Floats
    """The sort key of each standing quote: its price per unit in whole ticks, negated for a bid so that less
    is always better. It is inf where no quote stands, and is indexed like `price`."""
    depth: Ints
    """The bandwidth that each standing quote offers to buy or sell, in units, indexed like `price`."""
    since: Ints
    """When each standing quote was first posted at its present price, as the book's count of changes then,
    indexed like `price`. The earlier quote wins a tie."""
    changes: Ints
    """The number of changes to the book so far, as an array of one element."""

    queue_of: Ints
    """The number of the queue in which each LSP agent's bid, and each link's ask for each traffic class,
    competes. A queue holds the rival bids, or the rival asks, for one class between two nodes."""
    queue_start: Ints
    """The index in `queue_slots` at which each queue starts, with one more entry for the end. A queue holds
    the rival bids, or the rival asks, for one traffic class between two nodes."""
    queue_slots: Ints
    """The indices of all the agents' quotes in the book's arrays, sorted so that each queue lies together. A
    queue holds the rival bids, or the rival asks, for one traffic class between two nodes."""
    queue_head: Ints
    """The index in the book's arrays of the best quote in each queue, or -1 if it is empty. A queue holds the
    rival bids, or the rival asks, for one traffic class between two nodes."""
    highest_bid: Floats
    """An upper bound on the LSP agents' standing bids for a lot, by class."""

    tick: float
    """The power of two to whose multiples prices per bandwidth unit are rounded for ranking."""
    first_link: int
    """The number of aggregates. Links come after aggregates, so this is also the first link's number as an
    agent, and the index of its first quote in the book's arrays."""
    class_of: Ints
    """The index of the traffic class of each slot in the book's arrays. Each LSP agent has one slot for its
    quotes, and each link one per class."""
    lot: Ints
    """The bandwidth of each class's lot, in units."""
    least_fill: Ints
    """The bandwidth of which every trade in a class is a multiple, in units, by class."""
    source: Ints
    """The node at which the aggregate or link starts, for each slot in the book's arrays. Each LSP agent has
    one slot for its quotes, and each link one per traffic class."""
    target: Ints
    """The node at which the aggregate or link ends, for each slot in the book's arrays. Each LSP agent has
    one slot for its quotes, and each link one per traffic class."""
    spoken_for: Flags
    """Whether each aggregate's one-link LSP is managed for it by that link's agent, so that the aggregate
    itself trades only routes of two or more links."""
    lsps: LspTable
    """The table of all LSPs, which the book only reads."""
    margins: Floats
    """What a deal must gain to be made: the least gain per bandwidth unit of a purchase and of a sale, at the
    indices PURCHASE and SALE, and at FEE a fixed sum that each deal must gain on top."""
    payer: Ints
    """The place in `funds` of each agent's owner, or -1 for an agent without a budget."""
    funds: Floats
    """The money that is left to each owner that has a budget."""

    is_shared: bool
    """Whether links carry traffic in both directions."""
    arc_start: Ints
    """The index of the first arc out of each node in the route search's graph, by direction of search
    (forward or backward) and node. One arc stands for all the parallel links between two nodes."""
    arc_node: Ints
    """The node that each arc of the route search's graph leads to, by direction of search (forward or
    backward) and arc."""
    arc_queue: Ints
    """For each arc of the route search's graph, the number of the queue of its parallel links' asks for the
    first traffic class, by direction of search and arc. Add a class's index to get that class's queue."""
    bids_start: Ints
    """An index for finding the LSP agents' bids by source node. Rival bids for one traffic class and pair of
    nodes form a numbered queue, and entry class × nodes + node has the first queue whose pair starts at that
    node."""

    # A link's ask needs a search from each of its ends, so there is room for two trees of cheapest routes.
    searches: Ints
    """How many route searches have been run in each of the book's two shortest-path trees. There are two
    since a link's ask needs a search from each end of the link."""
    reached_in: Ints
    """The serial number of the last route search that reached each node, by shortest-path tree (0 or 1) and
    node. It tells which entries of a tree are current, so that no search has to clear them."""
    distance: Floats
    """The cost, in price ticks, of the cheapest route between a search's start and each node, by
    shortest-path tree (0 or 1) and node."""
    route_price: Floats
    """The sum of the links' asks for a lot on the cheapest route between a search's start and each node, by
    shortest-path tree (0 or 1) and node."""
    route_since: Ints
    """When the newest ask on the cheapest route to each node was posted, by shortest-path tree (0 or 1) and
    node. The earlier route wins a tie."""
    last_hop: Ints
    """The last link on the cheapest route to each node, as the index of its ask in the book's arrays, by
    shortest-path tree (0 or 1) and node."""
    settled: Ints
    """The nodes whose distances Dijkstra's algorithm fixed in its last run, nearest first, for each of the
    book's two shortest-path trees."""
    heap_key: Floats
    """The distances in the route search's heap."""
    heap_node: Ints
    """The nodes in the route search's heap."""

    deal: Ints
    """The best deal found so far: its kind (PURCHASE, SALE or NO_DEAL), its aggregate, its route's length,
    its bandwidth, and when the newest of its standing quotes was posted."""
    deal_rank: Floats
    """The asks less the bids of the best deal found so far, in price ticks per bandwidth unit, as an array of
    one element. Less is better."""
    deal_links: Ints
    """The number of each link on the best deal's route, by hop."""
    deal_quotes: Floats
    """The links' prices for the best deal's bandwidth, by hop, followed by the LSP agent's price."""
    trial_slots: Ints
    """Scratch space for a candidate deal: the index in the book's arrays of each link's quote, in the route's
    order."""
    trial_payers: Ints
    """Scratch space for a candidate deal: the index in `funds` of each link's owner, or -1 for a link without
    a budget, in the route's order."""
    trial_quotes: Floats
    """Scratch space for a candidate deal: each link's price, in the route's order."""

    @classmethod
    def over(cls, holdings: Holdings, least_fill: Ints, payer: Ints, funds: Floats) -> Self:
        """Return an empty book for the agents in `holdings`, which as yet demands no least profit or fee."""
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
    """Return the adjacency arrays of a route search's graph, with only the links in `arc_links` as arcs.

    They are the index of each node's first arc, the node that each arc leads to, and the number of the queue
    that holds each arc's asks.
    """
    start, node, link = topology.arcs(backward)
    has_arc = np.zeros(len(topology.links), np.bool_)
    has_arc[arc_links] = True
    is_kept = has_arc[link]
    kept_before = np.append(0, np.cumsum(is_kept))
    return kept_before[start], node[is_kept], queue_of[link[is_kept]]


@kernel
def is_queued(book: PublicBook, slot: int, side: int) -> bool:
    """Return whether a quote is an LSP agent's bid or a link's ask, the kinds that queue up with rivals.

    The other kinds are for the agent's own bandwidth, and have no rivals.
    """
    is_lsp_agent = slot < book.first_link
    return is_lsp_agent == (side == BID)


@kernel
def rank_of(book: PublicBook, slot: int, side: int, price: float) -> float:
    """Return the sort key of a price for a lot: whole price ticks per unit, negated for a bid."""
    ticks = np.rint(price / (book.lot[book.class_of[slot]] * book.tick))
    return ticks if side == ASK else -ticks


@kernel
def best_rival(book: PublicBook, slot: int, side: int) -> int:
    """Return the index of the best standing quote among the one at index `slot` and its rivals, or -1.

    Rivals are quotes on the same side, for the same traffic class between the same two nodes. Only LSP
    agents' bids and links' asks have any.
    """
    if is_queued(book, slot, side):
        return book.queue_head[book.queue_of[slot]]
    return slot if book.rank[side, slot] < np.inf else -1


@kernel
def put(book: PublicBook, slot: int, side: int, price: float, depth: int) -> bool:
    """Put an agent's quote in the book at index `slot`, and return whether it might allow a new deal.

    It replaces any quote there on the same side. A quote that is repeated at the same price keeps its time.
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
    """Take the bid or the ask at index `slot` out of the book, if one stands there."""
    if book.rank[side, slot] < np.inf:
        book.changes[0] += 1
        book.price[side, slot] = np.nan
        book.rank[side, slot] = np.inf
        if is_queued(book, slot, side) and book.queue_head[book.queue_of[slot]] == slot:
            _find_head(book, book.queue_of[slot], side)


@kernel
def _find_head(book: PublicBook, queue: int, side: int) -> None:
    """Find the best-priced of the rival quotes in a queue, and note it in `queue_head`.

    A tie goes to the earlier quote.
    """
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
    """Return the first index of an agent's quotes in the book's arrays, and how many indices it has.

    An LSP agent has one, and a link has one for each traffic class.
    """
    if agent < book.first_link:
        return agent, 1
    classes = len(book.lot)
    return book.first_link + (agent - book.first_link) * classes, classes


@kernel
def agent_at(book: PublicBook, slot: int) -> int:
    """Return the number of the agent whose quotes are at index `slot` of the book's arrays."""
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
