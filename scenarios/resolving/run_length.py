"""Warns of live runs that are too short for their figures and intervals to be trusted.

In a network that blocks nothing, the share of the load that is missing a time t after an empty start is also
the correlation between two moments t apart. Both criteria follow from it. Times count mean holding times.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from ..scenario import Scenario

BATCHES = 20
_VARIANCE_SEEN, _BIAS, _CALLS = 0.8, 0.25, 200


def _missing(law: str, cv: float) -> Callable[[float], float]:
    if law == "fixed":
        return lambda time: max(0.0, 1 - time)
    if law == "exponential":
        return lambda time: math.exp(-time)
    sigma = math.sqrt(math.log1p(cv**2))

    def beyond(time: float, shift: float) -> float:
        return math.erfc((math.log(time) / sigma + shift) / math.sqrt(2)) / 2

    return lambda time: beyond(time, -sigma / 2) - time * beyond(time, sigma / 2)


def _integral(function: Callable[[float], float], end: float) -> float:
    """From 0, in steps that grow."""
    edges = [math.expm1(math.log1p(end) * step / 60) for step in range(61)]
    return sum(function((a + b) / 2) * (b - a) for a, b in pairwise(edges))


def _least(enough: Callable[[float], bool], time: float) -> float:
    """`time` if it is enough, or else a longer one that is."""
    while not enough(time) and time < 1e12:
        time = max(1.1 * time, 0.5)
    return time


def _needs(missing: Callable[[float], float], load: float, warmup: float, span: float) -> tuple[float, float]:
    """The warm-up, and the time after it, that would do for one class."""

    def variance(length: float) -> float:
        """Of the mean load over that length, times the length, for each erlang."""
        return 2 * _integral(lambda time: (1 - time / length) * missing(time), length)

    def long_enough(length: float) -> bool:
        whole = variance(length)
        return variance(length / BATCHES) >= _VARIANCE_SEEN * whole and 2 * load * length >= _CALLS * whole

    span = _least(long_enough, span)
    noise = math.sqrt(variance(span) * span / load)
    return _least(
        lambda start: _integral(lambda time: missing(start + time), span) <= _BIAS * noise, warmup
    ), span


def warn_if_short(live: dict[str, Any], scenario: Scenario) -> None:
    loads = defaultdict[str, float](float)
    missing = _missing(live["holding"], live["holding_cv"])
    for row in scenario.aggregates:
        loads[row.traffic_class] += row.load
    warmup, span = given = live["warmup"], live["duration"] - live["warmup"]
    for kind in scenario.classes:
        if load := loads[kind.name]:
            start, length = _needs(missing, load, given[0] / kind.holding_time, given[1] / kind.holding_time)
            warmup = max(warmup, start * kind.holding_time)
            span = max(span, length * kind.holding_time)
    faults = [
        fault
        for needed, has, fault in (
            (
                warmup,
                given[0],
                "the warm-up is too short for the holding times, so blocking comes out too low",
            ),
            (
                span,
                given[1],
                "the run is too short for the holding times and loads, so its intervals are too narrow",
            ),
        )
        if needed > 1.001 * has
    ]
    if faults:
        warmup = _rounded_up(warmup)
        cure = f"warmup: {warmup:g} and duration: {_rounded_up(warmup + span):g} would do"
        scenario.document.warn(("live",), f"live: {', and '.join(faults)}; {cure}")


def _rounded_up(time: float) -> float:
    digit = 10.0 ** (math.floor(math.log10(time)) - 1) if time else 1.0
    return math.ceil(time / digit - 1e-9) * digit
