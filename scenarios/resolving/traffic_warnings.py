"""Warns of traffic that the network cannot serve, or would serve otherwise than the user may expect."""

import math

from ..aggregates import Aggregate
from ..errors import listing
from ..scenario import Scenario
from ..text.document import Document
from ..text.rates import Rate
from .network import Network
from .reachability import blocked_aggregates

_TOLERATED_WASTE = 0.01
"""The fraction by which rounding demands up to whole bandwidth units may inflate them without a warning.

Some rounding is inevitable, so only an amount that would show in a plan's figures is reported.
"""
_FLOAT_ERROR = 1e-13
"""The relative error by which a volume may exceed a whole number of units and still count as that number."""


def warn_of_shared_rates(network: Network, document: Document) -> None:
    """Warn if an imported network gives capacities as bit rates, yet both directions share each capacity.

    A link that is described as 100G usually carries that much each way. It is meant for a scenario that does
    not set `network.direction`.
    """
    if not network.source.file or network.direction != "shared":
        return
    if any(isinstance(link.capacity, Rate) for link in network.source.links):
        document.warn(
            ("network",),
            "both directions share each link's capacity, though a link given as a rate usually carries "
            "that much each way; set network.direction to duplex, or to shared if that is meant",
        )


def warn_of_unserved(network: Network, scenario: Scenario) -> None:
    """Warn if there is no traffic, if whole units waste much bandwidth, or if some demands have no route."""
    document = scenario.document
    if not scenario.aggregates:
        document.warn(("traffic",), "no traffic is offered")
    _warn_of_coarse_units(scenario)

    if blocked := blocked_aggregates(network, scenario.class_of, scenario.aggregates):
        has_several_classes = len(scenario.class_of) > 1
        names = listing(_demand_name(aggregate, has_several_classes) for aggregate in blocked)
        cause = f"{len(blocked):,} demand(s) wholly blocked, as no route has room for a connection"
        document.warn(("traffic",), f"{cause}: {names}")


def _demand_name(aggregate: Aggregate, with_class: bool) -> str:
    ends = f"{aggregate.source}-{aggregate.target}"
    return f"{ends} ({aggregate.traffic_class})" if with_class else ends


def _warn_of_coarse_units(scenario: Scenario) -> None:
    """Warn if steady demands are rounded up to whole units by so much that they could fill a link early."""
    steady_bandwidths = {one.name: one.bandwidth for one in scenario.classes if one.is_steady}
    volumes = [
        aggregate.load * steady_bandwidths[aggregate.traffic_class]
        for aggregate in scenario.aggregates
        if aggregate.traffic_class in steady_bandwidths
    ]
    total_volume = math.fsum(volumes)
    whole_units = sum(math.ceil(volume * (1 - _FLOAT_ERROR)) for volume in volumes)
    if whole_units <= total_volume * (1 + _TOLERATED_WASTE):
        return

    waste = whole_units / total_volume - 1
    of_unit = f" of {Rate(scenario.unit)}" if scenario.unit else ""
    cause = f"steady demands take whole units{of_unit}, which is {waste:.0%} more than their volumes"
    cure = "set a smaller network.unit"
    if not scenario.unit:
        cure += ", and write amounts as rates"
    scenario.document.warn(("traffic",), f"{cause}; {cure}")
