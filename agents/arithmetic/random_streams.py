"""Random numbers for kernels, from many small independent streams, such as one for each agent.

The generator is SplitMix64, whose whole state is one unsigned 64-bit number. So an array of uint64 holds any
number of streams. The constants and shifts are those of the published generator.
"""

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..kernels.kernel import kernel


@kernel
def uniform(streams: Ints, which: int) -> float:
    """Advance the stream at index `which`, and return its next number: between 0 and 1, but never either."""
    bits = streams[which] + np.uint64(0x9E3779B97F4A7C15)
    streams[which] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    # The top 52 bits choose one of 2**52 equal intervals, and the answer is its middle.
    return (float(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def uniforms(streams: Ints, which: Ints) -> Floats:
    """Return the next number between 0 and 1 from the stream at each index in `which`."""
    drawn = np.empty(len(which))
    for index in range(len(which)):
        drawn[index] = uniform(streams, which[index])
    return drawn
