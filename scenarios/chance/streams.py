"""Random streams, each derived from the master seed and a name, so that their order never matters."""

from hashlib import blake2b
from numbers import Integral
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    import numpy as np


def checked_seed(seed: object) -> int:
    """A seed that a program has passed, which may be one of numpy's integers."""
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed is {seed!r}; give a whole number of 0 or more")
    return int(seed)


def derive(seed: int, *names: object) -> int:
    """A 64-bit number that depends on the seed and the names alone."""
    text = "\0".join(map(str, (seed, *names)))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())


def stream(seed: int, *names: object) -> "np.random.Generator":
    from numpy.random import default_rng

    return default_rng(derive(seed, *names))
