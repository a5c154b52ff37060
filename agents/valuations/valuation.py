"""What bandwidth is worth to an aggregate."""

import math
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

from ...scenarios import limits
from ...scenarios.scenario import Scenario

if TYPE_CHECKING:
    from ...scenarios.topology import Floats, Topology


class Demand(NamedTuple):
    """An aggregate's load in erlangs, and its class's bandwidth and revenue per connection."""

    load: float
    bandwidth: int
    revenue: float


class Valuation:
    """Gives an aggregate's revenue for the bandwidth it holds. A subclass need only write `revenue`.

    The constructor receives the class's `params`.
    """

    divisible = False
    """Whether bandwidth trades in single units rather than whole connections."""

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        """Revenue per unit of time: 0 for no bandwidth, and never less for more."""
        raise NotImplementedError("a valuation needs a method revenue(self, bandwidth, demand)")

    def offered(self, demand: Demand) -> float | None:
        """The revenue if nothing were blocked; None if more bandwidth always earns more."""
        return None

    def curve(self, demand: Demand, most: int) -> "list[float] | Floats":
        """Revenue for 0, 1, 2, ... steps. It may end once it is flat, or past `most` bandwidth units."""
        step = self.step(demand.bandwidth)
        ceiling = self.offered(demand)
        enough = math.inf if ceiling is None else ceiling * (1 - 1e-13)
        revenues: list[float] = []
        for bandwidth in range(0, most + 2 * step, step):
            revenues.append(self.revenue(bandwidth, demand))
            if revenues[-1] >= enough:
                break
        return revenues

    def curve_size(self, demand: Demand, most: int) -> int:
        """How many points `curve` returns at most."""
        return most // self.step(demand.bandwidth) + 3

    def step(self, width: int) -> int:
        """The least bandwidth that can be traded in a class of this width."""
        return 1 if self.divisible else width


def most_bandwidth(network: "Scenario | Topology") -> int:
    """More than any aggregate can hold: the most capacity that meets at one node."""
    at_node = Counter[str]()
    for _, source, target, capacity in network.links:
        at_node.update({source: capacity, target: capacity})
    return max(at_node.values())


def require_room(scenario: Scenario, points: int) -> None:
    if points > limits.CURVE_POINTS:
        cause = f"the revenue curves need more than the limit of {limits.CURVE_POINTS:,} points"
        raise scenario.fault(("traffic",), f"{cause}; count bandwidth in larger units")
