"""The arrays that say what each agent holds, and the basic kernels that read and change them."""

from typing import Self

import numpy as np

from ...scenarios.topology import Flags, Floats, Ints, Topology
from ..kernels.kernel import Struct, kernel
from ..quotes import Quotes
from ..valuations.curves import Curves, revenue_at
from ..valuations.link_costs import LinkCosts
from .lsp_table import LspTable

EXACT_GRAINS = 64
"""The most grains of bandwidth that a link divides among its one-link LSPs by an exact search.

A grain is the largest power of ten of units that divides every class's step (its least tradable bandwidth).
The exact search runs for quotes after every trade, and its work grows with the square of this number.
"""


class Positions(Struct):
    """What every agent holds and what a lot is truly worth to it, with all that kernels need to update that.

    An aggregate's holding counts steps: whole connections, or single units for a divisible valuation. A link
    that *speaks for* a direct LSP decides that LSP's bandwidth, and quotes on its behalf.
    """

    # The aggregates' revenue curves.
    points: Floats
    """All aggregates' tables of revenue by bandwidth held, joined end to end as in `Curves.points`."""
    first: Ints
    """The index in `points` at which each aggregate's table of revenue starts."""
    last: Ints
    """The steps of bandwidth at which each aggregate's revenue curve ends. More earn nothing."""
    slope: Floats
    """What each step of bandwidth earns an aggregate whose revenue curve is straight, or else 0."""

    # The links' costs.
    cost: Floats
    """What one unit in use costs each link. For a link with costs by unit, it is the cost of the first."""
    cost_start: Ints
    """Where each link's costs by unit start in `unit_costs`, with one more item for the end."""
    unit_costs: Floats
    """The costs by unit of the links that list them, end to end."""

    # The sizes in which bandwidth is counted, and the market's rules.
    class_of: Ints
    """The index of each aggregate's traffic class."""
    step: Ints
    """The least bandwidth that each traffic class trades, called its step, in units."""
    lot: Ints
    """The size of each traffic class's lot, as a multiple of the least bandwidth that the class trades."""
    grain: int
    """The largest power of ten that divides every class's step (its least tradable bandwidth).

    A link counts in grains of this many units when it divides bandwidth among its direct LSPs.
    """
    step_grains: Ints
    """The least bandwidth that each traffic class trades (its step), divided by `grain`."""
    min_profit: float
    """The least gain for each unit at which a link moves bandwidth to a direct (one-link) LSP."""
    resale: bool
    """Whether LSP agents may sell bandwidth back."""

    # Who holds what, and what they quote.
    lsps: LspTable
    """Every LSP, with its route and its bandwidth."""
    held: Ints
    """The bandwidth that each aggregate holds on all its LSPs, in steps.

    A step is the least bandwidth that a traffic class trades.
    """
    spare: Ints
    """The bandwidth of each link that no LSP holds, in units."""
    values: Quotes
    """Every agent's true values, which are what it would quote if it were truthful."""
    quotes: Quotes
    """Every agent's posted bids and asks."""

    # The direct LSPs that links speak for.
    spoken_for: Ints
    """The aggregate whose direct (one-link) LSP each link controls, by link and class, or -1 for none."""
    speaks: Flags
    """Whether each link controls any direct (one-link) LSP: sets its bandwidth, and quotes for it."""
    direct: Ints
    """The total bandwidth of the direct (one-link) LSPs that each link controls, in units."""
    idle_steps: Ints
    """The steps of bandwidth that no call uses on each link-controlled one-link LSP, by link and class."""
    useful_steps: Ints
    """The most steps of bandwidth worth holding for the aggregate of each one-link LSP, by link and class.

    No further step would earn more than the link's cost plus `min_profit`.
    """
    home: Ints
    """For each aggregate, the first link that controls a direct (one-link) LSP of it, or -1 for none."""
    next_parallel: Ints
    """For each link, the next parallel link that controls one-link LSPs of the same aggregates, or -1."""
    class_order: Ints
    """The order in which a link gives bandwidth to traffic classes that would gain equally from it."""
    link_order: Ints
    """The order in which links give bandwidth to their one-link LSPs. It breaks parallel links' ties."""

    # Working space, so that kernels need not allocate any.
    is_touched: Flags
    """Whether each link is affected by the change of holdings being worked out. All are false otherwise."""
    plan: Ints
    """The steps of bandwidth that one link is to give to, or take from, its one-link LSP of each class."""
    is_tried: Flags
    """Whether the dry run of a trade (`try_trade`) has changed any of each link's one-link LSPs."""
    tried_steps: Ints
    """The steps of bandwidth that a trade's dry run has given each one-link LSP, by link and class."""
    tried_value: Floats
    """The revenue that a trade's dry run has added to each one-link LSP, by link and class."""
    report: Floats
    """The changes to one-link LSPs that a trade's dry run last found.

    Each row has a link, a class, a bandwidth and a value.
    """
    knapsack_gain: Floats
    """Working space for the knapsack search by which a link divides bandwidth among its one-link LSPs.

    Item x is the best gain found so far from moving x times `grain` units.
    """
    knapsack_choice: Ints
    """The back-pointers of the knapsack search by which a link divides bandwidth among its one-link LSPs.

    By class and amount moved, it has the steps that the class moves and the amount moved before them. Amounts
    count `grain` units.
    """

    @classmethod
    def empty(
        cls,
        topology: Topology,
        curves: Curves,
        min_profit: float,
        spoken_for: Ints,
        capacity: Ints,
        costs: LinkCosts,
        resale: bool = True,
    ) -> Self:
        """Make the opening holdings: each link's `capacity` is all spare, and nobody has quoted yet."""
        aggregates = len(topology.aggregates)
        links, classes = spoken_for.shape
        home, next_parallel = _chain_parallel_links(spoken_for, aggregates)
        lot_bandwidth = curves.step.copy()  # `values` and `quotes` share this array.
        positions = cls.of(
            points=curves.points,
            first=curves.first,
            last=curves.last,
            slope=curves.slope,
            cost=costs.rate,
            cost_start=costs.start,
            unit_costs=costs.units,
            class_of=topology.class_of,
            step=curves.step,
            lot=np.ones(classes, np.int64),
            grain=curves.grain,
            step_grains=curves.step // curves.grain,
            min_profit=min_profit,
            resale=resale,
            lsps=LspTable.empty(aggregates),
            held=np.zeros(aggregates, np.int64),
            spare=capacity.copy(),
            values=Quotes.blank(aggregates, links, lot_bandwidth),
            quotes=Quotes.blank(aggregates, links, lot_bandwidth),
            spoken_for=spoken_for,
            speaks=(spoken_for >= 0).any(axis=1),
            direct=np.zeros(links, np.int64),
            idle_steps=np.zeros((links, classes), np.int64),
            useful_steps=np.zeros((links, classes), np.int64),
            home=home,
            next_parallel=next_parallel,
            class_order=np.arange(classes),
            link_order=np.arange(links),
            is_touched=np.zeros(links, np.bool_),
            plan=np.zeros(classes, np.int64),
            is_tried=np.zeros(links, np.bool_),
            tried_steps=np.zeros((links, classes), np.int64),
            tried_value=np.zeros((links, classes)),
            report=np.zeros((links * classes, 4)),
            knapsack_gain=np.zeros(EXACT_GRAINS + 1),
            knapsack_choice=np.zeros((classes, EXACT_GRAINS + 1, 2), np.int64),
        )
        find_useful_steps(positions)
        return positions


def _chain_parallel_links(spoken_for: Ints, aggregates: int) -> tuple[Ints, Ints]:
    """Return linked lists of the parallel links that control each aggregate's one-link LSPs.

    The arrays are `Positions.home`, with each aggregate's first link, and `next_parallel`, with each link's
    next.
    """
    home = np.full(aggregates, -1)
    next_parallel = np.full(len(spoken_for), -1)
    for link in reversed(range(len(spoken_for))):
        own_aggregates = spoken_for[link][spoken_for[link] >= 0]
        if len(own_aggregates):
            next_parallel[link] = home[own_aggregates[0]]
            home[own_aggregates] = link
    return home, next_parallel


@kernel
def revenue(positions: Positions, aggregate: int, steps: int) -> float:
    """Return what an aggregate would earn from holding this many steps of bandwidth."""
    first = positions.first[aggregate]
    last = positions.last[aggregate]
    slope = positions.slope[aggregate]
    return revenue_at(positions.points, first, last, slope, steps)


@kernel
def change_in_revenue(positions: Positions, aggregate: int, steps: int) -> float:
    """Return what `steps` more of bandwidth (fewer, if negative) would add to an aggregate's revenue."""
    held = positions.held[aggregate]
    return revenue(positions, aggregate, held + steps) - revenue(positions, aggregate, held)


@kernel
def find_useful_steps(positions: Positions) -> None:
    """Work out how much bandwidth is worth its link's cost to the aggregate of each one-link LSP.

    The answers go into `positions.useful_steps`, and are by the present revenue curves and costs.
    """
    spoken_for = positions.spoken_for
    for link in range(spoken_for.shape[0]):
        for class_index in range(spoken_for.shape[1]):
            aggregate = spoken_for[link, class_index]
            if aggregate < 0:
                continue
            least_gain = (positions.min_profit + positions.cost[link]) * positions.step[class_index]
            # A straight curve gains alike from every step, so it need not be walked down.
            steps = 0 if 0 < positions.slope[aggregate] <= least_gain else positions.last[aggregate]
            while steps > 0:
                gain = revenue(positions, aggregate, steps) - revenue(positions, aggregate, steps - 1)
                if gain > least_gain:
                    break
                steps -= 1
            positions.useful_steps[link, class_index] = steps


@kernel
def add_steps(positions: Positions, aggregate: int, steps: int) -> None:
    """Add steps of bandwidth to an aggregate's holding, or take them away if negative.

    The links that control its direct (one-link) LSPs are marked in `is_touched`, to be looked at again.
    """
    positions.held[aggregate] += steps
    link = positions.home[aggregate]
    while link >= 0:
        positions.is_touched[link] = True
        link = positions.next_parallel[link]
