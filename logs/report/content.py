"""Everything that a report shows, as plain data."""

from pathlib import Path
from typing import Any

from ...scenarios.errors import InputError
from ...scenarios.policies import DEFAULT_POLICY, sells_routes
from ..inspection.replaying import Playback
from ..journal.events import AuditError
from ..results.failure_result import BEFORE, FAILURES, failure_table, loss_of, read_failures
from ..results.rates import fullest_links, shown, worst_served
from ..results.result import RESULT, Result, read_result
from ..results.study_result import MANIFEST, StudyResult, headline, read_manifest, read_study, summary_table
from ..results.summary import (
    STOPS,
    amount,
    dearest_links,
    money_columns,
    owner_table,
    percent,
    strategy_table,
)
from .chart import COLOURS, RAMP, Chart, series_of
from .frames import Frames, short
from .layout import place_nodes
from .run_charts import run_charts
from .study_charts import study_charts

Content = dict[str, Any]


def gather(folder: Path) -> Content:
    if (folder / RESULT).exists():
        content = _run(read_result(folder), Playback(folder))
    elif (folder / FAILURES).exists():
        content = _failures(folder)
    elif (folder / MANIFEST).exists():
        content = _study(read_study(folder))
    else:
        raise InputError(
            f"this is not the folder of a finished run or study: it has no {RESULT}", str(folder)
        )
    return {**content, "colours": COLOURS, "ramp": RAMP}


def _card(label: str, value: str, note: str) -> dict[str, str]:
    return {"label": label, "value": value, "note": note}


def _run(result: Result, playback: Playback) -> Content:
    scenario = playback.ledger.scenario
    samples = int(scenario.live["duration"] / scenario.live["sample"]) if scenario.live else 0
    frames = Frames(playback, result.rounds, samples)
    if playback.last["event"] != "close" or playback.ledger.lsp_rows() != result.lsps:
        raise AuditError(f"this is not the whole log of the {RESULT} beside it", str(playback.reader.path))
    node = {name: index for index, name in enumerate(scenario.nodes)}
    kind = {
        name: index for index, name in enumerate([*(row.name for row in scenario.classes), *scenario.buyers])
    }
    prices = {row["id"]: short(row["shadow_price"]) for row in dearest_links(result, len(result.links))}
    strategies = sorted({row["strategy"] for row in result.agents})
    money = money_columns(result.agents[0])
    policy = scenario.policy
    if policy is None or policy.has_lsps:
        how = f"mechanism {result.mechanism}"
    else:
        how = "spot market" if policy.prices_calls else "no market"
    size = f"{len(node):,} nodes, {len(result.links):,} links, {len(result.aggregates):,} aggregates"
    return {
        "title": result.scenario,
        "subtitle": f"{size} · {how} · seed {result.seed}",
        "cards": _live_cards(result, result.live) if result.live else _plan_cards(result),
        "notes": [*filter(None, [result.advice]), *result.warnings],
        "answers": [
            *(
                _traffic(result, result.traffic)
                if result.traffic
                else [_blocking(result)]
                if scenario.classes
                else []
            ),
            *([_payoffs(result)] if result.owners or scenario.buyers else []),
            *([] if result.traffic else [_upgrades(result)]),
        ],
        "charts": run_charts(result, frames),
        "run": {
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
            "steady": [row.name for row in scenario.classes if row.valuation == "fixed"],
            "buyers": len(scenario.buyers),
            "aggregates": [
                [node[a], node[b], kind[name], short(load)] for a, b, name, load in scenario.aggregates
            ],
            "strategies": strategies,
            "money": list(money.values()),
            "agents": [
                [strategies.index(row["strategy"]), row["trades"], *(short(row[key]) for key in money)]
                for row in result.agents
            ],
            "frames": frames.for_page(),
        },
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


def _traffic(result: Result, traffic: dict[str, Any]) -> list[Content]:
    tables = {"Demand": worst_served(result, traffic), "Link": fullest_links(result, traffic)}
    return [
        {
            "title": columns[0],
            "columns": [what, *columns[1:]],
            "rows": rows,
            "empty": "All traffic is carried.",
        }
        for what, (columns, rows) in tables.items()
    ]


def _blocking(result: Result) -> Content:
    rows = [
        [row["name"], percent(row["blocking"]), amount(row.get("revenue_rate", row.get("revenue")))]
        for row in (result.live or vars(result))["classes"]
    ]
    return {"title": "Blocking by class", "columns": ["Class", "Blocking", "Revenue"], "rows": rows}


def _payoffs(result: Result) -> Content:
    """By owner, or else by strategy."""
    columns, rows = owner_table(result) if result.owners else strategy_table(result)
    return {"title": f"Payoffs by {columns[0].lower()}", "columns": columns, "rows": rows}


def _plan_cards(result: Result) -> list[dict[str, str]]:
    offered = "" if result.offered_revenue is None else f"of {amount(result.offered_revenue)} offered"
    offered += f"; less a cost of {amount(result.cost)}" if result.cost else ""
    gains = "" if result.gains_share is None else f"; {result.gains_share:.1%} of the possible gains"
    traffic = result.traffic
    lost = (
        f"of {shown(traffic, traffic['offered'])}; {shown(traffic, traffic['not_carried'])} not carried"
        if traffic
        else ""
    )
    return [
        *([_card("Carried", shown(traffic, traffic["carried"]), lost)] if traffic else []),
        _card("Revenue", amount(result.revenue), offered),
        _card("Efficiency", f"{result.efficiency:.3%}", f"of the bound{gains}"),
        _card(
            "Bound",
            amount(result.bound),
            "no plan earns more" + (" after costs" if "cost" in result.links[0] else ""),
        ),
        _card("Trades", f"{result.rounds:,}", f"until {STOPS.get(result.stop, result.stop)}"),
    ]


def _live_cards(result: Result, live: dict[str, Any]) -> list[dict[str, str]]:
    half = live["revenue_rate_ci"][1] - live["revenue_rate"]
    planned = live["planned_revenue"]
    if sells_routes(live["policy"]):
        deals, count = "Routes sold", live["offered"] - live["blocked"]
    else:
        deals, count = "Trades", live["trades"]
    cards = [
        _card("Revenue rate", amount(live["revenue_rate"]), f"± {amount(half)} (95% interval)"),
        _card(
            "Blocking",
            percent(live["blocking"]),
            f"of {live['offered']:,} calls; {live['dropped']:,} dropped",
        ),
        _card(deals, f"{count:,}", f"after the warm-up; {live['policy']} policy"),
    ]
    if live.get("bound_share") is not None:
        cards.append(
            _card(
                "Of the fluid bound",
                percent(live["bound_share"]),
                f"no policy earns over {amount(live['bound'])}",
            )
        )
    if planned is not None and result.bound:
        cards.append(_card("Opening plan", amount(planned), f"{planned / result.bound:.2%} of the bound"))
    return cards


def _failures(folder: Path) -> Content:
    """The run before any failure, with the failures ranked and on its map."""
    rows, before = read_failures(folder), read_result(folder / BEFORE)
    content, links, losses = _run(before, Playback(folder / BEFORE)), read_manifest(folder)["failures"], {}
    for row in reversed(rows):
        losses |= dict.fromkeys(links[row["failed"]], max(0.0, loss_of(row)))
    content["run"]["losses"] = [short(losses.get(link["id"], 0.0)) for link in before.links]
    columns, cells = failure_table(rows, 20)
    harmless = sum(loss_of(row) <= 1e-4 for row in rows)
    ranking = series_of("Loss", [(row["failed"], short(max(0.0, loss_of(row)))) for row in rows[:15]])
    worst = [
        _card("Worst failure", row["failed"], f"loses {loss_of(row):.2%} of the revenue") for row in rows[:1]
    ]
    return content | {
        "title": f"{before.scenario}: failures",
        "cards": [
            *worst,
            _card("Harmless", f"{harmless:,} of {len(rows):,}", "lose under 0.01%"),
            content["cards"][0],
        ],
        "answers": [{"title": "Failures, worst first", "columns": columns, "rows": cells, "words": 2}],
        "charts": [
            Chart(
                "failures",
                "Revenue lost after trading again",
                "Failure",
                "Loss",
                [ranking],
                "ranking",
                percent=True,
            )
        ],
    }


def _study(study: StudyResult) -> Content:
    columns, rows = summary_table(study)
    failed = [f"{study.failed:,} run(s) failed and are left out; runs.csv says why."] if study.failed else []
    return {
        "title": study.name,
        "subtitle": headline(study),
        "cards": [],
        "notes": failed + study.warnings,
        "answers": [{"title": "Outcome by cell", "columns": columns, "rows": rows, "words": len(study.keys)}],
        "charts": study_charts(study),
    }
