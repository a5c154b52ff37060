"""Warns of live runs that are too short for their figures and confidence intervals to be trusted.

Each class is modelled as an M/G/∞ queue, which is a network that blocks nothing. There, the share of the load
that is still missing a time t after an empty start is also the correlation between the loads at two moments t
apart. That one function gives both the bias that a warm-up leaves, and the variance of a mean over time.
The private functions here count time in mean holding times.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from ..scenario import Scenario

BATCHES = 20
"""The number of equal batches into which a live run is cut after its warm-up, for batch-means intervals.

More batches would give a steadier variance, but each must outlast the correlation of the load.
"""
_LEAST_VARIANCE_SHARE = 0.8
"""The share of the true variance that batch means must show. Intervals are then only about 10% short."""
_MOST_BIAS = 0.25
"""The largest bias that the warm-up may leave, in standard errors. So little hardly moves an interval."""
_LEAST_CALLS = 200
"""About how many calls each class needs in a run, which gives each batch about ten."""
_INTEGRATION_STEPS = 60
"""The number of steps in a numerical integral. It can be coarse, since the result only decides a warning."""
_GROWTH = 1.1
"""The factor by which a time grows in the search for a long enough one, which is found to within 10%."""
_SHORTEST_TRIAL = 0.5
"""The least time, in holding times, that is tried after one that is too short. It lets a time of 0 grow."""
_LONGEST_TRIAL = 1e12
"""The time, in holding times, at which the search for one that is long enough gives up."""
_ROUNDING_MARGIN = 1.001
"""A needed time must exceed the given one by this factor, so that rounding alone never causes a warning."""

_Curve = Callable[[float], float]


def warn_if_short(live: dict[str, Any], scenario: Scenario) -> None:
    """Warn if a live run's warm-up or measured time is too short for any class, and say what would do."""
    missing_share = _missing_share(live["holding"], live["holding_cv"])
    class_loads = defaultdict[str, float](float)
    for aggregate in scenario.aggregates:
        class_loads[aggregate.traffic_class] += aggregate.load

    given_warmup = live["warmup"]
    given_span = live["duration"] - live["warmup"]
    needed_warmup = given_warmup
    needed_span = given_span
    for traffic_class in scenario.classes:
        if load := class_loads[traffic_class.name]:
            holding_time = traffic_class.holding_time
            span = _sufficient_span(missing_share, load, given_span / holding_time)
            warmup = _sufficient_warmup(missing_share, load, given_warmup / holding_time, span)
            needed_warmup = max(needed_warmup, warmup * holding_time)
            needed_span = max(needed_span, span * holding_time)

    problems = []
    if needed_warmup > _ROUNDING_MARGIN * given_warmup:
        problems.append("the warm-up is too short for the holding times, so blocking comes out too low")
    if needed_span > _ROUNDING_MARGIN * given_span:
        problems.append(
            "the run is too short for the holding times and loads, so its intervals are too narrow"
        )
    if problems:
        advised_warmup = _rounded_up(needed_warmup)
        advised_duration = _rounded_up(advised_warmup + needed_span)
        cure = f"warmup: {advised_warmup:g} and duration: {advised_duration:g} would do"
        scenario.document.warn(("live",), f"live: {', and '.join(problems)}; {cure}")


def _missing_share(distribution: str, cv: float) -> _Curve:
    """Return the share of the load that is missing after an empty start, as a function of time.

    At time t it is E[max(0, H − t)], for a holding time H of mean 1 with this distribution. `cv` is the
    coefficient of variation of a lognormal H.
    """
    if distribution == "fixed":
        return lambda time: max(0.0, 1 - time)
    if distribution == "exponential":
        return lambda time: math.exp(-time)
    sigma = math.sqrt(math.log1p(cv**2))

    def normal_tail(time: float, shift: float) -> float:
        return math.erfc((math.log(time) / sigma + shift) / math.sqrt(2)) / 2

    return lambda time: normal_tail(time, -sigma / 2) - time * normal_tail(time, sigma / 2)


def _scaled_variance(missing_share: _Curve, span: float) -> float:
    """Return the variance of the mean load over a span of time, times that span, for each erlang offered."""
    return 2 * _integral(lambda time: (1 - time / span) * missing_share(time), span)


def _sufficient_span(missing_share: _Curve, load: float, given_span: float) -> float:
    """Return the time that a class needs after the warm-up for sound intervals, at least `given_span`."""

    def is_enough(span: float) -> bool:
        variance = _scaled_variance(missing_share, span)
        batch_variance = _scaled_variance(missing_share, span / BATCHES)
        # Exponential holding times have a scaled variance near 2. Times that vary more need more calls.
        has_enough_calls = 2 * load * span >= _LEAST_CALLS * variance
        return batch_variance >= _LEAST_VARIANCE_SHARE * variance and has_enough_calls

    return _grow_until(is_enough, given_span)


def _sufficient_warmup(missing_share: _Curve, load: float, given_warmup: float, span: float) -> float:
    """Return a warm-up that leaves a class little bias over the span after it: the given one, or a longer."""
    # The error and the bias are both those of the load's integral over the span, for each erlang offered.
    standard_error = math.sqrt(_scaled_variance(missing_share, span) * span / load)

    def is_enough(warmup: float) -> bool:
        bias = _integral(lambda time: missing_share(warmup + time), span)
        return bias <= _MOST_BIAS * standard_error

    return _grow_until(is_enough, given_warmup)


def _grow_until(is_enough: Callable[[float], bool], time: float) -> float:
    """Return `time` if it is long enough, or else the first that is among ever longer times."""
    while not is_enough(time) and time < _LONGEST_TRIAL:
        time = max(_GROWTH * time, _SHORTEST_TRIAL)
    return time


def _integral(function: _Curve, end: float) -> float:
    """Integrate a function from 0 to `end` by the midpoint rule, in steps that are finest near 0."""
    edges = [
        math.expm1(math.log1p(end) * step / _INTEGRATION_STEPS) for step in range(_INTEGRATION_STEPS + 1)
    ]
    return sum(function((left + right) / 2) * (right - left) for left, right in pairwise(edges))


def _rounded_up(time: float) -> float:
    """Round a time up to two significant digits, but not on account of a mere floating-point error."""
    second_place = 10.0 ** (math.floor(math.log10(time)) - 1) if time else 1.0
    return math.ceil(time / second_place - 1e-9) * second_place
