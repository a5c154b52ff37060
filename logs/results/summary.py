"""The summary of a run that `xfg run` prints: a few lines and tables for a person."""

from collections.abc import Iterator
from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from ...scenarios.errors import listing
from ...scenarios.policies import sells_routes
from .formatting import amount, lower_first, optional_amount, percent
from .measures import session_efficiency
from .payoff_tables import group_table, has_named_groups, owner_table
from .planning_answers import answers
from .queries import dearest_links, has_link_costs, has_several_sessions, has_two_nodes, stop_reason
from .result_fields import ResultFields, Rows
from .terminal_text import paragraph, table, wrapped
from .traffic import Traffic, bandwidth_text
from .traffic_fit import comparison, loadings, remarks, verdict

# These limits keep a summary to about a screen. The result's files hold everything.
_MOST_FAILURES = 8
_MOST_DEAREST_LINKS = 5
_MOST_ROUTE_LENGTHS = 8
_SESSIONS_AT_EACH_END = 3

_SAME_SHARE = 1e-9
"""How close a run's share of the possible gains must be to its efficiency for the summary to omit it."""


def summarise(result: ResultFields) -> Iterator[RenderableType]:
    """Return the lines and tables of a run's summary, in order, for a rich console to print."""
    return _summarise_live(result, result.live) if result.live else _summarise_plan(result)


def _summarise_live(result: ResultFields, live: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield the summary of a live run, whose measurements are `live`."""
    if sells_routes(live["policy"]):
        activity = f"sold {live['offered'] - live['blocked']:,} calls their routes"
    else:
        activity = f"made {live['trades']:,} trades"
    span = f"from time {live['warmup']:g} to {live['duration']:g}"
    yield Text(f"{result.scenario}: the {live['policy']} policy {activity} {span}.\n")

    yield Text(f"Revenue rate  {_revenue_rate_text(live)} (95% interval)", style="bold")
    if live["net_revenue_rate"] != live["revenue_rate"]:
        yield Text(f"After costs   {amount(live['net_revenue_rate'])}")
    if live.get("cost_rate"):
        yield Text(f"Link costs    {amount(live['cost_rate'])}")
    if live.get("bound_share") is not None:
        share = percent(live["bound_share"])
        yield Text(f"Fluid bound   {amount(live['bound'])}, of which it earned {share}")
    if live["planned_revenue"] is not None:
        # Shocks may have changed the result's own bound since. Old results have none for each session.
        opening_bound = result.sessions[-1].get("bound", result.bound)
        bound = f"{'bound after costs' if live.get('cost_rate') else 'bound'} {amount(opening_bound)}"
        yield Text(f"Opening plan  {amount(live['planned_revenue'])} promised; {bound}")
    yield Text(f"Blocking      {percent(live['blocking'])}")

    yield from _class_tables(live["classes"])
    yield from _payoff_tables(result)
    if live["failures"]:
        yield _failure_table(live["failures"])


def _revenue_rate_text(measured: dict[str, Any]) -> str:
    """Return the revenue rate of a live run, or of one of its classes, ± half its confidence interval."""
    rate = measured["revenue_rate"]
    high = measured["revenue_rate_ci"][1]
    return f"{amount(rate)} ± {amount(high - rate)}"


def _class_tables(classes: Rows) -> Iterator[Table]:
    """Yield a table of a live run's classes that make calls, and one of steady traffic and buyers, if any."""
    steady = [row for row in classes if not row["offered"] and (row["revenue_rate"] or row["blocking"])]
    if calling := [row for row in classes if row not in steady]:
        yield _calls_table(calling)
    if steady:
        rows = [[row["name"], percent(row["blocking"]), _revenue_rate_text(row)] for row in steady]
        yield table(["Without calls", "Revenue lost", "Revenue rate"], rows)


def _calls_table(classes: Rows) -> Table:
    """Return the table of what became of each class's calls in a live run."""
    counts = ("offered", "blocked", "dropped", "completed", "in_progress")
    rows = [[row["name"], *(row[key] for key in counts), _revenue_rate_text(row)] for row in classes]
    return table(["Class", "Offered", "Blocked", "Dropped", "Completed", "In progress", "Revenue rate"], rows)


def _failure_table(failures: Rows) -> Table:
    """Return the table of a live run's first failures."""
    rows = []
    for failure in failures[:_MOST_FAILURES]:
        recovery = "none" if failure["recovery_time"] is None else f"{failure['recovery_time']:.3g}"
        rows.append(
            [listing(failure["links"], most=3), f"{failure['time']:.6g}", failure["dropped"], recovery]
        )
    return table([f"Failures ({len(failures):,})", "Time", "Dropped", "Recovery time"], rows)


def _summarise_plan(result: ResultFields) -> Iterator[RenderableType]:
    """Yield the lines and tables that summarise a run which allocates bandwidth without simulating calls."""
    traffic = result.traffic
    if traffic:
        yield from _summarise_traffic(result, traffic)
    yield from _headline_figures(result)
    if result.advice:
        yield paragraph(result.advice)

    # Where buyers meet sellers between two nodes, prices say all that classes and shadow prices would.
    is_single_good = has_two_nodes(result) and all("values" in row for row in result.aggregates)
    if not is_single_good and (len(result.classes) > 1 or not traffic):
        yield _class_table(result)
    yield from _payoff_tables(result)
    # The sessions of results from the first release have no prices to show.
    if (has_several_sessions(result) or is_single_good) and "alpha" in result.sessions[0]:
        yield _session_table(result.sessions)
    if not (traffic or is_single_good):
        yield from _bottleneck_table(result)
    if not has_two_nodes(result):
        yield from _route_tables(result)


def _summarise_traffic(result: ResultFields, traffic: Traffic) -> Iterator[RenderableType]:
    """Yield the start of a plan's summary: whether traffic fits, the fullest links, and what to upgrade."""
    yield Text(f"{result.scenario}: {verdict(result, traffic)}.", style="bold")
    columns = ["Traffic", *(loading.name for loading in loadings(result, traffic))]
    yield table(columns, comparison(result, traffic), words=len(columns))
    for remark in remarks(result, traffic):
        yield paragraph(remark)

    for answer in answers(result, traffic):
        if answer.rows:
            yield table([answer.title, *answer.columns[1:]], answer.rows, answer.words)
            if answer.note:
                yield Text(wrapped(answer.note))
        else:
            yield paragraph(f"{answer.title}: {lower_first(answer.note)}")


def _headline_figures(result: ResultFields) -> Iterator[RenderableType]:
    """Yield the lines that say why the market stopped, and give its revenue, bound and efficiency."""
    subject = "\nThe market" if result.traffic else result.scenario
    trades = f"{result.mechanism} made {result.rounds:,} trades"
    yield Text(f"{subject}: {trades} and stopped because {stop_reason(result)}.\n")

    offered = "" if result.offered_revenue is None else f" of {amount(result.offered_revenue)} offered"
    yield Text(f"Revenue     {amount(result.revenue)}{offered}")
    after_costs = ""
    if has_link_costs(result):
        yield Text(f"Cost        {amount(result.cost)}")
        after_costs = " after costs"
    yield Text(f"Bound       {amount(result.bound)} (no plan earns more{after_costs})")
    of_what = " of what the network allows" if result.traffic else ""
    yield Text(f"Efficiency  {result.efficiency:.3%}{of_what}", style="bold")
    if result.gains_share is not None and abs(result.gains_share - result.efficiency) > _SAME_SHARE:
        yield Text(f"Gains made  {result.gains_share:.3%} of those possible over the opening allocation")

    if has_several_sessions(result):
        mean = session_efficiency(result.sessions)
        overall = "" if mean is None else f"; their mean efficiency is {mean:.3%}"
        yield Text(f"These are of the last of {len(result.sessions):,} sessions{overall}.")


def _class_table(result: ResultFields) -> Table:
    rows = [
        [row["name"], amount(row["load"]), row["bandwidth"], percent(row["blocking"]), amount(row["revenue"])]
        for row in result.classes
    ]
    return table(["Class", "Load", "Bandwidth", "Blocking", "Revenue"], rows)


def _payoff_tables(result: ResultFields) -> Iterator[Table]:
    """Yield a summary's tables of payoffs by group of agents, and by owner if there are any.

    The first is left out if all agents bid truthfully and no group has a name of its own.
    """
    if has_named_groups(result) or any(row["strategy"] != "truthful" for row in result.strategies):
        yield table(*group_table(result))
    if result.owners:
        yield table(*owner_table(result))


def _session_table(sessions: Rows) -> Table:
    """Return the table of the efficiency and prices of a run's first few sessions and its last few."""
    first = sessions[:_SESSIONS_AT_EACH_END]
    last = sessions[_SESSIONS_AT_EACH_END:][-_SESSIONS_AT_EACH_END:]
    rows = []
    for row in first + last:
        prices = [optional_amount(row[key]) for key in ("mean_price", "equilibrium_price", "alpha")]
        rows.append([row["session"], row["rounds"], percent(row["efficiency"]), *prices])
    return table(["Session", "Trades", "Efficiency", "Mean price", "Equilibrium", "Alpha, %"], rows)


def _bottleneck_table(result: ResultFields) -> Iterator[Table]:
    """Yield the table of the links with the highest shadow prices, if any link has a price."""
    if dearest := dearest_links(result, _MOST_DEAREST_LINKS):
        rows = [[row["id"], row["capacity"], row["spare"], f"{row['shadow_price']:.4g}"] for row in dearest]
        yield table(["Dearest links", "Capacity", "Spare", "Shadow price"], rows)


def _route_tables(result: ResultFields) -> Iterator[Table]:
    """Yield the tables of LSPs by the length of their routes, and by their hops beyond the shortest route."""
    traffic = result.traffic
    tables = {"Route length": result.by_route_length, "Hops over shortest": result.by_extra_hops}
    for title, by_hops in tables.items():
        if by_hops:
            rows = [
                [hops, lsps, bandwidth_text(traffic, bandwidth) if traffic else bandwidth]
                for hops, lsps, bandwidth in _with_longest_merged(by_hops)
            ]
            yield table([title, "LSPs", "Bandwidth"], rows)


def _with_longest_merged(by_hops: Rows) -> list[list[Any]]:
    """Return rows of hops, LSPs and bandwidth, with the longest routes in one row if there are too many."""
    rows = [[row["hops"], row["lsps"], row["bandwidth"]] for row in by_hops]
    if len(rows) <= _MOST_ROUTE_LENGTHS:
        return rows
    shortest = rows[: _MOST_ROUTE_LENGTHS - 1]
    hops, lsps, bandwidths = zip(*rows[_MOST_ROUTE_LENGTHS - 1 :], strict=True)
    return [*shortest, [f"{hops[0]} to {hops[-1]}", sum(lsps), sum(bandwidths)]]
