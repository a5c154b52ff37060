"""Says when two times of a live run are the same instant."""


def round_time(time: float) -> float:
    """Round a time to 12 significant digits, so that 3 × 0.1 and 0.3 are the same instant."""
    return float(f"{time:.12g}")
