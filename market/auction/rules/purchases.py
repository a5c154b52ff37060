"""Moves a plan's purchases between aggregates and routes, and finds the aggregates whose bids are equal."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....agents.holdings.equal_shares import EQUAL, weights
from ....agents.kernels.kernel import kernel
from ....logs.journal.events import Route
from ....scenarios.topology import Flags, Floats, Ints, ints
from ..call import Call, Lsps


class Tie(NamedTuple):
    """A group of aggregates that bid the same price for some steps of bandwidth, and so must share them."""

    members: Ints
    """The numbers of the tied aggregates."""
    has: Ints
    """The number of steps of bandwidth that the plan has each tied aggregate buy at their common price."""
    wants: Ints
    """The number of steps of bandwidth for which each tied aggregate bids their common price, whether it gets
    them or not."""
    weight: Floats
    """Each tied aggregate's weight when bandwidth is divided among them. The weights are equal, unless all
    the aggregates are steady traffic, whose units all earn alike. Then they are in proportion to `wants`."""


class Purchases:
    """A working copy of a plan's LSPs, in which new purchases can be moved between aggregates and routes.

    An aggregate that also sells is left as it is planned.
    """

    def __init__(self, call: Call, lsps: Lsps) -> None:
        self.call = call
        """The call auction that the plan is for."""
        self.lsps = dict(lsps)
        """The bandwidth of each of the plan's LSPs, with the purchases moved between aggregates and routes so
        far."""
        self.steps = call.steps(lsps)
        """The steps of bandwidth that each aggregate ends up with, given the purchases moved so far."""
        self.width: list[int] = call.width.tolist()
        """The size of each aggregate's step, in bandwidth units. Its LSPs hold only whole steps."""
        self._held = call.named(call.held)
        self.only_buys: Flags = np.ones(len(call.aggregates), np.bool_)
        """Whether the plan has each aggregate sell nothing, so that its purchases may be moved."""
        for (aggregate, route), size in self._held.items():
            if lsps.get((aggregate, route), 0) < size:
                self.only_buys[aggregate] = False

    # These three are worked out only if there is a tie to share.

    @cached_property
    def fillable(self) -> Ints:
        """The most bandwidth that each link may carry when purchases are moved to treat equal bids alike.

        It is the link's capacity in units, less any headroom that the mechanism asked to keep free.
        """
        call = self.call
        return call.capacity if call.headroom is None else call.capacity - call.headroom

    @cached_property
    def room(self) -> dict[str, int]:
        """The bandwidth units that moved purchases may still take on each link, by link id."""
        free = self.fillable - self.call.used(self.lsps)
        return dict(zip(self.call.network.link_ids, free.tolist(), strict=True))

    @cached_property
    def bought(self) -> dict[int, dict[Route, int]]:
        """The steps of bandwidth that the plan newly buys, by aggregate number and route.

        Aggregates that also sell are left out, since their purchases may not be moved.
        """
        bought = defaultdict[int, dict[Route, int]](dict)
        only_buys = self.only_buys.tolist()
        for (aggregate, route), size in self.lsps.items():
            gained = size - self._held.get((aggregate, route), 0)
            if only_buys[aggregate] and gained:
                bought[aggregate][route] = gained // self.width[aggregate]
        return bought

    def room_on(self, links: Ints) -> Ints:
        """Return the bandwidth units that moved purchases may still take on each link with these numbers."""
        link_ids = self.call.network.link_ids
        return ints([self.room[link_ids[link]] for link in links.tolist()])

    def move(self, aggregate: int, route: Route, steps: int) -> None:
        """Add `steps` of bandwidth to what an aggregate buys on a route; a negative number removes some."""
        bandwidth = steps * self.width[aggregate]
        for link in route:
            self.room[link] -= bandwidth

        bought = self.bought[aggregate]
        bought[route] = bought.get(route, 0) + steps
        if not bought[route]:
            del bought[route]

        lsp = aggregate, route
        self.lsps[lsp] = self.lsps.get(lsp, 0) + bandwidth
        if not self.lsps[lsp]:
            del self.lsps[lsp]
        self.steps[aggregate] += steps

    def switch_link(self, aggregate: int, route: Route, old_link: str, new_link: str, steps: int) -> None:
        """Move some steps of a purchase from one link of its route to a parallel link."""
        new_route = tuple(new_link if link == old_link else link for link in route)
        self.move(aggregate, route, -steps)
        self.move(aggregate, new_route, steps)

    def ties(self, groups: Ints) -> Iterator[tuple[Ints, float]]:
        """Yield each tie between equal bids, as the numbers of its aggregates and their bid for a step.

        Aggregates are tied if they have the same number in `groups` and the same width of step, and one buys
        its last step at the price that another bids for its next. Within a group and a width, the highest bid
        comes first. An aggregate whose group is negative is left out.
        """
        call = self.call
        aggregates = len(self.steps)
        bids = np.concatenate(call.curves.margins(self.steps))
        order = np.lexsort(
            (-bids, np.concatenate((call.width, call.width)), np.concatenate((groups, groups)))
        )
        rows, starts, ends = _find_ties(
            order, bids, groups, call.width, self.steps, call.holds, self.only_buys
        )
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            yield np.unique(rows[start:end] % aggregates), bids.item(rows[start])

    def tie(self, members: Ints, price: float) -> Tie:
        """Return how many steps of bandwidth each of some aggregates has and wants at one bid, `price`.

        An aggregate is left out if it no longer bids that price for its last step bought or for its next.
        """
        call = self.call
        rows = []
        for aggregate in members.tolist():
            steps = self.steps.item(aggregate)
            fewest, most = call.steps_at(aggregate, steps, price)
            fewest = max(fewest, call.holds.item(aggregate))  # What it held before is not a purchase.
            if most > fewest:
                rows.append((aggregate, steps - fewest, most - fewest))
        members, has, wants = ints(rows).reshape(-1, 3).T.copy()
        return Tie(members, has, wants, weights(wants, call.are_steady(members)))


@kernel
def _find_ties(
    order: Ints, bids: Floats, groups: Ints, width: Ints, steps: Ints, holds: Ints, only_buys: Flags
) -> tuple[Ints, Ints, Ints]:
    """Find the groups of aggregates with equal bids for bandwidth, where a plan fills only some of the bids.

    `bids` has a row for each aggregate's last step, and then a row for each one's next. `order` sorts the
    rows by group, width and falling bid. Return the rows that can be moved, in that order, and the places
    among them at which each tie starts and ends.
    """
    aggregates = len(steps)
    rows = order.copy()
    row_count = 0
    for row in order:
        aggregate = row % aggregates
        is_next_or_bought = row >= aggregates or steps[aggregate] > holds[aggregate]
        if bids[row] > 0 and only_buys[aggregate] and groups[aggregate] >= 0 and is_next_or_bought:
            rows[row_count] = row
            row_count += 1

    starts = order.copy()
    ends = order.copy()
    ties = 0
    start = 0
    while start < row_count:
        first = rows[start] % aggregates
        end = start + 1
        bought_rows = 1 if rows[start] < aggregates else 0
        has_rivals = False
        while end < row_count:
            row = rows[end]
            aggregate = row % aggregates
            is_lower = bids[rows[end - 1]] - bids[row] > EQUAL * bids[row]
            if is_lower or groups[aggregate] != groups[first] or width[aggregate] != width[first]:
                break
            if row < aggregates:
                bought_rows += 1
            if aggregate != first:
                has_rivals = True
            end += 1
        if has_rivals and 0 < bought_rows < end - start:
            starts[ties] = start
            ends[ties] = end
            ties += 1
        start = end
    return rows[:row_count], starts[:ties], ends[:ties]
