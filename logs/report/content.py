"""Everything that a report shows, as plain data."""

from pathlib import Path
from typing import Any

from ...scenarios.errors import InputError
from ...scenarios.policies import DEFAULT_POLICY
from ..inspection.replaying import Playback
from ..journal.events import AuditError
from ..results.failure_result import BEFORE, FAILURES
from ..results.games.files import GAME, holds_game
from ..results.labels import amount, percent
from ..results.payoff_tables import TextTable, group_table, is_named, money_columns, owner_table
from ..results.result import RESULT, Result, read_result
from ..results.study_result import MANIFEST, StudyResult, headline, read_study, summary_tables
from ..results.summary import dearest_links, has_two_nodes
from .cards import laboratory_cards, live_cards, plan_cards
from .chart import COLOURS, RAMP, short
from .frames import Frames
from .games.content import game_content
from .layout import place_nodes
from .planning.content import planning_answers, planning_content
from .planning.failures import failures_content
from .run_charts import laboratory_charts, run_charts
from .study_charts import study_charts

Content = dict[str, Any]


def gather(folder: Path) -> Content:
    if (folder / RESULT).exists():
        content = _run(read_result(folder), Playback(folder))
    elif (folder / FAILURES).exists():
        content = _failures(folder)
    elif (folder / GAME).exists() and holds_game(folder):
        content = game_content(folder)
    elif (folder / MANIFEST).exists():
        content = _study(read_study(folder))
    else:
        raise InputError(
            f"this is not the folder of a finished run, study or game: it has no {RESULT}", str(folder)
        )
    return {**content, "colours": COLOURS, "ramp": RAMP}


def _run(result: Result, playback: Playback, as_plan: bool = False) -> Content:
    """A market of private values or a double auction is shown as an experiment, unless `as_plan`."""
    scenario = playback.ledger.scenario
    samples = int(scenario.live["duration"] / scenario.live["sample"]) if scenario.live else 0
    frames = Frames(playback, result.rounds, samples)
    if playback.last["event"] != "close" or playback.ledger.lsp_rows() != result.lsps:
        raise AuditError(f"this is not the whole log of the {RESULT} beside it", str(playback.reader.path))
    is_experiment = not (as_plan or result.live) and (bool(scenario.buyers) or frames.has_takers)
    has_map = not (is_experiment and has_two_nodes(result))
    policy = scenario.policy
    if policy is None or policy.has_lsps:
        how = f"mechanism {result.mechanism}"
    else:
        how = "spot market" if policy.prices_calls else "no market"
    size = (
        f"{len(scenario.nodes):,} nodes, {len(result.links):,} links, {len(result.aggregates):,} aggregates"
    )
    service = [_blocking(result)] if scenario.classes else []
    upgrades = [_upgrades(result)]
    if result.traffic:
        service = []
        upgrades = []
    if is_experiment:
        cards = laboratory_cards(result)
        (lead, charts) = laboratory_charts(result, frames)
        answers = [*_payoffs(result, by_group=True), *service, *(upgrades if has_map else [])]
    else:
        cards = live_cards(result, result.live) if result.live else plan_cards(result)
        lead = []
        charts = run_charts(result, frames)
        answers = [*service, *_payoffs(result, is_named(result)), *upgrades]
    findings = {
        "cards": cards,
        "notes": [*filter(None, [result.advice]), *result.warnings],
        "answers": answers,
    }
    if result.traffic and is_experiment:
        findings["answers"] += planning_answers(result, result.traffic)
    elif result.traffic:
        findings = planning_content(result, result.traffic, scenario, findings)
    return {
        "title": result.scenario,
        "subtitle": f"{size} · {how} · seed {result.seed}",
        **findings,
        "lead": lead,
        "charts": charts,
        "run": {**_replay(result, frames), "map": has_map},
    }


def _replay(result: Result, frames: Frames) -> Content:
    """What the map, the panel beside it and the tables need."""
    scenario = frames.ledger.scenario
    policy = frames.ledger.scenario.policy
    node = {name: index for index, name in enumerate(scenario.nodes)}
    kind = {
        name: index for index, name in enumerate([*(row.name for row in scenario.classes), *scenario.buyers])
    }
    prices = {row["id"]: short(row["shadow_price"]) for row in dearest_links(result, len(result.links))}
    words = {"group": "Group", "strategy": "Strategy"} if is_named(result) else {"strategy": "Strategy"}
    groups: dict[tuple[str, ...], int] = {}
    money = money_columns(result)
    agents = [
        [
            groups.setdefault(tuple(row[key] for key in words), len(groups)),
            row["trades"],
            *(short(row[key]) for key in money),
        ]
        for row in result.agents
    ]
    return {
        "live": policy and policy.name,
        "pooled": policy is not None and not policy.has_lsps,
        "caption": (policy or DEFAULT_POLICY).caption,
        "directed": scenario.direction != "shared",
        "nodes": [[name, x, y] for name, (x, y) in place_nodes(scenario).items()],
        "links": [
            [row["id"], node[row["from"]], node[row["to"]], row["capacity"], prices.get(row["id"], 0)]
            for row in result.links
        ],
        "classes": list(kind),
        "steady": [row.name for row in scenario.classes if row.is_steady],
        "buyers": len(scenario.buyers),
        "aggregates": [
            [node[a], node[b], kind[name], short(load)] for a, b, name, load in scenario.aggregates
        ],
        "words": list(words.values()),
        "groups": list(groups),
        "money": list(money.values()),
        "agents": agents,
        "frames": frames.for_page(),
    }


def _upgrades(result: Result) -> Content:
    return {
        "title": "Links most worth upgrading",
        "columns": ["Link", "Capacity", "Shadow price"],
        "rows": [
            [row["id"], f"{row['capacity']:,}", f"{row['shadow_price']:.4g}"]
            for row in dearest_links(result, 5)
        ],
        "empty": "No link is worth upgrading: none is a bottleneck.",
    }


def _blocking(result: Result) -> Content:
    rows = [
        [row["name"], percent(row["blocking"]), amount(row.get("revenue_rate", row.get("revenue")))]
        for row in (result.live or vars(result))["classes"]
    ]
    return {"title": "Blocking by class", "columns": ["Class", "Blocking", "Revenue"], "rows": rows}


def _answer(title: str, table: TextTable) -> Content:
    return {"title": title, **table._asdict()}


def _payoffs(result: Result, by_group: bool) -> list[Content]:
    tables = {"Totals by group": group_table(result)} if by_group else {}
    if result.owners:
        tables["Payoffs by owner"] = owner_table(result)
    note = ""
    if "session_payoff" in money_columns(result):
        note = "The session payoff is the mean over all sessions. The other figures are the last session's."
    return [{**_answer(title, table), "note": note, "wide": bool(note)} for title, table in tables.items()]


def _failures(folder: Path) -> Content:
    """The run before any failure, with the failures ranked and on its map."""
    before = read_result(folder / BEFORE)
    return failures_content(folder, before, _run(before, Playback(folder / BEFORE), as_plan=True))


def _study(study: StudyResult) -> Content:
    failed = [f"{study.failed:,} run(s) failed and are left out; runs.csv says why."] if study.failed else []
    return {
        "title": study.name,
        "subtitle": headline(study),
        "cards": [],
        "notes": failed + study.warnings,
        "lead": [],
        "answers": [
            {**_answer(title, table), "wide": True} for title, table in summary_tables(study).items()
        ],
        "charts": study_charts(study),
    }
