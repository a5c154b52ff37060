"""The charts of a live run over time, and those of the plan that it trades."""

from dataclasses import replace
from heapq import nlargest
from typing import Any

from ....scenarios.scenario import policy_of
from ...results.result import Result
from ..chart import BLUE, GREEN, ORANGE, PURPLE, Chart, Series, reference_line, rounded, series_of
from ..incidents import Incident
from ..live_frames import LiveFrames, Period
from .run import outcome_charts, revenue_charts, session_charts, trade_charts
from .supply_and_demand import supply_and_demand_charts

# With more marks than these, a chart would be hidden behind them.
_MOST_MARKED_FAILURES = 20
_MOST_MARKED_SHOCKS = 100

_LINK_COLOURS = (GREEN, ORANGE, PURPLE)
"""The colours of the dearest links on the chart of prices, which shows as many links as there are colours."""


def marked_incidents(incidents: list[Incident]) -> list[Incident]:
    """Return the incidents that a live run's charts mark, in order of time.

    Of many failures these are the ones that dropped most calls, with their repairs. Of many shocks they are
    an evenly spaced few.
    """
    failures = [incident for incident in incidents if incident.kind == "fail"]
    shocks = [incident for incident in incidents if incident.kind == "shock"]
    worst = nlargest(_MOST_MARKED_FAILURES, failures, key=lambda failure: failure.dropped)
    repair_times = {failure.repaired_at for failure in worst}
    repairs = [one for one in incidents if one.kind == "repair" and one.time in repair_times]
    shock_stride = 1 + (len(shocks) - 1) // _MOST_MARKED_SHOCKS if shocks else 1
    return sorted([*worst, *repairs, *shocks[::shock_stride]], key=lambda incident: incident.frame)


def time_charts(result: Result, live: dict[str, Any], frames: LiveFrames) -> list[Chart]:
    """Return the charts of a live run's revenue rate, prices and blocking, with its incidents marked.

    They are followed by the offered load if that changes, and by the number of links down if the failures
    are too many to mark.
    """
    periods = frames.periods
    marked = marked_incidents(frames.incidents.listed)
    failures = [incident for incident in marked if incident.kind == "fail"]

    def over_time(key: str, title: str, y_label: str, **options: Any) -> Chart:
        series = _series(title, periods, [getattr(period, key) for period in periods], BLUE)
        return Chart(key, title, "Time", y_label, [series], "steps", **options)

    revenue = over_time("revenue_rate", "Revenue rate", "Per unit of time")
    revenue.series += _revenue_benchmarks(live)
    blocked = "Calls blocked" if live["offered"] else "Not earned"
    blocking = over_time("blocking", "Blocking", blocked, percent=True, from_zero=True)
    charts = [revenue, _price_chart(result, frames), blocking]
    if len({rounded(period.load) for period in periods}) > 1:
        unit = "Erlangs" if live["offered"] else "Bandwidth units"
        charts.append(over_time("load", "Offered load", unit, from_zero=True))
    if len(failures) < frames.incidents.failure_count:
        charts.append(over_time("links_down", "Links down", "Links", from_zero=True))

    spans = _outages(failures, live["duration"])
    marks = [(incident.time, "Shock") for incident in marked if incident.kind == "shock"]
    return [
        replace(chart, spans=spans, marks=marks, warmup=live["warmup"], wide=True)
        for chart in charts
        if chart
    ]


def plan_charts(result: Result, frames: LiveFrames) -> list[Chart]:
    """Return the charts of a live run's opening plan, of its trades by round, and of its last allocation."""
    opening = [frame for frame in frames.frames if frame["time"] == 0]
    charts = [
        *session_charts(result, frames),
        *revenue_charts(result, opening, "The opening plan against the bound"),
        *trade_charts(result, frames),
        *supply_and_demand_charts(result, frames),
        *outcome_charts(result),
    ]
    return [chart for chart in charts if chart]


def _series(name: str, periods: list[Period], values: list[Any], colour: int) -> Series:
    """Return a series with a value for each period, which is empty if every value is None."""
    if all(value is None for value in values):
        return series_of(name, [])
    points = [(period.time, value and rounded(value)) for period, value in zip(periods, values, strict=True)]
    return series_of(name, points, colour)


def _revenue_benchmarks(live: dict[str, Any]) -> list[Series]:
    """Return a reference line at the fluid bound, or at the opening plan's revenue if none is known.

    The bound is net of links' costs and the revenue is not, so the line has the run's mean costs added.
    """
    costs = live.get("cost_rate", 0.0)
    if live.get("bound"):
        name = "Fluid bound plus links' costs, mean" if costs else "Fluid bound, mean"
        level = live["bound"] + costs
    else:
        name = "Opening plan"
        level = live["planned_revenue"]
    return [reference_line(name, [(0, live["duration"], level)])] if level else []


def _price_chart(result: Result, frames: LiveFrames) -> Chart:
    """Return the chart of the mean rent and of the dearest links' rents, which is empty if there are none."""
    periods = frames.periods
    is_spot = policy_of(frames.ledger.scenario).prices_calls
    mean_name = "Mean of the links" if is_spot else "Mean of all leased units"
    series = [_series(mean_name, periods, [period.mean_rent for period in periods], BLUE)]

    rents_by_link = zip(*(period.rents for period in periods), strict=True)
    ids = [link["id"] for link in result.links]
    rents_of = {link: list(rents) for link, rents in zip(ids, rents_by_link, strict=False) if any(rents)}
    if len(ids) > 1:
        dearest = nlargest(len(_LINK_COLOURS), rents_of, key=lambda link: sum(filter(None, rents_of[link])))
        for link, colour in zip(dearest, _LINK_COLOURS, strict=False):
            series.append(_series(link, periods, rents_of[link], colour))

    name = "spot_prices" if is_spot else "rents"
    title = "Prices, with the dearest links" if len(series) > 1 else "Prices"
    return Chart(name, title, "Time", "Rent per unit", series, "steps", from_zero=True)


def _outages(failures: list[Incident], duration: float) -> list[tuple[float, float]]:
    """Return the start and the end of each period in which any of some failures lasted, given in order."""
    outages: list[tuple[float, float]] = []
    for failure in failures:
        start = failure.time
        end = duration if failure.repaired_at is None else failure.repaired_at
        if outages and start <= outages[-1][1]:
            start, earlier_end = outages.pop()
            end = max(end, earlier_end)
        outages.append((start, end))
    return outages
