"""The Erlang-B recursion as a kernel, which makes a whole table of carried loads in one pass."""

import numpy as np

from ...scenarios.topology import Floats
from ..kernels.kernel import kernel, work_estimate


@work_estimate(lambda load, first_blocking, size: size)
@kernel
def carried_loads(load: float, first_blocking: Floats, size: int) -> Floats:
    """Return a table of `size` carried loads in erlangs, for 0, 1/k, 2/k, ... connections.

    `first_blocking` has the blocking at the first k of those, which are all under one connection. The
    recursion goes on from each of them, a whole connection at a time.
    """
    steps_per_connection = len(first_blocking)
    carried = np.empty(size)
    for start in range(steps_per_connection):
        blocked = first_blocking[start]
        carried[start] = load * (1 - blocked)
        for index in range(start + steps_per_connection, size, steps_per_connection):
            connections = index / steps_per_connection
            occupancy = load / (connections + load * blocked)
            carried[index] = connections * occupancy  # This equals load × (1 − B), without the cancellation.
            blocked *= occupancy
    return carried
