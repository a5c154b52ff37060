"""Draws a report's charts with matplotlib."""

import textwrap
from collections import Counter
from typing import Any

import numpy as np

try:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator, PercentFormatter
except ImportError:
    raise ImportError("figures need matplotlib: install xfg-market with its `plot` extra") from None

from .chart import COLOURS, RAMP, Chart
from .content import Content

_LINES = {"solid": "-", "dash": "--", "dot": ":"}


def draw_all(content: Content) -> dict[str, Figure]:
    """In the page's order."""
    lead, rest = ({chart.name: _draw(chart) for chart in content[part]} for part in ("lead", "charts"))
    has_map = "run" in content and content["run"]["map"]
    lead |= {"utilisation": _draw_utilisation(content["run"], content["maps"])} if content.get("maps") else {}
    return lead | ({"map": _draw_map(content["run"])} if has_map else {}) | rest


def _text(value: Any) -> Any:
    """Users' names are not formulas."""
    if not isinstance(value, str):
        return value
    return (value if len(value) <= 44 else f"{value[:22]}…{value[-21:]}").replace("$", r"\$")


def _draw(chart: Chart) -> Figure:
    figure = Figure((9 if chart.wide else 6, 3.6 + 0.2 * len(chart.series)), layout="constrained")
    axes = figure.subplots()
    labels = list(dict.fromkeys(x for series in chart.series for x in series.x))
    named = any(isinstance(label, str) for label in labels)
    for index, series in enumerate(chart.series):
        colour = COLOURS[index % len(COLOURS) if series.colour is None else series.colour]
        width = 0.8 / len(chart.series)
        style = {"color": colour, "label": _text(series.name)}
        shift = (index - (len(chart.series) - 1) / 2) * width if named or chart.kind == "bars" else 0
        x = [(labels.index(value) if named else value) + shift for value in series.x]
        if series.line:
            axes.plot(x, series.y, linestyle=_LINES[series.line], linewidth=1.2, **style)
        elif chart.kind in ("bars", "ranking"):
            (axes.bar if chart.kind == "bars" else axes.barh)(x, series.y, width, **style)
        else:
            marker = (
                "osD^v"[index % 5]
                if chart.kind == "points" or (chart.kind == "lines" and len(x) < 50)
                else ""
            )
            line = "" if chart.kind == "points" else "-"
            size = 2 if len(x) > 50 else 5
            axes.errorbar(
                x, series.y, series.error, marker=marker, linestyle=line, markersize=size, capsize=3, **style
            )
    along, across = (axes.yaxis, axes.xaxis) if chart.kind == "ranking" else (axes.xaxis, axes.yaxis)
    along.set_label_text(_text(chart.x_label))
    across.set_label_text(_text(chart.y_label))
    if named:
        along.set_ticks(range(len(labels)), list(map(_text, labels)))
    elif chart.dividers or all(isinstance(label, int) for label in labels):
        along.set_major_locator(MaxNLocator("auto", integer=True))
    if chart.kind == "ranking":
        axes.invert_yaxis()
    if chart.from_zero:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if chart.percent:
        across.set_major_formatter(PercentFormatter(1))
    for *tail, x, y in chart.arrows:
        axes.annotate(
            "", (x, y), (tail[0], tail[1]), arrowprops={"arrowstyle": "-|>", "color": "#56616e", "lw": 0}
        )
    if chart.corners:
        axes.fill(*list(zip(*chart.corners, strict=True))[:2], fill=False, edgecolor="#aab3bd")
        for x, y, words in chart.corners:
            axes.annotate(_text(words), (x, y), (0, 6 if y else -14), textcoords="offset points", ha="center")
        axes.set_aspect("equal")
        axes.margins(0.12)
        axes.set_axis_off()
    for place in chart.dividers:
        axes.axvline(place, color="#dde2e8", linewidth=0.8, zorder=0)
    for index, (place, words) in enumerate(chart.marks):
        axes.axvline(place, color=COLOURS[1], linewidth=1.2, label=None if index else words)
    for index, span in enumerate(chart.spans):
        axes.axvspan(*span, color=COLOURS[1], alpha=0.15, label=None if index else "Links down")
    if len(axes.get_legend_handles_labels()[1]) > 1:
        figure.legend(
            frameon=False,
            loc="outside lower center",
            ncols=max(1, 60 // (8 + max(len(series.name) for series in chart.series))),
        )
    note = textwrap.fill(chart.note, 120 if chart.wide else 75)
    axes.set_title(_text(chart.title), pad=6 + 11 * len(note.splitlines()))
    axes.annotate(
        note, (0.5, 1), (0, 3), "axes fraction", "offset points", ha="center", va="bottom", fontsize=8
    )
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_map(run: dict[str, Any]) -> Figure:
    figure = Figure((6.5, 6), layout="constrained")
    nodes = run["nodes"]
    axes = figure.subplots()
    prices = run.get("losses") or [link[4] for link in run["links"]]
    title, label = (
        ("Failures", "Share of the revenue lost")
        if "losses" in run
        else ("Shadow prices", "Shadow price per unit")
    )
    segments = [
        (nodes[a][1:], nodes[b][1:]) for _, (_, a, b, _, _) in sorted(zip(prices, run["links"], strict=True))
    ]
    lines = LineCollection(
        segments, array=sorted(prices), cmap=LinearSegmentedColormap.from_list("price", RAMP), linewidth=2.5
    )
    lines.set_clim(0, max(prices) or 1)
    axes.add_collection(lines)
    _draw_nodes(axes, nodes, title)
    figure.colorbar(lines, ax=axes, label=label, shrink=0.6)
    return figure


def _draw_nodes(axes: Any, nodes: list[list[Any]], title: str) -> None:
    axes.scatter([node[1] for node in nodes], [node[2] for node in nodes], 14, "#222222", zorder=3)
    for name, x, y in nodes if len(nodes) <= 60 else ():
        axes.annotate(_text(name), (x, y), xytext=(3, 3), textcoords="offset points", fontsize=7)
    axes.set(aspect="equal", title=title)
    axes.margins(0.1)
    axes.set_axis_off()


def _draw_utilisation(run: dict[str, Any], maps: dict[str, Any]) -> Figure:
    panels = maps["panels"]
    nodes = run["nodes"]
    figure = Figure((5.5 * len(panels), 5.5), layout="constrained")
    thickness = 2.5 if len(run["links"]) < 100 else 1.2
    styles: list[dict[str, Any]] = [
        {
            "color": band["colour"],
            "linewidth": thickness * band["width"],
            "linestyle": (0, (2, 0.5)) if band["dashed"] else "-",
        }
        for band in maps["bands"]
    ]
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for (share, band), (x, y) in zip(panel["links"], _bowed(run), strict=True):
            axes.plot(x, y, zorder=1 + min(share, 1.5), **styles[band])
            if run["directed"]:
                head = {
                    "arrowstyle": "-|>",
                    "color": styles[band]["color"],
                    "lw": 0,
                    "shrinkA": 0,
                    "shrinkB": 0,
                }
                axes.annotate("", (x[6], y[6]), (x[5], y[5]), size=6 * thickness, arrowprops=head, zorder=1)
        _draw_nodes(axes, nodes, panel["title"])
    keys = [
        Line2D([], [], label=band["label"], **style)
        for band, style in zip(maps["bands"], styles, strict=True)
    ]
    figure.legend(handles=keys, frameon=False, loc="outside lower center", ncols=len(keys), fontsize=8)
    return figure


def _bowed(run: dict[str, Any]) -> list[tuple[Any, Any]]:
    """Eleven points along each link. Those between the same two nodes bow apart."""
    places = [complex(x, y) for _, x, y in run["nodes"]]
    along = np.linspace(0, 1, 11)
    pairs = [(min(a, b), max(a, b)) for _, a, b, _, _ in run["links"]]
    sizes = Counter(pairs)
    drawn = Counter[tuple[int, int]]()
    curves = []
    for pair, (_, a, b, _, _) in zip(pairs, run["links"], strict=True):
        bow = (drawn[pair] - (sizes[pair] - 1) / 2) * min(0.4, 2 / sizes[pair]) * (1 if a < b else -1)
        drawn[pair] += 1
        points = places[a] + (places[b] - places[a]) * (along + 1j * bow * along * (1 - along))
        curves.append((np.real(points), np.imag(points)))
    return curves
