"""Chooses and orders the charts of one run, and makes those of its trades, outcome and course over time."""

from itertools import accumulate, pairwise
from typing import Any

from ...results.queries import dearest_links, has_several_sessions, has_two_nodes
from ...results.result import Result
from ..chart import Chart, Level, Series, reference_line, rounded, series_of
from ..frames import Frame, Frames
from .agents import gain_charts, session_payoff_charts
from .sessions import convergence_charts, session_price_charts
from .supply_and_demand import supply_and_demand_charts

# These limits keep a chart readable.
_MOST_OUTAGES = 300
_MOST_SPOT_PRICE_LINKS = 3
_MOST_TRADE_PRICE_LINKS = 4
_MOST_RANKED_LINKS = 10


def run_charts(result: Result, frames: Frames) -> list[Chart]:
    """Return the charts of a plan or of a live run, leaving out those that have nothing to show."""
    charts = []
    if result.live:
        charts += _live_charts(result, result.live, frames)
    if has_several_sessions(result):
        charts += session_price_charts(result, frames)
    charts += convergence_charts(result, frames.ledger.scenario)
    charts += _trade_charts(result, frames)
    charts += supply_and_demand_charts(result, frames)
    charts += gain_charts(result)
    charts += _outcome_charts(result)
    return [chart for chart in charts if chart]


def experiment_charts(result: Result, frames: Frames) -> tuple[list[Chart], list[Chart]]:
    """Return the leading charts and the other charts for a run that is reported as a market experiment.

    Such a run has buyers with private values, or a double auction. Its report leads with prices, supply and
    demand, and payoffs.
    """
    lead = [
        *session_price_charts(result, frames),
        *supply_and_demand_charts(result, frames),
        *session_payoff_charts(result),
    ]
    rest = [*convergence_charts(result, frames.ledger.scenario), *_trade_charts(result, frames)]
    if has_two_nodes(result):
        # All links sell the same good, whose prices the first chart shows.
        rest = [chart for chart in rest if chart.name != "prices"]
    else:
        rest += _outcome_charts(result)
    return [chart for chart in lead if chart], [chart for chart in rest if chart]


def _live_charts(result: Result, live: dict[str, Any], frames: Frames) -> list[Chart]:
    """Return the charts of a live run's revenue, spot prices, blocking and load over time."""
    outages = _outages(frames, live["duration"])[:_MOST_OUTAGES]

    def over_time(key: str, title: str, y_label: str, **options: Any) -> Chart:
        series = series_of(title, [(sample["time"], sample[key]) for sample in frames.samples])
        return Chart(key, title, "Time", y_label, [series], spans=outages, **options)

    revenue = over_time("revenue_rate", "Revenue over time", "Revenue rate")
    times = revenue.series[0].x
    bound = live.get("bound")
    level = bound or live["planned_revenue"]
    if level and times:
        name = "Fluid bound, mean" if bound else "Opening plan"
        revenue.series.append(reference_line(name, [(times[0], times[-1], level)]))

    spot_prices = _spot_price_series(result, frames)
    spot_title = "Spot prices on the dearest links"
    return [
        revenue,
        Chart("spot_prices", spot_title, "Time", "Mean rent per unit", spot_prices, spans=outages),
        over_time("blocking", "Blocking over time", "Calls blocked", percent=True),
        over_time("load", "Offered load", "Erlangs", from_zero=True),
    ]


def _outages(frames: Frames, duration: float) -> list[tuple[float, float]]:
    """Return the start and the end of each period in which any link was down, in a run of this duration."""
    outages = []
    links_down = 0
    for frame in frames.frames:
        were_down = links_down
        links_down += len(frame.get("fail", ())) - len(frame.get("repair", ()))
        if links_down and not were_down:
            outages.append((frame["time"], duration))
        elif were_down and not links_down:
            start, _ = outages[-1]
            outages[-1] = (start, frame["time"])
    return outages


def _spot_price_series(result: Result, frames: Frames) -> list[Series]:
    """Return chart series of the spot price over time on a live run's few dearest links.

    The series are empty unless calls buy their routes in a spot market.
    """
    samples = [sample for sample in frames.samples if "prices" in sample]

    def total_rent(link_index: int) -> float:
        return sum(sample["prices"][link_index] for sample in samples)

    dearest = sorted(range(len(result.links)), key=total_rent, reverse=True)
    return [
        series_of(
            result.links[index]["id"], [(sample["time"], sample["prices"][index]) for sample in samples]
        )
        for index in dearest[:_MOST_SPOT_PRICE_LINKS]
    ]


def _trade_charts(result: Result, frames: Frames) -> list[Chart]:
    """Return the charts of revenue, profit and prices by round, or none if nothing was traded."""
    trade_frames = [frame for frame in frames.frames if "trade" in frame]
    if not trade_frames:
        return []

    # Only the frames of a live run have a time, and its opening plan is made at time 0.
    net_revenues = [
        (frame["round"], frame["revenue"] - frame["cost"]) for frame in frames.frames if frame["time"] == 0
    ]
    revenue = [series_of("Revenue", net_revenues), reference_line("Bound", _bounds_by_round(result))]
    revenue_title = "The opening plan against the bound" if result.live else "Revenue against the bound"
    revenue_label = "Revenue less cost" if any(frame["cost"] for frame in trade_frames) else "Revenue"

    profits = series_of("Profit", [(frame["round"], frame["trade"].profit) for frame in trade_frames])
    prices = _trade_price_series(result, frames, trade_frames)
    return [
        Chart("revenue", revenue_title, "Round", revenue_label, revenue),
        Chart("profit", "Profit per trade", "Round", "Profit", [profits], "points"),
        Chart("prices", "Prices paid on the dearest links", "Round", "Price per unit", prices, "points"),
    ]


def _bounds_by_round(result: Result) -> list[Level]:
    """Return each session's first round, last round and upper bound on net revenue, for a chart's line."""
    edges = accumulate((session["rounds"] for session in result.sessions), initial=0)
    return [
        (start, end, session.get("bound", result.bound))
        for (start, end), session in zip(pairwise(edges), result.sessions, strict=True)
    ]


def _trade_price_series(result: Result, frames: Frames, trade_frames: list[Frame]) -> list[Series]:
    """Return the unit prices by round on the links with the highest shadow prices, of those that traded."""
    routes = [route for _, route in frames.lsp_index]
    points_of: dict[str, list[tuple[float, float]]] = {link["id"]: [] for link in dearest_links(result)}
    for frame in trade_frames:
        trade = frame["trade"]
        for link, price in zip(routes[trade.lsp], trade.unit_prices, strict=True):
            if link in points_of:
                points_of[link].append((frame["round"], price))
    series = [series_of(link, points) for link, points in points_of.items() if points]
    return series[:_MOST_TRADE_PRICE_LINKS]


def _outcome_charts(result: Result) -> list[Chart]:
    """Return the ranking of links by shadow price, and the chart of bandwidth by route length."""
    dearest = dearest_links(result, _MOST_RANKED_LINKS)
    prices = series_of("Shadow price", [(link["id"], rounded(link["shadow_price"])) for link in dearest])
    prices_title = "Dearest links" if result.traffic else "Links most worth upgrading"
    lengths = series_of("Bandwidth", [(row["hops"], row["bandwidth"]) for row in result.by_route_length])
    lengths_title = "Bandwidth by route length"
    return [
        Chart("shadow_prices", prices_title, "Link", "Shadow price per unit", [prices], "ranking"),
        Chart("route_length", lengths_title, "Links on the route", "Bandwidth units", [lengths], "bars"),
    ]
