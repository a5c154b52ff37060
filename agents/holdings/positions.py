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
"""Up to this many grains of bandwidth, a link's best choice among its direct LSPs is found exactly.

The exact search runs for quotes after every trade, and its work grows with the square of this number.
"""


class Positions(Struct):
    """What every agent holds and what a lot is truly worth to it, with all that kernels need to update that.

    An aggregate's holding counts steps: whole connections, or single units for a divisible valuation. A link
    that *speaks for* a direct LSP decides that LSP's bandwidth, and quotes on its behalf.
    """

    # The aggregates' revenue curves.
    points: Floats
    """All the tables of revenue, end to end, as in `Curves.points`."""
    first: Ints
    """Where each aggregate's table starts in `points`."""
    last: Ints
    """The most steps from which each aggregate earns anything more."""
    slope: Floats
    """What each step earns an aggregate whose curve is straight, and 0 for any other aggregate."""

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
    """The bandwidth of a step in units, by class."""
    lot: Ints
    """The number of steps in a lot, by class."""
    grain: int
    """The units in a grain, which is the largest power of ten that divides every class's step."""
    step_grains: Ints
    """The bandwidth of a step in grains, by class."""
    min_profit: float
    """What moving bandwidth to a direct LSP must gain, for each unit."""
    resale: bool
    """Whether LSP agents may sell bandwidth back."""

    # Who holds what, and what they quote.
    lsps: LspTable
    """Every LSP, with its route and its bandwidth."""
    held: Ints
    """The steps that each aggregate holds on all its LSPs."""
    spare: Ints
    """The bandwidth of each link that no LSP holds, in units."""
    values: Quotes
    """Every agent's true values, which are what it would quote if it were truthful."""
    quotes: Quotes
    """Every agent's posted bids and asks."""

    # The direct LSPs that links speak for.
    spoken_for: Ints
    """The aggregate whose direct LSP each link speaks for, by link and class, or -1 for none."""
    speaks: Flags
    """Whether each link speaks for any direct LSP."""
    direct: Ints
    """The bandwidth of all the direct LSPs that each link speaks for, in units."""
    idle_steps: Ints
    """The steps that no call is using on each direct LSP that a link speaks for, by link and class."""
    useful_steps: Ints
    """The most steps that a link wants the aggregate of each direct LSP to hold, by link and class.

    No further step would earn more than the link's cost plus the least profit.
    """
    home: Ints
    """The first link that speaks for each aggregate's direct LSP, or -1 for none."""
    next_parallel: Ints
    """For each link, the next parallel link that speaks for the same aggregates, or -1 for none."""
    class_order: Ints
    """The order in which classes get bandwidth that is worth the same to each."""
    link_order: Ints
    """The order in which links serve their direct LSPs, which decides ties among parallel links."""

    # Working space, so that kernels need not allocate any.
    is_touched: Flags
    """Whether the change in hand affects each link. All are false between changes."""
    plan: Ints
    """The steps that one link is to give to, or take from, its direct LSP of each class."""
    is_tried: Flags
    """Whether `try_trade` has tried out any change to each link's direct LSPs."""
    tried_steps: Ints
    """The steps that `try_trade` has given to each direct LSP so far, by link and class."""
    tried_value: Floats
    """The revenue that the `tried_steps` add, by link and class."""
    report: Floats
    """The changes to direct LSPs that `try_trade` last found, as rows of link, class, bandwidth and value."""
    knapsack_gain: Floats
    """The best gain that the exact search has found for moving each number of grains."""
    knapsack_choice: Ints
    """The choices behind `knapsack_gain`, by class and grains: the class's steps, and the grains before."""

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
        """Make positions in which each link's `capacity` is all spare, and nobody has quoted yet."""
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
    """Return `Positions.home` and `next_parallel`: a linked list of the links that speak for an aggregate."""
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
    """Return what an aggregate would earn from holding this many steps."""
    first = positions.first[aggregate]
    last = positions.last[aggregate]
    slope = positions.slope[aggregate]
    return revenue_at(positions.points, first, last, slope, steps)


@kernel
def change_in_revenue(positions: Positions, aggregate: int, steps: int) -> float:
    """Return what `steps` more (or, if negative, fewer) would add to an aggregate's present revenue."""
    held = positions.held[aggregate]
    return revenue(positions, aggregate, held + steps) - revenue(positions, aggregate, held)


@kernel
def find_useful_steps(positions: Positions) -> None:
    """Fill in `positions.useful_steps` from the present revenue curves and costs."""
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
    """Add to an aggregate's holding, or take from it, and mark the links that speak for it as touched."""
    positions.held[aggregate] += steps
    link = positions.home[aggregate]
    while link >= 0:
        positions.is_touched[link] = True
        link = positions.next_parallel[link]
