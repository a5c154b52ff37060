"""The charts of one run."""

from itertools import accumulate, pairwise
from typing import Any

from ..results.result import Result
from ..results.summary import dearest_links, has_two_nodes
from .agent_charts import gain_charts, session_payoff_charts
from .chart import Chart, reference, series_of, short
from .frames import Frames
from .session_charts import convergence_charts, price_chart
from .supply_and_demand import supply_and_demand


def run_charts(result: Result, frames: Frames) -> list[Chart]:
    """Those of a plan or a live run."""
    charts = [
        *_live_charts(result, frames),
        *(price_chart(result, frames) if result.sessions[1:] else ()),
        *convergence_charts(result, frames.ledger.scenario),
        *_trade_charts(result, frames),
        *supply_and_demand(result, frames),
        *gain_charts(result),
        *_outcome_charts(result),
    ]
    return [*filter(None, charts)]


def laboratory_charts(result: Result, frames: Frames) -> tuple[list[Chart], list[Chart]]:
    """Those that lead the report of an experiment, and the rest."""
    lead = [*price_chart(result, frames), *supply_and_demand(result, frames), *session_payoff_charts(result)]
    rest = [*convergence_charts(result, frames.ledger.scenario), *_trade_charts(result, frames)]
    if has_two_nodes(result):
        rest = [chart for chart in rest if chart.name != "prices"]
    else:
        rest += _outcome_charts(result)
    return [*filter(None, lead)], [*filter(None, rest)]


def _live_charts(result: Result, frames: Frames) -> list[Chart]:
    if not result.live:
        return []
    spans = []
    down = 0
    for frame in frames.frames:
        before = down
        down = down + len(frame.get("fail", ())) - len(frame.get("repair", ()))
        if down and not before:
            spans.append((frame["time"], result.live["duration"]))
        elif before and not down:
            spans[-1] = spans[-1][0], frame["time"]

    def over_time(key: str, title: str, label: str, **more: Any) -> Chart:
        series = series_of(title, [(sample["time"], sample[key]) for sample in frames.samples])
        return Chart(key, title, "Time", label, [series], spans=spans[:300], **more)

    planned = result.live["planned_revenue"]
    bound = result.live.get("bound")
    revenue = over_time("revenue_rate", "Revenue over time", "Revenue rate")
    if (level := bound or planned) and (times := revenue.series[0].x):
        name = "Fluid bound, mean" if bound else "Opening plan"
        revenue.series.append(reference(name, [(times[0], times[-1], level)]))
    priced = [sample for sample in frames.samples if "prices" in sample]
    dearest = sorted(
        range(len(result.links)), key=lambda link: -sum(sample["prices"][link] for sample in priced)
    )
    prices = [
        series_of(result.links[link]["id"], [(sample["time"], sample["prices"][link]) for sample in priced])
        for link in dearest[:3]
    ]
    return [
        revenue,
        Chart(
            "spot_prices",
            "Spot prices on the dearest links",
            "Time",
            "Mean rent per unit",
            prices,
            spans=spans[:300],
        ),
        over_time("blocking", "Blocking over time", "Calls blocked", percent=True),
        over_time("load", "Offered load", "Erlangs", from_zero=True),
    ]


def _trade_charts(result: Result, frames: Frames) -> list[Chart]:
    trades = [frame for frame in frames.frames if "trade" in frame]
    routes = [route for _, route in frames.lsps]
    if not trades:
        return []
    history: dict[str, list[tuple[float, float]]] = {
        row["id"]: [] for row in dearest_links(result, len(result.links))
    }
    for frame in trades:
        for link, price in zip(routes[frame["trade"][0]], frame["trade"][5], strict=True):
            if link in history:
                history[link].append((frame["round"], price))
    climb = series_of(
        "Revenue",
        [(frame["round"], frame["revenue"] - frame["cost"]) for frame in frames.frames if frame["time"] == 0],
    )
    profits = series_of("Profit", [(frame["round"], frame["trade"][3]) for frame in trades])
    prices = [series_of(link, points) for link, points in history.items() if points][:4]
    rounds = pairwise(accumulate((row["rounds"] for row in result.sessions), initial=0))
    bounds = [
        (start, end, row.get("bound", result.bound))
        for (start, end), row in zip(rounds, result.sessions, strict=True)
    ]
    is_costly = any(frame["cost"] for frame in trades)
    title = "The opening plan against the bound" if result.live else "Revenue against the bound"
    return [
        Chart(
            "revenue",
            title,
            "Round",
            "Revenue less cost" if is_costly else "Revenue",
            [climb, reference("Bound", bounds)],
        ),
        Chart("profit", "Profit per trade", "Round", "Profit", [profits], "points"),
        Chart("prices", "Prices paid on the dearest links", "Round", "Price per unit", prices, "points"),
    ]


def _outcome_charts(result: Result) -> list[Chart]:
    shadow = series_of(
        "Shadow price", [(row["id"], short(row["shadow_price"])) for row in dearest_links(result, 10)]
    )
    lengths = series_of("Bandwidth", [(row["hops"], row["bandwidth"]) for row in result.by_route_length])
    return [
        Chart(
            "shadow_prices",
            "Dearest links" if result.traffic else "Links most worth upgrading",
            "Link",
            "Shadow price per unit",
            [shadow],
            "ranking",
        ),
        Chart(
            "route_length",
            "Bandwidth by route length",
            "Links on the route",
            "Bandwidth units",
            [lengths],
            "bars",
        ),
    ]
