"""Draws a report's charts and maps with matplotlib."""

import textwrap
from collections import Counter
from typing import Any

import numpy as np

try:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator, PercentFormatter
except ImportError:
    raise ImportError("figures need matplotlib: install xfg-market with its `plot` extra") from None

from .chart import COLOURS, RAMP, VERMILION, Chart
from .content.parts import Content

_LINE_STYLES = {"solid": "-", "dash": "--", "dot": ":"}
"""matplotlib's name for each style of reference line."""
_MARKERS = "osD^v"
"""The markers that a chart's series take in turn, so that they can be told apart without colour."""
_CROWDED_POINTS = 50
"""The number of points at which a series' markers start to run together, and so shrink or are left out."""
_CATEGORY_WIDTH = 0.8
"""The width of one category's bars or points on a chart, as a share of the distance between categories."""
_LONGEST_LABEL = 44
"""The most characters in a label. A longer one loses its middle, so that it cannot squeeze the plot."""
_LEGEND_WIDTH = 60
"""About how many characters fit across a legend."""
_LEGEND_KEY_WIDTH = 8
"""About how wide the colour swatch and padding of one legend item are, in characters."""
_MOST_NAMED_NODES = 60
"""The most nodes for which a map shows their names. With more it shows none, as they would hide the links."""
_MANY_LINKS = 100
"""The number of links from which a map of utilisation draws thinner lines."""
_CURVE_POINTS = 11
"""How many points make up the curve of a link on a map. It is odd, so that one lies in the middle."""


def draw_all(content: Content) -> dict[str, Figure]:
    """Return a figure for each chart and map of a report, by name, in the order of the page."""
    figures = {chart.name: _draw_chart(chart) for chart in content["lead"]}
    if content.get("maps"):
        figures["utilisation"] = _draw_utilisation(content["run"], content["maps"])
    if "run" in content and content["run"]["map"] and not content["run"]["pooled"]:
        figures["map"] = _draw_map(content["run"])
    plan_charts = content["plan"]["charts"] if content.get("plan") else []
    return figures | {chart.name: _draw_chart(chart) for chart in (*content["charts"], *plan_charts)}


def _label(value: Any) -> Any:
    """Return a chart's label shortened to fit, with `$` escaped so that matplotlib reads no formula in it.

    A value that is not text is returned as it is.
    """
    if not isinstance(value, str):
        return value
    if len(value) > _LONGEST_LABEL:
        half = _LONGEST_LABEL // 2
        value = f"{value[:half]}…{value[1 - half :]}"
    return value.replace("$", r"\$")


def _draw_chart(chart: Chart) -> Figure:
    width = 9 if chart.wide else 6
    height = 3.6 + 0.2 * len(chart.series)  # Each series may add a line to the legend.
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots()

    x_values = list(dict.fromkeys(x for series in chart.series for x in series.x))
    categories = x_values if any(isinstance(x, str) for x in x_values) else []
    for index in range(len(chart.series)):
        _draw_series(axes, chart, index, categories)
    _format_axes(axes, chart, x_values, categories)
    _draw_arrows(axes, chart)
    if chart.corners:
        _draw_polygon_frame(axes, chart)
    _draw_events(axes, chart)
    _draw_legend(figure, axes, chart)
    _draw_title(axes, chart)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_series(axes: Axes, chart: Chart, index: int, categories: list[Any]) -> None:
    """Draw one of a chart's series. `categories` are the x axis's names, and are empty if it has numbers."""
    series = chart.series[index]
    colour = index % len(COLOURS) if series.colour is None else series.colour
    style: dict[str, Any] = {"color": COLOURS[colour], "label": _label(series.name)}

    # Bars, and points of a category, stand side by side around their x.
    width = _CATEGORY_WIDTH / len(chart.series)
    shift = (index - (len(chart.series) - 1) / 2) * width if categories or chart.kind == "bars" else 0
    places = [categories.index(x) for x in series.x] if categories else series.x
    x = [place + shift for place in places]

    if series.line:
        axes.plot(x, series.y, linestyle=_LINE_STYLES[series.line], linewidth=1.2, **style)
    elif chart.kind == "bars":
        axes.bar(x, series.y, width, **style)
    elif chart.kind == "ranking":
        axes.barh(x, series.y, width, **style)
    else:
        has_markers = chart.kind == "points" or (chart.kind == "lines" and len(x) < _CROWDED_POINTS)
        axes.errorbar(
            x,
            np.array(series.y, float),  # None becomes nan, which leaves a gap.
            series.error,
            marker=_MARKERS[index % len(_MARKERS)] if has_markers else "",
            linestyle="" if chart.kind == "points" else "-",
            markersize=2 if len(x) > _CROWDED_POINTS else 5,
            capsize=3,
            **style,
        )


def _format_axes(axes: Axes, chart: Chart, x_values: list[Any], categories: list[Any]) -> None:
    """Give a chart's axes their labels, ticks and limits."""
    # A ranking lies on its side.
    x_axis, y_axis = (axes.yaxis, axes.xaxis) if chart.kind == "ranking" else (axes.xaxis, axes.yaxis)
    x_axis.set_label_text(_label(chart.x_label))
    y_axis.set_label_text(_label(chart.y_label))
    if categories:
        x_axis.set_ticks(range(len(categories)), [_label(category) for category in categories])
    elif chart.dividers or all(isinstance(x, int) for x in x_values):
        x_axis.set_major_locator(MaxNLocator("auto", integer=True))

    if chart.kind == "ranking":
        axes.invert_yaxis()
    if chart.from_zero:
        _, top = axes.get_ylim()
        axes.set_ylim(0, 1.05 * top)
    if chart.percent:
        y_axis.set_major_formatter(PercentFormatter(1))


def _draw_arrows(axes: Axes, chart: Chart) -> None:
    for tail_x, tail_y, head_x, head_y in chart.arrows:
        head_only = {"arrowstyle": "-|>", "color": "#56616e", "lw": 0}
        axes.annotate("", (head_x, head_y), (tail_x, tail_y), arrowprops=head_only)


def _draw_polygon_frame(axes: Axes, chart: Chart) -> None:
    """Replace a chart's axes with the polygon of its `corners`, and label each corner."""
    xs, ys, _ = zip(*chart.corners, strict=True)
    axes.fill(xs, ys, fill=False, edgecolor="#aab3bd")
    for x, y, words in chart.corners:
        offset = (0, 6) if y else (0, -14)  # The labels of the base go under it.
        axes.annotate(_label(words), (x, y), offset, textcoords="offset points", ha="center")
    axes.set_aspect("equal")
    axes.margins(0.12)
    axes.set_axis_off()


def _draw_events(axes: Axes, chart: Chart) -> None:
    """Mark on a chart the sessions' boundaries, the warm-up's end, shocks, and periods with links down.

    The legend names each of the last three kinds once.
    """
    colour = COLOURS[VERMILION]
    for x in chart.dividers:
        axes.axvline(x, color="#dde2e8", linewidth=0.8, zorder=0)
    if chart.warmup:
        axes.axvline(chart.warmup, color="#56616e", linewidth=1, linestyle=":", label="Warm-up ends")
    for index, (x, words) in enumerate(chart.marks):
        axes.axvline(x, color=colour, linewidth=1.2, label=words if index == 0 else None)
    for index, (start, end) in enumerate(chart.spans):
        axes.axvspan(start, end, color=colour, alpha=0.15, label="Links down" if index == 0 else None)


def _draw_legend(figure: Figure, axes: Axes, chart: Chart) -> None:
    """Put a legend under a chart that has more than one thing to name, in as many columns as fit."""
    _, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        entry_width = _LEGEND_KEY_WIDTH + max(len(series.name) for series in chart.series)
        figure.legend(frameon=False, loc="outside lower center", ncols=max(1, _LEGEND_WIDTH // entry_width))


def _draw_title(axes: Axes, chart: Chart) -> None:
    """Write a chart's title, raised to leave room for its note underneath."""
    note = textwrap.fill(chart.note, 120 if chart.wide else 75)
    axes.set_title(_label(chart.title), pad=6 + 11 * len(note.splitlines()))
    axes.annotate(
        note, (0.5, 1), (0, 3), "axes fraction", "offset points", ha="center", va="bottom", fontsize=8
    )


def _draw_map(run: Content) -> Figure:
    """Draw the network with each link coloured by its shadow price, or by what its failure loses."""
    figure = Figure((6.5, 6), layout="constrained")
    axes = figure.subplots()
    nodes = run["nodes"]
    values = run.get("losses") or [shadow_price for *_, shadow_price in run["links"]]
    if "losses" in run:
        title = "Failures"
        scale_label = "Share of the revenue lost"
    else:
        title = "Shadow prices"
        scale_label = "Shadow price per unit"

    # The links with the highest values are drawn last, and so on top.
    positions = [[x, y] for _, x, y in nodes]
    segments = []
    for _, link in sorted(zip(values, run["links"], strict=True)):
        _, source, target, *_ = link
        segments.append((positions[source], positions[target]))
    colour_map = LinearSegmentedColormap.from_list("price", RAMP)
    lines = LineCollection(segments, array=sorted(values), cmap=colour_map, linewidth=2.5)
    lines.set_clim(0, max(values) or 1)

    axes.add_collection(lines)
    _draw_nodes(axes, nodes, title)
    figure.colorbar(lines, ax=axes, label=scale_label, shrink=0.6)
    return figure


def _draw_nodes(axes: Axes, nodes: list[list[Any]], title: str) -> None:
    """Draw a map's nodes, each given as a name, an x and a y, and give the map its title and no axes."""
    axes.scatter([x for _, x, _ in nodes], [y for _, _, y in nodes], s=14, c="#222222", zorder=3)
    if len(nodes) <= _MOST_NAMED_NODES:
        for name, x, y in nodes:
            axes.annotate(_label(name), (x, y), xytext=(3, 3), textcoords="offset points", fontsize=7)
    axes.set(aspect="equal", title=title)
    axes.margins(0.1)
    axes.set_axis_off()


def _draw_utilisation(run: Content, maps: Content) -> Figure:
    """Draw maps of the network side by side, with each link styled by its utilisation, over one legend."""
    panels = maps["panels"]
    bands = maps["bands"]
    figure = Figure((5.5 * len(panels), 5.5), layout="constrained")
    thickness = 2.5 if len(run["links"]) < _MANY_LINKS else 1.2
    styles: list[dict[str, Any]] = [
        {
            "color": band["colour"],
            "linewidth": thickness * band["width"],
            "linestyle": (0, (2, 0.5)) if band["dashed"] else "-",
        }
        for band in bands
    ]

    curves = _link_curves(run)
    (row_of_axes,) = figure.subplots(1, len(panels), squeeze=False)
    for axes, panel in zip(row_of_axes, panels, strict=True):
        for (share, band), (x, y) in zip(panel["links"], curves, strict=True):
            # Fuller links lie on top of others, but under the nodes.
            axes.plot(x, y, zorder=1 + min(share, 1.5), **styles[band])
            if run["directed"]:
                _draw_direction(axes, x, y, styles[band]["color"], size=6 * thickness)
        _draw_nodes(axes, run["nodes"], panel["title"])

    keys = [Line2D([], [], label=band["label"], **style) for band, style in zip(bands, styles, strict=True)]
    figure.legend(handles=keys, frameon=False, loc="outside lower center", ncols=len(keys), fontsize=8)
    return figure


def _draw_direction(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str, size: float) -> None:
    """Put an arrowhead just past the middle of a link's curve."""
    middle = _CURVE_POINTS // 2
    head_only = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0}
    head = (x[middle + 1], y[middle + 1])
    tail = (x[middle], y[middle])
    axes.annotate("", head, tail, size=size, arrowprops=head_only, zorder=1)


def _link_curves(run: Content) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the x and the y values of points along each link. Links between the same two nodes bow apart."""
    # As complex numbers, points turn by a right angle when multiplied by 1j.
    places = [complex(x, y) for _, x, y in run["nodes"]]
    along = np.linspace(0, 1, _CURVE_POINTS)
    ends = [(source, target) for _, source, target, *_ in run["links"]]
    parallel_count = Counter(frozenset(pair) for pair in ends)
    drawn_count = Counter[frozenset[int]]()

    curves = []
    for source, target in ends:
        pair = frozenset((source, target))
        spacing = min(0.4, 2 / parallel_count[pair])
        bow = (drawn_count[pair] - (parallel_count[pair] - 1) / 2) * spacing
        drawn_count[pair] += 1
        if source >= target:
            bow = -bow  # Seen from the other end, the same side has the other sign.
        points = places[source] + (places[target] - places[source]) * (along + 1j * bow * along * (1 - along))
        curves.append((np.real(points), np.imag(points)))
    return curves
