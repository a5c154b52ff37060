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

from ..scenario import Scenario, call_classes

BATCHES = 20
"""The number of equal batches into which a live run is cut after its warm-up, for batch-means intervals.

More batches would give a steadier variance, but each must outlast the correlation of the load.
"""
_LEAST_VARIANCE_SHARE = 0.8
"""The least fraction of the true variance that a batch-means estimate must capture in a long enough run.

A shorter run gets a warning. At this fraction, confidence intervals are only about 10% too narrow.
"""
_MOST_BIAS = 0.25
"""The most bias, in standard errors, that starting from an empty network may leave after the warm-up.

More gets a warning that the warm-up is too short. So little hardly moves a confidence interval.
"""
_LEAST_CALLS = 200
"""About how many calls each traffic class needs in a simulation, to avoid a warning that it is too short.

That gives about ten calls to each of the batches from which confidence intervals are estimated.
"""
_INTEGRATION_STEPS = 60
"""The number of steps in a numerical integral. It can be coarse, since the result only decides a warning."""
_GROWTH = 1.1
"""The factor by which each trial lengthens a warm-up or run time, in the search for one that is enough."""
_SHORTEST_TRIAL = 0.5
"""The least warm-up or run time to try next when one proves too short, in mean call durations.

Trials grow by a factor, so without this a time of 0 would never grow.
"""
_LONGEST_TRIAL = 1e12
"""The length, in mean call durations, at which the search for a long enough warm-up or run gives up."""
_ROUNDING_MARGIN = 1.001
"""A warm-up or run is reported as too short only if the time needed exceeds it by this factor.

Rounding error alone then never causes a warning.
"""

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
    for traffic_class in call_classes(scenario).values():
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
    """Return a function of time: the fraction by which a network that starts empty is short of its full load.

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
    """Return the variance of the number of calls in progress, averaged over a time `span`, times `span`.

    It is for one erlang of offered load. `missing_share` gives the correlation of that number over time.
    """
    return 2 * _integral(lambda time: (1 - time / span) * missing_share(time), span)


def _sufficient_span(missing_share: _Curve, load: float, given_span: float) -> float:
    """Return how long a class's calls must be measured after the warm-up for sound confidence intervals.

    The time is in mean call durations, and is at least `given_span`.
    """

    def is_enough(span: float) -> bool:
        variance = _scaled_variance(missing_share, span)
        batch_variance = _scaled_variance(missing_share, span / BATCHES)
        # Exponential holding times have a scaled variance near 2. Times that vary more need more calls.
        has_enough_calls = 2 * load * span >= _LEAST_CALLS * variance
        return batch_variance >= _LEAST_VARIANCE_SHARE * variance and has_enough_calls

    return _grow_until(is_enough, given_span)


def _sufficient_warmup(missing_share: _Curve, load: float, given_warmup: float, span: float) -> float:
    """Return a warm-up long enough that starting empty hardly biases a class's mean load over `span`.

    It is `given_warmup` if that is enough. Times are in mean call durations.
    """
    # The error and the bias are both those of the load's integral over the span, for each erlang offered.
    standard_error = math.sqrt(_scaled_variance(missing_share, span) * span / load)

    def is_enough(warmup: float) -> bool:
        bias = _integral(lambda time: missing_share(warmup + time), span)
        return bias <= _MOST_BIAS * standard_error

    return _grow_until(is_enough, given_warmup)


def _grow_until(is_enough: Callable[[float], bool], time: float) -> float:
    """Lengthen `time` by a fixed factor until `is_enough(time)` holds, and return it.

    The search gives up at `_LONGEST_TRIAL`.
    """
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
