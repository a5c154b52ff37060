"""Resolves a scenario's `live` section: fills in its defaults and checks its names."""

import math
from dataclasses import replace
from typing import Any

from .. import limits
from ..policies import POLICIES, Policy
from ..scenario import Aggregate, Scenario
from ..schema.live_section import LiveSection
from ..text.document import Document, canonical_key
from .agent_rules import require_selection
from .groups import check_groups, parts_of, require_known
from .run_length import warn_if_short

Live = dict[str, Any]

_WARMUP = 10
"""The default warm-up, in holding times. By then an empty network has all but filled."""
_WARMUP_PARTS = 5
"""The default warm-up takes at most one of this many equal parts of the run."""
_SAMPLES = 200
"""The default number of samples, which is enough for a smooth chart."""


def resolve_live(spec: LiveSection, series: list[list[Aggregate]], scenario: Scenario) -> Scenario:
    """`series` holds the resolved matrices. Aggregates found only there join the scenario with no load."""
    document = scenario.document
    policy = POLICIES[spec.policy]
    live = spec.model_dump(by_alias=True, exclude={"matrices"}, exclude_none=True)
    if scenario.buyers:
        raise document.fault(
            ("traffic", "buyers"), "traffic.buyers make no calls, so they are not for live runs"
        )
    for key in ("events", "profiles"):
        live[key] = [{name: value for name, value in row.items() if value != []} for row in live[key]]
        for index, row in enumerate(live[key]):
            require_selection(row, scenario, document, ("live", key, index), f"{key[:-1]} {index + 1}")
    _fill_defaults(live, policy, scenario)
    _check_times(live, document)
    _check_outages(live, scenario)
    _check_valuations(policy, scenario)
    known = {aggregate.key for aggregate in scenario.aggregates}
    extra = dict.fromkeys(row.key for matrix in series for row in matrix if row.key not in known)
    if spec.matrices:
        rows = [
            [{"from": a, "to": b, "class": c, "load": load} for a, b, c, load in matrix] for matrix in series
        ]
        live["matrices"] = {"every": spec.matrices.every, "series": rows}
    _check_size(live, policy, scenario, series)
    warn_if_short(live, scenario)
    return replace(
        scenario, live=live, aggregates=scenario.aggregates + [Aggregate(*key, 0.0) for key in extra]
    )


def _fill_defaults(live: Live, policy: Policy, scenario: Scenario) -> None:
    holding_times = [kind.holding_time for kind in scenario.classes]
    live.setdefault("warmup", min(_WARMUP * max(holding_times), live["duration"] / _WARMUP_PARTS))
    live.setdefault("sample", live["duration"] / _SAMPLES)
    for key, default in policy.defaults(min(holding_times)).items():
        live.setdefault(key, default)


def _check_times(live: Live, document: Document) -> None:
    if live["warmup"] >= live["duration"]:
        cause = f"live: warmup is {live['warmup']:g}; give less than the duration, {live['duration']:g}"
        raise document.fault(("live", "warmup"), cause)
    for index, event in enumerate(live["events"]):
        if event["at"] >= live["duration"]:
            document.warn(
                ("live", "events", index), f"event {index + 1} comes after the end, and is not reached"
            )


def _check_outages(live: Live, scenario: Scenario) -> None:
    check_groups(live["groups"], scenario, ("live", "groups"))
    live["groups"] = scenario.groups | live["groups"]
    parts = parts_of(scenario) | live["groups"]
    what = "link, node or group"
    for index, event in enumerate(live["events"]):
        require_known(
            event.get("fail", []) + event.get("repair", []), parts, scenario, ("live", "events", index), what
        )
    for index, row in enumerate(live["failures"]):
        known = parts | dict.fromkeys(("links", "nodes", "groups"))
        require_known(row["of"], known, scenario, ("live", "failures", index), what)


def _check_valuations(policy: Policy, scenario: Scenario) -> None:
    for index, kind in enumerate(scenario.classes):
        name = canonical_key(kind.valuation)
        place = ("classes", index, "valuation")
        if name in ("vbr", "elastic", "fixed"):
            raise scenario.fault(
                place, f"class {kind.name}: {kind.valuation} is for one-off designs, not live runs"
            )
        if policy.valuation and name != canonical_key(policy.valuation):
            raise scenario.fault(
                place, f"class {kind.name}: the {policy.name} policy needs the valuation {policy.valuation}"
            )


def _check_size(live: Live, policy: Policy, scenario: Scenario, series: list[list[Aggregate]]) -> None:
    duration = live["duration"]
    spans = [live["interval"]] if policy.reopens else []
    spans += [row["period"] / len(row["factors"]) for row in live["profiles"]]
    spans += [row["mtbf"] + row["mttr"] for row in live["failures"]]
    spans += [live["matrices"]["every"]] if series else []
    # Factors for different selections need not multiply; the run itself refuses loads that go too far.
    growth = max([1, *(event.get("scale", 1) for event in live["events"])])
    growth *= max([1, *(factor for row in live["profiles"] for factor in row["factors"])])
    peak = max(sum(row.load for row in matrix) for matrix in (scenario.aggregates, *series)) * growth
    for what, count, most in (
        ("samples", duration / live["sample"], limits.SAMPLES),
        ("auctions or changes", duration / min(spans, default=math.inf), limits.CHANGES),
        ("calls at once", peak, limits.CALLS_AT_ONCE),
        ("calls", peak * duration / min(kind.holding_time for kind in scenario.classes), limits.CALLS),
    ):
        if count > most:
            raise scenario.fault(
                ("live",), f"live: this makes about {count:.3g} {what}; the limit is {most:,}"
            )
