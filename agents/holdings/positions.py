"""What each agent holds, as arrays."""

from typing import Self

import numpy as np

from ...scenarios.topology import Flags, Floats, Ints, Topology
from ..kernels.kernel import Struct, kernel
from ..quotes import Quotes
from ..valuations.curves import Curves, revenue_at
from ..valuations.link_costs import LinkCosts
from .lsp_table import LspTable

EXACT = 64
"""Up to this many grains, a link's best choice among its direct LSPs is found exactly."""


class Positions(Struct):
    """Holdings count steps: whole connections, or single units for a divisible valuation."""

    points: Floats
    first: Ints
    last: Ints
    slope: Floats
    class_of: Ints
    step: Ints
    grain: int
    grains: Ints
    """A step in grains, by class."""
    class_order: Ints
    link_order: Ints
    """The orders in which classes, and parallel links, get what is worth the same to each."""
    lot: Ints
    """Steps in a lot, by class."""
    min_profit: float
    lsps: LspTable
    held: Ints
    spare: Ints
    client: Ints
    """The aggregate whose direct LSP each link speaks for in each class, or -1."""
    speaks: Flags
    """The links that have any client."""
    cost: Floats
    cost_start: Ints
    unit_costs: Floats
    """These three are the fields of `LinkCosts`."""
    resale: bool
    """Whether LSP agents may sell back."""
    sated: Ints
    """The client's holding past which no step gains the link more than its cost and the least profit."""
    movable: Ints
    """The steps on the client's direct LSP that no call is using."""
    direct: Ints
    """The bandwidth of all the LSPs that each link speaks for."""
    home: Ints
    """A link that speaks for each aggregate, or -1."""
    parallel: Ints
    """The next link between the same nodes, or -1."""
    values: Quotes
    """What truthful agents would quote."""
    quotes: Quotes
    touched: Flags
    """The links that the change in hand affects. All are false between changes."""
    plan: Ints
    """Steps by class, as `repack` last chose them."""
    tried: Flags
    moved: Ints
    """The steps that the `tried` links have given their direct LSPs while working out a change."""
    moved_value: Floats
    report: Floats
    """Rows of link, class, bandwidth and value."""
    table: Floats
    choice: Ints

    @classmethod
    def empty(
        cls,
        topology: Topology,
        curves: Curves,
        min_profit: float,
        client: Ints,
        capacity: Ints,
        costs: LinkCosts,
        resale: bool = True,
    ) -> Self:
        aggregates = len(topology.aggregates)
        (links, classes) = client.shape
        home = np.full(aggregates, -1)
        parallel = np.full(links, -1)
        for link in reversed(range(links)):
            clients = client[link][client[link] >= 0]
            parallel[link] = home[clients[0]] if len(clients) else -1
            home[clients] = link
        lot = curves.step.copy()
        positions = cls.of(
            points=curves.points,
            first=curves.first,
            last=curves.last,
            slope=curves.slope,
            class_of=topology.class_of,
            step=curves.step,
            grain=curves.grain,
            grains=curves.step // curves.grain,
            class_order=np.arange(classes),
            link_order=np.arange(links),
            lot=np.ones(classes, np.int64),
            min_profit=min_profit,
            lsps=LspTable.empty(aggregates),
            held=np.zeros(aggregates, np.int64),
            spare=capacity.copy(),
            client=client,
            speaks=(client >= 0).any(axis=1),
            cost=costs.rate,
            cost_start=costs.start,
            unit_costs=costs.units,
            resale=resale,
            sated=np.zeros((links, classes), np.int64),
            movable=np.zeros((links, classes), np.int64),
            direct=np.zeros(links, np.int64),
            home=home,
            parallel=parallel,
            values=Quotes.blank(aggregates, links, lot),
            quotes=Quotes.blank(aggregates, links, lot),
            touched=np.zeros(links, np.bool_),
            plan=np.zeros(classes, np.int64),
            tried=np.zeros(links, np.bool_),
            moved=np.zeros((links, classes), np.int64),
            moved_value=np.zeros((links, classes)),
            report=np.zeros((links * classes, 4)),
            table=np.zeros(EXACT + 1),
            choice=np.zeros((classes, EXACT + 1, 2), np.int64),
        )
        find_satiety(positions)
        return positions


@kernel
def revenue(positions: Positions, aggregate: int, steps: int) -> float:
    first = positions.first[aggregate]
    last = positions.last[aggregate]
    slope = positions.slope[aggregate]
    return revenue_at(positions.points, first, last, slope, steps)


@kernel
def find_satiety(positions: Positions) -> None:
    client = positions.client
    for link in range(client.shape[0]):
        for kind in range(client.shape[1]):
            if client[link, kind] >= 0:
                least = (positions.min_profit + positions.cost[link]) * positions.step[kind]
                aggregate = client[link, kind]
                steps = 0 if 0 < positions.slope[aggregate] <= least else positions.last[aggregate]
                while (
                    steps > 0
                    and revenue(positions, aggregate, steps) - revenue(positions, aggregate, steps - 1)
                    <= least
                ):
                    steps -= 1
                positions.sated[link, kind] = steps


@kernel
def change_in_revenue(positions: Positions, aggregate: int, steps: int) -> float:
    """What `steps` more (or, if negative, fewer) would add to the aggregate's revenue."""
    held = positions.held[aggregate]
    return revenue(positions, aggregate, held + steps) - revenue(positions, aggregate, held)


@kernel
def hold(positions: Positions, aggregate: int, steps: int) -> None:
    """Change an aggregate's holding, which touches the links that speak for it."""
    positions.held[aggregate] += steps
    link = positions.home[aggregate]
    while link >= 0:
        positions.touched[link] = True
        link = positions.parallel[link]
