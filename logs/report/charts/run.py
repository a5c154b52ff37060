"""Chooses and orders the charts of one run, and makes those of its trades and outcome."""

from itertools import accumulate, pairwise

from ...results.queries import dearest_links, has_several_sessions, has_two_nodes
from ...results.result import Result
from ..chart import Chart, Level, Series, reference_line, rounded, series_of
from ..frames import Frame, Frames
from .agents import gain_charts, session_payoff_charts
from .sessions import convergence_charts, session_price_charts
from .supply_and_demand import supply_and_demand_charts

# These limits keep a chart readable.
_MOST_TRADE_PRICE_LINKS = 4
_MOST_RANKED_LINKS = 10


def run_charts(result: Result, frames: Frames) -> list[Chart]:
    """Return the charts of a plan, leaving out those that have nothing to show."""
    charts = [
        *session_charts(result, frames),
        *revenue_charts(result, frames.frames, "Revenue against the bound"),
        *trade_charts(result, frames),
        *supply_and_demand_charts(result, frames),
        *gain_charts(result),
        *outcome_charts(result),
    ]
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
    rest = [
        *convergence_charts(result, frames.ledger.scenario),
        *revenue_charts(result, frames.frames, "Revenue against the bound"),
        *trade_charts(result, frames),
    ]
    if has_two_nodes(result):
        # All links sell the same good, whose prices the first chart shows.
        rest = [chart for chart in rest if chart.name != "prices"]
    else:
        rest += outcome_charts(result)
    return [chart for chart in lead if chart], [chart for chart in rest if chart]


def session_charts(result: Result, frames: Frames) -> list[Chart]:
    """Return the charts of prices and efficiency by session, or none if the run had one session."""
    if not has_several_sessions(result):
        return []
    return [*session_price_charts(result, frames), *convergence_charts(result, frames.ledger.scenario)]


def revenue_charts(result: Result, frames: list[Frame], title: str) -> list[Chart]:
    """Return the chart of revenue by round over some steps of the replay, or none if they have no trade."""
    trade_frames = [frame for frame in frames if "trade" in frame]
    if not trade_frames:
        return []
    net_revenues = [(frame["round"], frame["revenue"] - frame["cost"]) for frame in frames]
    series = [series_of("Revenue", net_revenues), reference_line("Bound", _bounds_by_round(result))]
    y_label = "Revenue less cost" if any(frame["cost"] for frame in trade_frames) else "Revenue"
    return [Chart("revenue", title, "Round", y_label, series)]


def trade_charts(result: Result, frames: Frames) -> list[Chart]:
    """Return the charts of profit and prices by round, which are empty if nothing was traded."""
    trade_frames = [frame for frame in frames.frames if "trade" in frame]
    profits = series_of("Profit", [(frame["round"], frame["trade"].profit) for frame in trade_frames])
    prices = _trade_price_series(result, frames, trade_frames)
    return [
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


def outcome_charts(result: Result) -> list[Chart]:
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
