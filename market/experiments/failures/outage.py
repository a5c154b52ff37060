"""One run of a failure study: some links go down, and the market trades again from the LSPs that survive."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from ....logs.results.failure_result import HOTTER, load_column
from ....logs.results.result import Result
from ....logs.results.result_fields import Rows
from ....scenarios.scenario import Scenario
from ....scenarios.terms import last_session_alone
from ..studies.measures import Row
from ..studies.trial import unpack
from .demand_losses import hurt_demands

_ROUNDING = 1e-12
"""A rise in a link's utilisation of no more than this is a rounding error, and does not make it fuller."""


class IntactPlan(NamedTuple):
    """The LSPs, revenues, cost and links of the run with nothing failed, from which each failure starts."""

    lsps: Rows
    revenues: list[float]
    """The revenue of each aggregate, in the scenario's order."""
    cost: float
    """The total cost of the bandwidth in use on all links."""
    links: Rows

    @classmethod
    def of(cls, result: Result) -> Self:
        revenues = [aggregate["revenue"] for aggregate in result.aggregates]
        return cls(result.lsps, revenues, result.cost, result.links)


def run_outage(
    packed: bytes, failed_links: list[str], seed: int, out: Path | None = None, force: bool = False
) -> Row:
    """Fail these links, let the market trade again, and return the revenues, costs and demands hurt.

    `packed` holds the scenario, its plug-ins and the `IntactPlan`. A `broken` figure in the row is from just
    after the failure, before any trade.
    """
    from ...engine.market import Market

    scenario, plugins, before = unpack(packed, seed)
    scenario = _after_failure(scenario, failed_links, before)
    market = Market(scenario, out, force=force, plugins=plugins)
    revenue_broken, cost_broken = market._revenue_and_cost_at_start()
    after = market.run()
    return {
        "stop": after.stop,
        "revenue_before": math.fsum(before.revenues),
        "revenue_broken": revenue_broken,
        "revenue_after": after.revenue,
        "bound_after": after.bound,
        "cost_before": before.cost,
        "cost_broken": cost_broken,
        "cost_after": after.cost,
        **hurt_demands(scenario, before.lsps, before.revenues, after),
        **_link_loads(before.links, after.links),
    }


def _after_failure(scenario: Scenario, failed_links: list[str], before: IntactPlan) -> Scenario:
    """Return the scenario's last session, with these links at no capacity and the surviving LSPs in place."""
    failed = set(failed_links)
    surviving = [lsp for lsp in before.lsps if failed.isdisjoint(lsp["links"])]
    scenario = last_session_alone(scenario)
    return replace(
        scenario,
        unit_costs={link: costs for link, costs in scenario.unit_costs.items() if link not in failed},
        links=[link._replace(capacity=0) if link.id in failed else link for link in scenario.links],
        market=replace(scenario.market, start=surviving),
    )


def _link_loads(before: Rows, after: Rows) -> Row:
    """Return the utilisation of each link that a failure leaves fuller, given the links before and after.

    Where the scenario has the network's present (IGP) routing, the utilisations are by that routing, and its
    peak is returned too.
    """
    column = load_column(before)
    loads = {link["id"]: link[column] for link in after}
    thresholds = {link["id"]: link.get(column, 0.0) + _ROUNDING for link in before}
    row: Row = {HOTTER: {link: load for link, load in loads.items() if load > thresholds[link]}}
    if column == "igp_utilisation":
        fullest = max(loads, key=loads.__getitem__)
        row["igp_peak"] = loads[fullest]
        row["igp_link"] = fullest if loads[fullest] else ""
    return row
