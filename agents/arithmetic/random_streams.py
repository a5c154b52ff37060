"""Many small random streams, for compiled code."""

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..kernels.kernel import kernel


@kernel
def uniform(streams: Ints, which: int) -> float:
    """SplitMix64, whose whole state is one unsigned number for each stream. Never 0 or 1."""
    z = streams[which] = streams[which] + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def uniforms(streams: Ints, which: Ints) -> Floats:
    drawn = np.empty(len(which))
    for index in range(len(which)):
        drawn[index] = uniform(streams, which[index])
    return drawn
