"""Random streams, each derived from the master seed and a name, so that their order never matters."""

from hashlib import blake2b
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


def derive(seed: int, *names: object) -> int:
    """A 64-bit number that depends on the seed and the names alone."""
    text = "\0".join(map(str, (seed, *names)))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())


def stream(seed: int, *names: object) -> "np.random.Generator":
    from numpy.random import default_rng

    return default_rng(derive(seed, *names))
