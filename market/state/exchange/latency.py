"""How many quotes an exchange's latency keeps on their way, each of which takes memory."""

import numpy as np

from ....scenarios import limits
from ....scenarios.topology import Floats


def too_many_in_flight(latency: Floats, duration: float, wake: float, classes: int) -> str | None:
    """Return why agents with these latencies cannot trade within the limit, or None if they can.

    A quote that could only arrive after the session is never sent.
    """
    sending = np.minimum(latency, duration - latency).clip(0)
    in_flight = sending.sum() / wake * classes
    if in_flight <= limits.QUOTES_IN_FLIGHT:
        return None
    return (
        f"with this latency about {in_flight:,.0f} quotes would be on their way at once, and the limit is "
        f"{limits.QUOTES_IN_FLIGHT:,}; give a shorter latency or a longer wake"
    )
