"""A result in a few lines and tables for a person."""

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ...scenarios.errors import listing
from ...scenarios.policies import sells_routes
from .labels import amount, percent
from .measures import session_efficiency
from .payoff_tables import group_table, is_named, owner_table
from .planning.answers import answers
from .planning.fit import comparison, loadings, remarks, verdict
from .rates import shown
from .result_fields import ResultFields

STOPS = {
    "no_profit": "no profitable trade was left",
    "max_rounds": "it reached max_rounds",
    "patience": "agents kept changing their quotes, but none crossed",
    "cycle": "trades went round in a cycle",
    "planned": "the plan was in place",
    "time_up": "the session's time was up",
    "finished": "the mechanism had finished",
}


def table(columns: Sequence[str], rows: Iterable[Sequence[Any]], words: int = 1) -> Table:
    """A plain table whose first `words` columns are text. No cell is read as markup."""
    result = Table(box=None, padding=(0, 2, 0, 0), pad_edge=False)
    for index, column in enumerate(columns):
        heading = Text(f"\n{column}" if index == 0 else column)
        result.add_column(heading, justify="left" if index < words else "right", overflow="fold")
    for row in rows:
        result.add_row(*(Text(f"{cell:,}" if type(cell) is int else str(cell)) for cell in row))
    return result


def summarise(result: ResultFields) -> Iterator[RenderableType]:
    return _summarise_live(result, result.live) if result.live else _summarise_plan(result)


def _summarise_live(result: ResultFields, live: dict[str, Any]) -> Iterator[RenderableType]:
    def rate(row: dict[str, Any]) -> str:
        return f"{amount(row['revenue_rate'])} ± {amount(row['revenue_rate_ci'][1] - row['revenue_rate'])}"

    span = f"from time {live['warmup']:g} to {live['duration']:g}"
    sold = live["offered"] - live["blocked"]
    deeds = (
        f"sold {sold:,} calls their routes"
        if sells_routes(live["policy"])
        else f"made {live['trades']:,} trades"
    )
    yield Text(f"{result.scenario}: the {live['policy']} policy {deeds} {span}.\n")
    yield Text(f"Revenue rate  {rate(live)} (95% interval)", style="bold")
    if live["net_revenue_rate"] != live["revenue_rate"]:
        yield Text(f"After costs   {amount(live['net_revenue_rate'])}")
    if live.get("cost_rate"):
        yield Text(f"Link costs    {amount(live['cost_rate'])}")
    if live.get("bound_share") is not None:
        yield Text(
            f"Fluid bound   {amount(live['bound'])}, of which it earned {percent(live['bound_share'])}"
        )
    if live["planned_revenue"] is not None:
        yield Text(f"Opening plan  {amount(live['planned_revenue'])} promised; bound {amount(result.bound)}")
    yield Text(f"Blocking      {percent(live['blocking'])}")
    counts = ("offered", "blocked", "dropped", "completed", "in_progress")
    yield table(
        ["Class", "Offered", "Blocked", "Dropped", "Completed", "In progress", "Revenue rate"],
        ([row["name"], *(row[key] for key in counts), rate(row)] for row in live["classes"]),
    )
    yield from _payoffs(result)
    if failures := live["failures"]:
        rows = (
            [
                listing(row["links"], 3),
                f"{row['time']:.6g}",
                row["dropped"],
                "none" if row["recovery_time"] is None else f"{row['recovery_time']:.3g}",
            ]
            for row in failures[:8]
        )
        yield table([f"Failures ({len(failures):,})", "Time", "Dropped", "Recovery time"], rows)


def _summarise_traffic(result: ResultFields, traffic: dict[str, Any]) -> Iterator[RenderableType]:
    yield Text(f"{result.scenario}: {verdict(result, traffic)}.", style="bold")
    names = [way.name for way in loadings(result, traffic)]
    yield table(["Traffic", *names], comparison(result, traffic), words=3)
    yield from (_paragraph(remark) for remark in remarks(result, traffic))
    for title, columns, rows, note, words in answers(result, traffic):
        if rows:
            yield table([title, *columns[1:]], rows, words)
            yield from [Text(_wrapped(note))] if note else ()
        else:
            yield _paragraph(f"{title}: {note[0].lower()}{note[1:]}")


def _wrapped(words: str) -> str:
    return textwrap.fill(words, 100, break_on_hyphens=False)


def _paragraph(words: str) -> Text:
    return Text("\n" + _wrapped(words))


def _summarise_plan(result: ResultFields) -> Iterator[RenderableType]:
    stop = STOPS.get(result.stop, result.stop)
    if traffic := result.traffic:
        yield from _summarise_traffic(result, traffic)
    subject = "\nThe market" if traffic else result.scenario
    yield Text(f"{subject}: {result.mechanism} made {result.rounds:,} trades and stopped because {stop}.\n")
    offered = "" if result.offered_revenue is None else f" of {amount(result.offered_revenue)} offered"
    yield Text(f"Revenue     {amount(result.revenue)}{offered}")
    if costly := "cost" in result.links[0]:
        yield Text(f"Cost        {amount(result.cost)}")
    yield Text(f"Bound       {amount(result.bound)} (no plan earns more{' after costs' if costly else ''})")
    yield Text(
        f"Efficiency  {result.efficiency:.3%}" + (" of what the network allows" if traffic else ""),
        style="bold",
    )
    if result.gains_share is not None and abs(result.gains_share - result.efficiency) > 1e-9:
        yield Text(f"Gains made  {result.gains_share:.3%} of those possible over the opening allocation")
    if result.sessions[1:]:
        count = len(result.sessions)
        mean = session_efficiency(result.sessions)
        overall = "" if mean is None else f"; their mean efficiency is {mean:.3%}"
        yield Text(f"These are of the last of {count:,} sessions{overall}.")
    if result.advice:
        yield _paragraph(result.advice)
    # Where buyers meet sellers between two nodes, prices say all that classes and shadow prices would.
    is_one_good = has_two_nodes(result) and all("values" in row for row in result.aggregates)
    if not is_one_good and (result.classes[1:] or not traffic):
        yield _classes(result)
    yield from _payoffs(result)
    if result.sessions[1:] or is_one_good:
        yield from _sessions(result)
    if not (traffic or is_one_good):
        yield from _bottlenecks(result)
    if not has_two_nodes(result):
        yield from _routes(result)


def has_two_nodes(result: ResultFields) -> bool:
    """Whether all links join the same two nodes."""
    return len({row[end] for row in result.links for end in ("from", "to")}) == 2


def _routes(result: ResultFields) -> Iterator[RenderableType]:
    traffic = result.traffic
    for title, shares in (
        ("Route length", result.by_route_length),
        ("Hops over shortest", result.by_extra_hops),
    ):
        if shares:
            rows = [
                [hops, lsps, shown(traffic, size * (traffic["unit"] or 1)) if traffic else size]
                for hops, lsps, size in _folded(shares)
            ]
            yield table([title, "LSPs", "Bandwidth"], rows)


def _classes(result: ResultFields) -> Table:
    return table(
        ["Class", "Load", "Bandwidth", "Blocking", "Revenue"],
        (
            [
                row["name"],
                amount(row["load"]),
                row["bandwidth"],
                percent(row["blocking"]),
                amount(row["revenue"]),
            ]
            for row in result.classes
        ),
    )


def _bottlenecks(result: ResultFields) -> Iterator[RenderableType]:
    if dearest := dearest_links(result, 5):
        rows = ([row["id"], row["capacity"], row["spare"], f"{row['shadow_price']:.4g}"] for row in dearest)
        yield table(["Dearest links", "Capacity", "Spare", "Shadow price"], rows)


def _payoffs(result: ResultFields) -> Iterator[RenderableType]:
    if is_named(result) or any(row["strategy"] != "truthful" for row in result.strategies):
        yield table(*group_table(result))
    if result.owners:
        yield table(*owner_table(result))


def _sessions(result: ResultFields) -> Iterator[RenderableType]:
    """The first three and the last three."""
    sessions = result.sessions
    if "alpha" in sessions[0]:
        rows = (
            [
                row["session"],
                row["rounds"],
                percent(row["efficiency"]),
                *(
                    "-" if row[key] is None else amount(row[key])
                    for key in ("mean_price", "equilibrium_price", "alpha")
                ),
            ]
            for row in sessions[:3] + sessions[3:][-3:]
        )
        yield table(["Session", "Trades", "Efficiency", "Mean price", "Equilibrium", "Alpha, %"], rows)


def dearest_links(result: ResultFields, most: int) -> list[dict[str, Any]]:
    """Leaves out prices that are only the trace which the search for them leaves."""
    trace = 1e-5 * result.bound / max(1, sum(row["bandwidth"] for row in result.classes))
    priced = [row for row in result.links if row["shadow_price"] > trace]
    return sorted(priced, key=lambda row: -row["shadow_price"])[:most]


def _folded(shares: list[dict[str, Any]], most: int = 8) -> list[list[Any]]:
    rows = [[row["hops"], row["lsps"], row["bandwidth"]] for row in shares]
    if len(rows) > most:
        tail = rows[most - 1 :]
        rows[most - 1 :] = [
            [f"{tail[0][0]} to {tail[-1][0]}", *(sum(row[i] for row in tail) for i in (1, 2))]
        ]
    return rows


def as_text(parts: Iterable[RenderableType]) -> str:
    text = io.StringIO()
    console = Console(file=text, width=100, color_system=None, force_jupyter=False)
    for part in parts:
        console.print(part)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
