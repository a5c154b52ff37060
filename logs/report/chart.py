"""A chart as plain data, which the page and matplotlib both draw.

The fields of `Chart` and `Series` go into the page as JSON, where assets/charts.js reads them by name.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, Literal

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
"""The colours of a chart's series: Okabe and Ito's, which people with colour blindness can tell apart."""
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK = range(len(COLOURS))  # Indices into COLOURS.
RAMP = ["#c3cfdb", "#6baed6", "#2171b5", "#08204b"]
"""The colours of a map's links, from the lowest value to the highest."""

_MOST_POINTS = 2400
"""The most points in a series. More would make the page larger and slower, but could not be told apart."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2
"""The golden ratio's fractional part, used to space a sample of a chart's points unevenly.

The fractional parts of its multiples spread evenly between 0 and 1, and never repeat.
"""

Line = Literal["solid", "dash", "dot"]
"""The style in which a reference line is drawn."""
Level = tuple[float, float, float | None]
"""A horizontal piece of a reference line: its first x, its last x, and its y, or None for a gap."""
Arrow = tuple[float, float, float, float]
"""An arrow on a chart: the x and y of its tail, and then of its head."""


@dataclass
class Series:
    """One set of points on a chart, drawn in one colour."""

    name: str
    """What the legend calls the series."""
    x: list[Any]
    """Each point's place along the x axis: a number, or the name of a category."""
    y: list[Any]
    """Each point's value. None leaves a gap in a line."""
    error: list[Any] | None = None
    """Half the length of each point's error bar, or None for no bars."""
    line: Line | None = None
    """A style that makes the series a reference line in any kind of chart, or None for ordinary data."""
    colour: int | None = None
    """The index of the series' colour in `COLOURS`, or None to go by the series' place in the chart."""


@dataclass
class Chart:
    """One chart of a report. A chart is false if it has no points other than those of reference lines."""

    name: str
    """The key under which `figures` returns the chart."""
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    kind: Literal["lines", "steps", "points", "bars", "ranking"] = "lines"
    """How the series are drawn. "steps" are lines with no markers, and a "ranking" has horizontal bars."""
    percent: bool = False
    """Whether the y values are shares, to be shown as percentages."""
    from_zero: bool = False
    """Whether the y axis starts at 0."""
    spans: list[tuple[float, float]] = field(default_factory=list)
    """The start and the end of each period in which links were down. The chart shades these periods."""
    group: str = ""
    """The heading under which a study's page groups this chart: the varied setting on its x axis."""
    dividers: list[float] = field(default_factory=list)
    """The x values at which one session ends and the next begins, each drawn as a faint line."""
    marks: list[tuple[float, str]] = field(default_factory=list)
    """The x and the legend's text of each vertical line that marks a change in agents' values or costs."""
    warmup: float = 0.0
    """The time at which the warm-up ends, which a dotted line marks, or 0 for no line."""
    note: str = ""
    """A remark to go under the chart's title."""
    wide: bool = False
    """Whether the chart takes the page's whole width."""
    arrows: list[Arrow] = field(default_factory=list)
    """The arrows that show which way the trajectories run in a chart of a game's dynamics."""
    corners: list[tuple[float, float, str]] = field(default_factory=list)
    """The x, the y and the label of each corner of a polygon that frames the chart in place of axes."""

    def __bool__(self) -> bool:
        return any(series.x for series in self.series if not series.line)


def rounded(value: float) -> float:
    """Return a number rounded to five significant digits, which is all that a page shows."""
    return float(f"{value:.5g}")


def sample_of(rows: list[Any]) -> list[Any]:
    """Return `rows`, thinned if need be to the most points that a chart draws, keeping the first and last.

    The rows that are kept are spaced unevenly, since every n-th trade could be the first of each session.
    """
    if len(rows) <= _MOST_POINTS:
        return rows
    stride = (len(rows) - 1) / (_MOST_POINTS - 1)
    sample = []
    for index in range(_MOST_POINTS - 1):
        jitter = index * _GOLDEN_RATIO % 1
        sample.append(rows[int(stride * (index + jitter))])
    return [*sample, rows[-1]]


def series_of(name: str, points: list[tuple[Any, Any]], colour: int | None = None) -> Series:
    """Return a series of (x, y) points, or of a sample of them if there are too many to draw."""
    points = sample_of(points)
    return Series(name, [x for x, _ in points], [y for _, y in points], colour=colour)


def reference_line(name: str, levels: Iterable[Level], line: Line = "dash", colour: int = BLACK) -> Series:
    """Return a chart series that draws benchmark levels, such as an equilibrium price, as horizontal lines.

    Each of the `levels` is a first x, a last x and a y. Consecutive ones of the same height are merged.
    """

    def height(level: Level) -> float | None:
        _, _, y = level
        return rounded(y) if y else y

    points = []
    for y, neighbours in groupby(levels, height):
        starts, ends, _ = zip(*neighbours, strict=True)
        points += [(starts[0], y), (ends[-1], y)]
    return replace(series_of(name, points, colour), line=line)
