"""The content of a run's report.

An experiment, which is a market of private values or a double auction, leads with its prices. A plan that has
traffic leads with a planner's answers. Any other run leads with its revenue and blocking.
"""

from ....scenarios.scenario import Scenario
from ...inspection.replaying import Playback
from ...journal.events import AuditError
from ...results.formatting import amount, percent
from ...results.payoff_tables import group_table, has_named_groups, money_headings, owner_table
from ...results.queries import dearest_links, has_two_nodes
from ...results.result import RESULT, Result
from ..charts.run import experiment_charts, run_charts
from ..frames import Frames
from .cards import experiment_cards, live_cards, plan_cards
from .parts import Content, Section, advice_notes, section
from .planning import planning_content, planning_sections
from .viewer import viewer_data

_MOST_UPGRADES = 5
"""The most links in a report's table of the links most worth upgrading."""


def run_content(result: Result, playback: Playback, as_plan: bool = False) -> Content:
    """Return everything that a run's report shows, given its result and a fresh playback of its log.

    With `as_plan`, the run is never shown as an experiment.
    """
    scenario = playback.ledger.scenario
    frames = _play_whole_log(result, playback)
    has_traders = bool(scenario.buyers) or frames.has_takers
    is_experiment = has_traders and not (as_plan or result.live)
    has_map = not (is_experiment and has_two_nodes(result))

    # Where there is traffic, the planner's answers say more than these two tables would.
    blocking = [_blocking_section(result)] if scenario.classes and not result.traffic else []
    upgrades = [_upgrade_section(result)] if has_map and not result.traffic else []
    if is_experiment:
        cards = experiment_cards(result)
        lead, charts = experiment_charts(result, frames)
        sections = [*_payoff_sections(result, by_group=True), *blocking, *upgrades]
        if result.traffic:
            sections += planning_sections(result, result.traffic)
    else:
        cards = live_cards(result, result.live) if result.live else plan_cards(result)
        lead = []
        charts = run_charts(result, frames)
        sections = [*blocking, *_payoff_sections(result, by_group=has_named_groups(result)), *upgrades]

    findings = {"cards": cards, "notes": [*advice_notes(result), *result.warnings], "answers": sections}
    if result.traffic and not is_experiment:
        findings = planning_content(result, result.traffic, scenario, market=findings)
    return {
        "title": result.scenario,
        "subtitle": _subtitle(result, scenario),
        **findings,
        "lead": lead,
        "charts": charts,
        "run": {**viewer_data(result, frames), "map": has_map},
    }


def _play_whole_log(result: Result, playback: Playback) -> Frames:
    """Play a run's log, and return it cut into the steps (frames) of the report's animated replay.

    Raise `AuditError` if the log is incomplete, or does not lead to the LSPs of `result`.
    """
    live = playback.ledger.scenario.live
    samples = int(live["duration"] / live["sample"]) if live else 0
    frames = Frames(playback, result.rounds, samples)
    if playback.last_event["event"] != "close" or playback.ledger.lsp_rows() != result.lsps:
        raise AuditError(f"this is not the whole log of the {RESULT} beside it", str(playback.reader.path))
    return frames


def _subtitle(result: Result, scenario: Scenario) -> str:
    """Return a line that gives the network's size, how its bandwidth was allocated, and the seed."""
    policy = scenario.policy
    if policy is None or policy.has_lsps:
        market = f"mechanism {result.mechanism}"
    elif policy.prices_calls:
        market = "spot market"
    else:
        market = "no market"
    size = (
        f"{len(scenario.nodes):,} nodes, {len(result.links):,} links, {len(result.aggregates):,} aggregates"
    )
    return f"{size} · {market} · seed {result.seed}"


def _upgrade_section(result: Result) -> Section:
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


def _blocking_section(result: Result) -> Section:
    """Return the table of each class's blocking and revenue, which for a live run are those of its calls."""
    classes = result.live["classes"] if result.live else result.classes
    revenue = "revenue_rate" if result.live else "revenue"
    rows = [[row["name"], percent(row["blocking"]), amount(row[revenue])] for row in classes]
    return {"title": "Blocking by class", "columns": ["Class", "Blocking", "Revenue"], "rows": rows}


def _payoff_sections(result: Result, by_group: bool) -> list[Section]:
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
