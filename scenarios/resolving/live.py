"""Checks and fills in a scenario's `live` section, which sets up a simulation of random calls over time."""

import math
from dataclasses import replace
from typing import Any

from .. import limits
from ..aggregates import BUYERS, Aggregate, TrafficClass
from ..policies import POLICIES, Policy
from ..scenario import Scenario, call_classes
from ..schema.live_section import LiveSection
from ..text.document import Document, canonical_key
from ..writing import demand_rows
from .agent_rules import require_known_selectors
from .groups import check_groups, link_and_node_names, require_known
from .run_length import warn_if_short

Live = dict[str, Any]
"""The settings for simulating random calls over time, as a dict with the keys of a scenario's `live`."""

_WARMUP = 10
"""The default time at the start of a simulation of calls that is not measured, in mean call durations.

By then an empty network has all but filled.
"""
_WARMUP_PARTS = 5
"""The default warm-up is at most the duration divided by this, so that most of a short run is measured."""
_SAMPLES = 200
"""The default number of points in the time series of a simulation of calls: enough for a smooth chart."""


def resolve_live(
    spec: LiveSection, series: list[list[Aggregate]], scenario: Scenario, has_agent_rules: bool
) -> Scenario:
    """Return the scenario with its settings for simulating calls over time checked and filled in.

    `series` holds the aggregates of each of `live.matrices`. An aggregate that is found only there joins the
    scenario with no load. `has_agent_rules` says whether the file has `agents` or `owners`, whose strategies
    are called in each interval.
    """
    policy = POLICIES[spec.policy]
    _check_traffic(policy, scenario)
    live = spec.model_dump(by_alias=True, exclude={"matrices"}, exclude_none=True)
    _resolve_selectors(live, scenario)
    _fill_defaults(live, policy, scenario)
    if spec.matrices:
        live["matrices"] = {"every": spec.matrices.every, "series": [demand_rows(rows) for rows in series]}

    _check_times(live, scenario.document)
    check_groups(live["groups"], scenario, ("live", "groups"))
    live["groups"] = scenario.groups | live["groups"]
    _check_outages(live, scenario)
    _check_size(live, scenario, series, has_intervals=policy.reopens or has_agent_rules)
    warn_if_short(live, scenario)

    known_keys = {aggregate.key for aggregate in scenario.aggregates}
    new_keys = dict.fromkeys(row.key for matrix in series for row in matrix if row.key not in known_keys)
    unloaded = [Aggregate(*key, 0.0) for key in new_keys]
    first_buyer = len(scenario.aggregates) - len(scenario.buyers)
    aggregates = scenario.aggregates[:first_buyer] + unloaded + scenario.aggregates[first_buyer:]
    return replace(scenario, live=live, aggregates=aggregates)


def plan_alone(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Return a scenario without what only a live run does, and the keys of the sections that are left out."""
    if not scenario.live:
        return scenario, []
    left_out = ["live", "market.shocks"] if scenario.market.shocks else ["live"]
    return replace(scenario, live=None, market=replace(scenario.market, shocks=[])), left_out


def holding_times(scenario: Scenario) -> list[float]:
    """Return the mean duration of each class's calls, or just the default duration if there are no calls."""
    return [row.holding_time for row in call_classes(scenario).values()] or [TrafficClass.holding_time]


def _resolve_selectors(live: Live, scenario: Scenario) -> None:
    """Check the class and node names by which each scripted event and load pattern picks its aggregates.

    Keys with an empty list are removed from those rows of `live`.
    """
    for key, noun in (("events", "event"), ("profiles", "profile")):
        live[key] = [{name: value for name, value in row.items() if value != []} for row in live[key]]
        for index, row in enumerate(live[key]):
            place = ("live", key, index)
            require_known_selectors(row, scenario, place, f"{noun} {index + 1}")
            scales_loads = "scale" in row or "factors" in row
            names_buyers = any(name == BUYERS or name in scenario.buyers for name in row.get("class", ()))
            if scales_loads and (names_buyers or not scenario.classes):
                cause = "buyers have no load to scale; market.shocks can change their values"
                scenario.document.warn(place, f"{noun} {index + 1} has no effect on buyers: {cause}")


def _fill_defaults(live: Live, policy: Policy, scenario: Scenario) -> None:
    longest = max(holding_times(scenario))
    shortest = min(holding_times(scenario))
    live.setdefault("warmup", min(_WARMUP * longest, live["duration"] / _WARMUP_PARTS))
    live.setdefault("sample", live["duration"] / _SAMPLES)
    for key, default in policy.defaults(shortest).items():
        live.setdefault(key, default)


def _check_times(live: Live, document: Document) -> None:
    """Refuse a warm-up that takes the whole run, and warn of each event that comes after the run's end."""
    if live["warmup"] >= live["duration"]:
        cause = f"live: warmup is {live['warmup']:g}; give less than the duration, {live['duration']:g}"
        raise document.fault(("live", "warmup"), cause)
    for index, event in enumerate(live["events"]):
        if event["at"] >= live["duration"]:
            warning = f"event {index + 1} comes after the end, and is not reached"
            document.warn(("live", "events", index), warning)


def _check_outages(live: Live, scenario: Scenario) -> None:
    """Refuse an event or a row of `failures` that names an unknown link, node or group."""
    noun = "link, node or group"
    known = link_and_node_names(scenario) | live["groups"]
    for index, event in enumerate(live["events"]):
        names = event.get("fail", []) + event.get("repair", [])
        require_known(names, known, scenario, ("live", "events", index), noun)

    known_or_all = known | dict.fromkeys(("links", "nodes", "groups"))
    for index, row in enumerate(live["failures"]):
        require_known(row["of"], known_or_all, scenario, ("live", "failures", index), noun)


def _check_traffic(policy: Policy, scenario: Scenario) -> None:
    """Refuse buyers, and each traffic class's revenue model (valuation), where the policy cannot use them.

    Buyers and steady traffic need LSPs to hold. `vbr` and `elastic` are never for live runs, and a policy may
    require one particular valuation of calls.
    """
    with_lsps = ", ".join(name for name, other in POLICIES.items() if other.has_lsps)
    no_lsps = f"the {policy.name} policy has no LSPs to hold; the policies with LSPs are {with_lsps}"
    if scenario.buyers and not policy.has_lsps:
        raise scenario.fault(("traffic", "buyers"), f"traffic.buyers make no calls, and {no_lsps}")

    for index, traffic_class in enumerate(scenario.classes):
        valuation = canonical_key(traffic_class.valuation)
        if valuation in ("vbr", "elastic"):
            cause = f"{traffic_class.valuation} is for one-off designs, not live runs"
        elif traffic_class.is_steady:
            cause = None if policy.has_lsps else f"steady traffic makes no calls, and {no_lsps}"
        elif policy.valuation and valuation != canonical_key(policy.valuation):
            cause = f"the {policy.name} policy needs the valuation {policy.valuation}"
        else:
            cause = None
        if cause:
            raise scenario.fault(("classes", index, "valuation"), f"class {traffic_class.name}: {cause}")


def _check_size(live: Live, scenario: Scenario, series: list[list[Aggregate]], has_intervals: bool) -> None:
    """Refuse a simulation of calls that would be too large: too many samples, auctions, events or calls."""
    duration = live["duration"]
    times_between_changes = [live["interval"]] if has_intervals else []
    times_between_changes += [row["period"] / len(row["factors"]) for row in live["profiles"]]
    times_between_changes += [row["mtbf"] + row["mttr"] for row in live["failures"]]
    if series:
        times_between_changes.append(live["matrices"]["every"])

    # Only the largest event and the largest factor count, since others may apply to other aggregates.
    # The run itself refuses loads that go too far.
    growth = max([1, *(event.get("scale", 1) for event in live["events"])])
    growth *= max([1, *(factor for row in live["profiles"] for factor in row["factors"])])
    calling = call_classes(scenario)
    peak_load = growth * max(
        sum(row.load for row in matrix if row.traffic_class in calling)
        for matrix in (scenario.aggregates, *series)
    )
    shortest_holding_time = min(holding_times(scenario))

    for what, count, limit in (
        ("samples", duration / live["sample"], limits.SAMPLES),
        ("auctions or changes", duration / min(times_between_changes, default=math.inf), limits.CHANGES),
        ("calls at once", peak_load, limits.CALLS_AT_ONCE),
        ("calls", peak_load * duration / shortest_holding_time, limits.CALLS),
    ):
        if count > limit:
            cause = f"live: this makes about {count:.3g} {what}; the limit is {limit:,}"
            raise scenario.fault(("live",), cause)
