"""The base class of all valuations. A valuation says what bandwidth truly earns an aggregate."""

import math
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

from ...scenarios import limits
from ...scenarios.scenario import Scenario

if TYPE_CHECKING:
    from ...scenarios.topology import Floats, Topology

STRAIGHT_TABLE_SIZE = 3
"""The number of points in the table of a straight revenue curve."""
_FLAT_WITHIN = 1e-13
"""A curve counts as flat once it is within this share of its offered revenue: the rest is only rounding."""


class Demand(NamedTuple):
    """The traffic of one aggregate, as a `Valuation` is asked about it.

    Args:
        load: The aggregate's offered load, in erlangs.
        bandwidth: The bandwidth of one connection of its class, in units.
        revenue: What one connection earns in a unit of time.
    """

    load: float
    """The aggregate's offered load, in erlangs."""
    bandwidth: int
    """The bandwidth of one connection of the aggregate's class, in units."""
    revenue: float
    """What one connection of the aggregate earns in a unit of time."""


class Valuation:
    """The base class of a valuation, which gives an aggregate's revenue for the bandwidth that it holds.

    A subclass need only write `revenue`. Name it as a traffic class's `valuation`, and pass it to the run in
    `plugins`. Each traffic class gets one instance, whose constructor receives the class's `params` as
    keyword arguments. A run tabulates the answers before it trades, and shares one table among aggregates
    with the same demand, so they must depend on nothing but the arguments and the params.

    Example:
        Revenue that grows with the square root of bandwidth.

        >>> import math
        >>> from xfg.agents import Demand, Valuation
        >>> from xfg.market import run
        >>> class SquareRoot(Valuation):
        ...     def revenue(self, bandwidth, demand):
        ...         return demand.revenue * demand.load * math.sqrt(bandwidth)
        >>> SquareRoot().revenue(9, Demand(load=4, bandwidth=1, revenue=1))
        12.0
        >>> result = run("triangle", set={"classes.0.valuation": "SquareRoot"}, plugins=[SquareRoot])
        >>> round(result.revenue, 2)
        10.0
    """

    divisible = False
    """Whether bandwidth trades in single units rather than in whole connections."""

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        """Return what an aggregate earns in a unit of time from some bandwidth.

        Every subclass must write this method. The default `curve` calls it for 0, 1, 2, ... steps.

        Args:
            bandwidth: The bandwidth on all the aggregate's LSPs together, in units.
            demand: The aggregate's traffic.

        Returns:
            A finite revenue, which is 0 for no bandwidth and never less for more bandwidth.

        Raises:
            NotImplementedError: The subclass has not written this method.
        """
        raise NotImplementedError("a valuation needs a method revenue(self, bandwidth, demand)")

    def offered(self, demand: Demand) -> float | None:
        """Return what an aggregate would earn if none of its traffic were blocked.

        Override this if revenue has such a ceiling. Results then report blocking, and the default `curve`
        stops once it reaches the ceiling.

        Args:
            demand: The aggregate's traffic.

        Returns:
            The most revenue that any bandwidth could earn, or None if more bandwidth always earns more.
        """
        return None

    def curve(self, demand: Demand, most: int) -> "list[float] | Floats":
        """Return an aggregate's revenue for 0, 1, 2, ... steps of bandwidth, as a table.

        This is called once for each distinct demand, before trading and whenever loads change. Override it
        only to make the table faster than calling `revenue` for each step does.

        Args:
            demand: The aggregate's traffic.
            most: The most bandwidth that any aggregate could hold, in units.

        Returns:
            A list or array that agrees with `revenue`. It may end once it is flat, or past `most` units.
        """
        step = self.step(demand.bandwidth)
        offered = self.offered(demand)
        flat_from = math.inf if offered is None else offered * (1 - _FLAT_WITHIN)
        revenues: list[float] = []
        # The table goes past `most`, so that even an aggregate that holds that much can value one more step.
        for bandwidth in range(0, most + 2 * step, step):
            revenues.append(self.revenue(bandwidth, demand))
            if revenues[-1] >= flat_from:
                break
        return revenues

    def curve_size(self, demand: Demand, most: int) -> int:
        """Return the most points that `curve` could return.

        This is called before `curve`, so that a scenario whose tables would be too large is refused.

        Args:
            demand: The aggregate's traffic.
            most: The most bandwidth that any aggregate could hold, in units.

        Returns:
            An upper bound on the length of `curve(demand, most)`.
        """
        return most // self.step(demand.bandwidth) + 3

    def step(self, width: int) -> int:
        """Return the least bandwidth that a class with this valuation trades.

        Args:
            width: The bandwidth of one connection of the class, in units.

        Returns:
            A whole number of units: by default 1 if the valuation is `divisible`, and otherwise `width`.
        """
        return 1 if self.divisible else width


def most_bandwidth(network: "Scenario | Topology") -> int:
    """Return the most capacity that meets at one node, which no aggregate's bandwidth can exceed."""
    at_node = Counter[str]()
    for _, source, target, capacity in network.links:
        at_node.update({source: capacity, target: capacity})
    return max(at_node.values())


def require_room(scenario: Scenario, points: int) -> None:
    """Raise an `InputError` about the scenario's traffic if its revenue curves need too many points."""
    if points > limits.CURVE_POINTS:
        cause = f"the revenue curves need more than the limit of {limits.CURVE_POINTS:,} points"
        raise scenario.fault(("traffic",), f"{cause}; count bandwidth in larger units")


def straight_table(whole_revenue: float) -> list[float]:
    """Return the short table that stands for a straight revenue curve, given the most that it earns.

    Such a curve may have billions of steps, so `Curves` keeps its slope instead of a point for each.
    """
    return [0.0, whole_revenue, whole_revenue]
