"""One failure: the market trades again from what is left of an allocation."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ....logs.results.failure_result import HOTTER, load_column
from ....logs.results.result_fields import Rows
from ....scenarios.scenario import Scenario
from ....scenarios.sessions import in_session, last_session_alone
from .trial import unpack
from .victims import victims

_ROUNDING = 1e-12
"""A link is no fuller if its utilisation rises by less than this."""


class Before(NamedTuple):
    lsps: Rows
    revenues: list[float]
    """By aggregate."""
    cost: float
    links: Rows


def run_outage(
    packed: bytes, links: list[str], seed: int, out: Path | None = None, force: bool = False
) -> dict[str, Any]:
    from ...engine.market import Market

    scenario, plugins, before = unpack(packed, seed)
    scenario = without(scenario, links, before)
    market = Market(scenario, out, force=force, plugins=plugins)
    broken = market._revenue_at_start()
    after = market.run()
    return {
        "stop": after.stop,
        "revenue_before": math.fsum(before.revenues),
        "revenue_broken": broken,
        "revenue_after": after.revenue,
        "bound_after": after.bound,
        "cost_before": before.cost,
        "cost_broken": _cost_at_start(scenario),
        "cost_after": after.cost,
        **victims(scenario, before.lsps, before.revenues, after),
        **_loads(before.links, after.links),
    }


def without(scenario: Scenario, links: list[str], before: Before) -> Scenario:
    failed = set(links)
    standing = [lsp for lsp in before.lsps if failed.isdisjoint(lsp["links"])]
    scenario = last_session_alone(scenario)
    return replace(
        scenario,
        unit_costs={id: costs for id, costs in scenario.unit_costs.items() if id not in failed},
        links=[link._replace(capacity=0) if link.id in failed else link for link in scenario.links],
        market=replace(scenario.market, start=standing),
    )


def _cost_at_start(scenario: Scenario) -> float:
    """What the bandwidth of the starting LSPs costs its links."""
    terms = in_session(scenario, 1, scenario.seed)
    used = Counter[str]()
    for lsp in scenario.market.start if terms.costly else ():
        used.update(dict.fromkeys(lsp["links"], lsp["bandwidth"]))
    return math.fsum(terms.cost_of(link, 0, bandwidth) for link, bandwidth in used.items())


def _loads(before: Rows, after: Rows) -> dict[str, Any]:
    """From the links of two results: those that are fuller now, and the peak of today's routing."""
    column = load_column(before)
    loads = {row["id"]: row[column] for row in after}
    least = {row["id"]: row.get(column, 0.0) + _ROUNDING for row in before}
    found: dict[str, Any] = {HOTTER: {link: load for link, load in loads.items() if load > least[link]}}
    if column == "igp_utilisation":
        peak = max(loads, key=loads.__getitem__)
        found |= {"igp_peak": loads[peak], "igp_link": peak if loads[peak] else ""}
    return found
