"""Upper bounds on how much bandwidth an aggregate could ever get, going by the network alone."""

import numpy as np

from ...scenarios.resolving.reachability import Hops
from ...scenarios.topology import Ints, Topology


def steps_at_ends(topology: Topology, width: int) -> Ints:
    """Return how many blocks of `width` units fit on the links at each aggregate's source or target.

    Of those two counts it is the smaller, which bounds what the aggregate could hold.
    """
    leaving = np.zeros(len(topology.nodes), np.int64)
    # A shared link serves both ways, so it counts at both its ends in one array.
    arriving = leaving if topology.shared else leaving.copy()
    np.add.at(leaving, topology.tail, topology.capacity // width)
    np.add.at(arriving, topology.head, topology.capacity // width)
    return np.minimum(leaving[topology.source], arriving[topology.target])


class Reach:
    """An upper bound on how many steps of bandwidth, of `width` units each, each aggregate could get.

    It looks only at the links at an aggregate's two ends, and at whether any wide enough route joins them.
    """

    def __init__(self, topology: Topology, width: int) -> None:
        self._topology = topology
        self._hops = Hops(topology, width)
        self._at_ends = steps_at_ends(topology, width)

    def most_steps(self, aggregate: int) -> int:
        """Return an upper bound on the steps of bandwidth that an aggregate could get.

        It is 0 if no route is wide enough for one step.
        """
        row = self._topology.aggregates[aggregate]
        return self._at_ends.item(aggregate) if row.target in self._hops[row.source] else 0
