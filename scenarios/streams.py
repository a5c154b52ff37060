"""Random streams, each derived from the master seed and a name, so that no stream disturbs another."""

from hashlib import blake2b
from numbers import Integral
from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    import numpy as np


def checked_seed(seed: object) -> int:
    """Return a caller's seed as an int. It must be an integer of 0 or more, from Python or numpy."""
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed is {seed!r}; give a whole number of 0 or more")
    return int(seed)


def derive_seed(seed: int, *names: object) -> int:
    """Hash a seed and some names to a 64-bit number, for use as a further seed or as a lottery number."""
    text = "\0".join(map(str, (seed, *names)))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())


def stream(seed: int, *names: object) -> "np.random.Generator":
    """Return a new random generator whose numbers depend only on the seed and the names."""
    from numpy.random import default_rng

    return default_rng(derive_seed(seed, *names))
