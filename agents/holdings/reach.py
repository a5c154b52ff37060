"""How much an aggregate could ever get, going by the network alone."""

import numpy as np

from ...scenarios.resolving.reachability import Hops
from ...scenarios.topology import Ints, Topology


class Reach:
    """For steps of one width. It looks at an aggregate's two ends, and at whether any route joins them."""

    def __init__(self, topology: Topology, width: int) -> None:
        self._topology = topology
        self._hops = Hops(topology, width)
        self._leaving: Ints = np.zeros(len(topology.nodes), np.int64)
        self._arriving: Ints = self._leaving if topology.shared else self._leaving.copy()
        np.add.at(self._leaving, topology.tail, topology.capacity // width)
        np.add.at(self._arriving, topology.head, topology.capacity // width)

    def most_steps(self, aggregate: int) -> int:
        topology = self._topology
        row = topology.aggregates[aggregate]
        if row.target not in self._hops[row.source]:
            return 0
        return int(min(self._leaving[topology.source[aggregate]], self._arriving[topology.target[aggregate]]))
