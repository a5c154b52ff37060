"""Checks that an exchange's latency does not keep more quotes in flight than memory allows.

This stands apart from the exchange's loop so that checking a scenario does not load the engine.
"""

import numpy as np

from ....scenarios import limits
from ....scenarios.topology import Floats


def too_many_in_flight(latency: Floats, duration: float, wake: float, classes: int) -> str | None:
    """Return why agents with these latencies would keep too many quotes in flight, or None if they would not.

    Each agent sends its quotes once in `wake` on average, in a session that lasts `duration`.
    """
    # A quote that could only arrive after the session is never sent, so the longest latencies count for less.
    sending_time = np.minimum(latency, duration - latency).clip(0)
    in_flight = sending_time.sum() / wake * classes
    if in_flight <= limits.QUOTES_IN_FLIGHT:
        return None
    return (
        f"with this latency about {in_flight:,.0f} quotes would be on their way at once, and the limit is "
        f"{limits.QUOTES_IN_FLIGHT:,}; give a shorter latency or a longer wake"
    )
