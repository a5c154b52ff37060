"""How much an aggregate could ever get, going by the network alone."""

import numpy as np

from ...scenarios.resolving.reachability import Hops
from ...scenarios.topology import Ints, Topology


def steps_at_ends(topology: Topology, width: int) -> Ints:
    """For each aggregate: the steps of this width that the links at the narrower of its two ends can hold."""
    leaving = np.zeros(len(topology.nodes), np.int64)
    arriving = leaving if topology.shared else leaving.copy()
    np.add.at(leaving, topology.tail, topology.capacity // width)
    np.add.at(arriving, topology.head, topology.capacity // width)
    return np.minimum(leaving[topology.source], arriving[topology.target])


class Reach:
    """For steps of one width. It looks at an aggregate's two ends, and at whether any route joins them."""

    def __init__(self, topology: Topology, width: int) -> None:
        self._topology = topology
        self._hops = Hops(topology, width)
        self._at_ends = steps_at_ends(topology, width)

    def most_steps(self, aggregate: int) -> int:
        row = self._topology.aggregates[aggregate]
        return self._at_ends.item(aggregate) if row.target in self._hops[row.source] else 0
