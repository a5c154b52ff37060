"""The Erlang-B recursion over a whole table of sizes."""

import numpy as np

from ...scenarios.topology import Floats
from ..kernels.kernel import costing, kernel


@costing(lambda load, first_blocking, size: size)
@kernel
def carried_loads(load: float, first_blocking: Floats, size: int) -> Floats:
    """Carried load for 0, 1/k, 2/k, ... connections, given the blocking of the first k of these."""
    parts = len(first_blocking)
    carried = np.empty(size)
    for part in range(parts):
        blocked = first_blocking[part]
        carried[part] = load * (1 - blocked)
        for index in range(part + parts, size, parts):
            connections = index / parts
            share = load / (connections + load * blocked)
            carried[index] = connections * share  # Equals load (1 - B), without the cancellation.
            blocked *= share
    return carried
