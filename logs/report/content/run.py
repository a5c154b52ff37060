"""The content of the report of a plan or an experiment, and the tables that any run's report may have.

An experiment, which is a market of private values or a double auction, leads with its prices. A plan that has
traffic leads with a planner's answers. Any other run leads with its revenue and blocking.
"""

from ....scenarios.scenario import Scenario
from ...inspection.replaying import Playback
from ...results.formatting import amount, percent
from ...results.payoff_tables import group_table, has_named_groups, money_headings, owner_table
from ...results.queries import dearest_links, has_two_nodes
from ...results.result import Result
from ...results.result_fields import Rows
from ..charts.run import experiment_charts, run_charts
from ..frames import Frames
from .cards import experiment_cards, plan_cards
from .parts import Content, Section, advice_notes, section
from .planning import planning_content, planning_sections
from .viewer import viewer_data

_MOST_UPGRADES = 5
"""The most links in a report's table of the links most worth upgrading."""


def run_content(result: Result, playback: Playback, as_plan: bool = False) -> Content:
    """Return everything that the report of a plan or an experiment shows, given a fresh playback of its log.

    With `as_plan`, the run is never shown as an experiment.
    """
    scenario = playback.ledger.scenario
    frames = Frames(playback, result)
    has_traders = bool(scenario.buyers) or frames.has_takers
    is_experiment = has_traders and not as_plan
    has_map = not (is_experiment and has_two_nodes(result))

    # Where there is traffic, the planner's answers say more than these two tables would.
    has_blocking = scenario.classes and not result.traffic
    blocking = [blocking_section(result.classes, "revenue")] if has_blocking else []
    upgrades = [upgrade_section(result)] if has_map and not result.traffic else []
    if is_experiment:
        cards = experiment_cards(result)
        lead, charts = experiment_charts(result, frames)
        sections = [*payoff_sections(result, by_group=True), *blocking, *upgrades]
        if result.traffic:
            sections += planning_sections(result, result.traffic)
    else:
        cards = plan_cards(result)
        lead = []
        charts = run_charts(result, frames)
        sections = [*blocking, *payoff_sections(result, by_group=has_named_groups(result)), *upgrades]

    findings = {"cards": cards, "notes": [*advice_notes(result), *result.warnings], "answers": sections}
    if result.traffic and not is_experiment:
        findings = planning_content(result, result.traffic, scenario, market=findings)
    return {
        **heading(result, scenario, f"mechanism {result.mechanism}"),
        **findings,
        "lead": lead,
        "charts": charts,
        "run": viewer_data(result, frames) | {"map": has_map},
    }


def heading(result: Result, scenario: Scenario, market: str) -> Content:
    """Return a report's title, and a subtitle with the network's size, the words `market`, and the seed."""
    size = (
        f"{len(scenario.nodes):,} nodes, {len(result.links):,} links, {len(result.aggregates):,} aggregates"
    )
    return {"title": result.scenario, "subtitle": f"{size} · {market} · seed {result.seed}"}


def upgrade_section(result: Result) -> Section:
    """Return the table of the links with the highest shadow prices."""
    rows = [
        [link["id"], f"{link['capacity']:,}", f"{link['shadow_price']:.4g}"]
        for link in dearest_links(result, _MOST_UPGRADES)
    ]
    return {
        "title": "Links most worth upgrading",
        "columns": ["Link", "Capacity", "Shadow price"],
        "rows": rows,
        "empty": "No link is worth upgrading: none is a bottleneck.",
    }


def blocking_section(classes: Rows, revenue: str) -> Section:
    """Return the table of each class's blocking and revenue. `revenue` is the key of that in the rows."""
    rows = [[row["name"], percent(row["blocking"]), amount(row[revenue])] for row in classes]
    return {"title": "Blocking by class", "columns": ["Class", "Blocking", "Revenue"], "rows": rows}


def payoff_sections(result: Result, by_group: bool) -> list[Section]:
    """Return a report's tables of payoffs: by group of agents if `by_group`, and by any owners."""
    tables = {}
    if by_group:
        tables["Totals by group"] = group_table(result)
    if result.owners:
        tables["Payoffs by owner"] = owner_table(result)

    has_session_payoffs = "session_payoff" in money_headings(result)
    note = ""
    if has_session_payoffs:
        note = "The session payoff is the mean over all sessions. The other figures are the last session's."
    return [section(title, table, note=note, wide=has_session_payoffs) for title, table in tables.items()]
