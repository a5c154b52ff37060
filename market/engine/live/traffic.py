"""Says, as arrays, which of a live run's aggregates make calls and what their traffic is worth."""

import math
from typing import NamedTuple, Self

import numpy as np

from ....scenarios.aggregates import TrafficClass
from ....scenarios.call_values import CallValue
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Flags, Floats, Topology

SAME_VALUE, UNIFORM_VALUE, EXPONENTIAL_VALUE = range(3)
"""The codes for how a class's calls get their values: all alike, or by a uniform or an exponential draw."""
OFFSET, SPREAD, FLOOR = range(3)
"""The columns of an array that holds a `CallValue` in each row."""
_MEAN, _TOP = range(3, 5)
"""The columns for a `CallValue`'s mean and top value, which `_figures` puts after those three."""


def makes_calls(topology: Topology) -> Flags:
    """Return whether each aggregate's traffic comes as calls. That of buyers and steady classes does not."""
    is_steady = np.array([traffic_class.is_steady for traffic_class in topology.classes])
    return ~(is_steady[topology.class_of] | topology.is_buyer)


def value_law_of(traffic_class: TrafficClass) -> int:
    """Return the code for how a class's calls get their values."""
    if not traffic_class.call_value:
        return SAME_VALUE
    return EXPONENTIAL_VALUE if CallValue.of(traffic_class.call_value).is_exponential else UNIFORM_VALUE


class Worths(NamedTuple):
    """What a live run's traffic is worth per unit of time, from one shock to the next."""

    value_terms: Floats
    """The `OFFSET`, `SPREAD` and `FLOOR` of each aggregate's `CallValue`. The floor is its lowest value."""
    mean: Floats
    """What one erlang of each aggregate's load is worth on average, or one unit to a buyer."""
    class_mean: Floats
    """The mean of `mean` over each class's aggregates, or the class's `revenue` if it has none."""
    class_top: Floats
    """The highest `CallValue.top` of each class's aggregates, or the class's `revenue` if it has none."""

    @classmethod
    def of(cls, terms: Scenario, topology: Topology) -> Self:
        """Read the worths from the scenario as it stands after any shocks."""
        # Aggregates of one class are worth the same, unless they are buyers or a shock has told them apart.
        by_class = np.array([_figures(_value_of_class(row)) for row in topology.classes])
        figures = by_class[topology.class_of]
        for key, value in terms.call_values.items():
            figures[topology.aggregate_index[key]] = _figures(value)
        for aggregate in np.flatnonzero(topology.is_buyer).tolist():
            values = terms.buyers[topology.aggregates[aggregate].traffic_class].values
            figures[aggregate] = _figures(CallValue(math.fsum(values) / len(values)))

        mean = figures[:, _MEAN]
        top = figures[:, _TOP]
        class_mean = by_class[:, _MEAN]
        class_top = by_class[:, _TOP]
        for class_index in {topology.class_index[name] for _, _, name in terms.call_values}:
            members = topology.class_of == class_index
            class_mean[class_index] = mean[members].mean()
            class_top[class_index] = top[members].max()
        return cls(figures[:, :_MEAN], mean, class_mean, class_top)


def _value_of_class(traffic_class: TrafficClass) -> CallValue:
    written = traffic_class.call_value
    return CallValue.of(written) if written else CallValue(traffic_class.revenue)


def _figures(value: CallValue) -> tuple[float, ...]:
    """Return a distribution's `OFFSET`, `SPREAD` and `FLOOR`, and then its mean and its top."""
    return value.offset, value.spread, value.lowest, value.mean, value.top
