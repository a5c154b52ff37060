"""Pictures of the replicator dynamics: in a triangle, in a square, or else step by step."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from ...results.games.wording import Game, choice_text
from ..chart import COLOURS, INK, Chart, Series, short

Point = tuple[float, float]
Placing = Callable[[Sequence[float]], Point]
"""Where a mix is drawn."""

_HEIGHT = math.sqrt(3) / 2
_NOTE = "A choice spreads while it earns more than its entry's mean."
_MOST_MARKED = 20
_ARROW_AT = 4
"""A path's arrow is at this point, or at its last."""


def dynamics_charts(game: Game) -> Iterator[Chart]:
    entries = [entry for entry in game["players"] if entry["choices"][1:]]
    starts = accumulate((len(entry["choices"]) for entry in game["players"]), initial=0)
    first = {entry["name"]: start for entry, start in zip(game["players"], starts, strict=False)}
    if [len(entry["choices"]) for entry in entries] == [2, 2]:
        x, y = (first[entry["name"]] + 1 for entry in entries)
        across, up = [f"Share of {one['name']} on {choice_text(one['choices'][1])}" for one in entries]
        series, arrows = _flow(game, lambda mix: (mix[x], mix[y]))
        yield Chart(
            "dynamics", "Replicator dynamics", across, up, series, "points", note=_NOTE, arrows=arrows
        )
        return
    for entry in entries:
        has_paths = len(entry["choices"]) == 3 and game["dynamics"][1:]
        chart = (_triangle if has_paths else _by_step)(game, entry, first[entry["name"]])
        chart.note += " The other entries' shares move too." * bool(entries[1:])
        yield chart


def _mix_of(game: Game, play: dict[str, Any]) -> list[float]:
    return [
        sum(row["share"] for row in play["mix"][entry["name"]] if row["choice"] == choice)
        for entry in game["players"]
        for choice in entry["choices"]
    ]


def _by_end(game: Game, place: Callable[[list[float]], Point]) -> list[Series]:
    """One line, with gaps, for all the paths that reach each equilibrium. `place` takes a step and a mix."""
    lines: dict[int | None, Series] = {}
    for path in sorted(game["dynamics"], key=lambda path: path["reaches"] or math.inf):
        end = path["reaches"]
        name = f"To equilibrium {end}" if end else "Not settling"
        line = lines.setdefault(end, Series(name, [], [], line="solid", colour=len(lines) % INK))
        points = [*map(place, path["points"])]
        line.x += [*(short(x) for x, _ in points), short(points[-1][0])]
        line.y += [*(short(y) for _, y in points), None]
    return list(lines.values())


def _flow(game: Game, place: Placing) -> tuple[list[Series], list[tuple[float, float, float, float]]]:
    """The paths and the equilibria in which players of an entry do alike, and an arrow on each path."""
    series = _by_end(game, lambda point: place(point[1:]))
    arrows = []
    for path in game["dynamics"]:
        if len(points := path["points"][:-1][: _ARROW_AT + 1]) > 1:
            tail = place(points[-2][1:])
            head = place(points[-1][1:])
            if math.dist(tail, head) > 0.005:
                arrows.append((*map(short, tail), *map(short, head)))
    even = [
        play
        for play in game["equilibria"]
        if play["kind"] == "mixed" or not any(rows[1:] for rows in play["mix"].values())
    ]
    for name, is_reached in (("Equilibrium that paths reach", True), ("Other equilibrium", False)):
        points = [
            place(_mix_of(game, one)) for one in even[:_MOST_MARKED] if bool(one["basin"]) == is_reached
        ]
        if points:
            xs, ys = ([short(point[axis]) for point in points] for axis in (0, 1))
            series.append(Series(name, xs, ys, colour=INK if is_reached else COLOURS.index("#E69F00")))
    return series, arrows


def _triangle(game: Game, entry: dict[str, Any], first: int) -> Chart:
    series, arrows = _flow(game, lambda mix: (mix[first + 1] + mix[first + 2] / 2, _HEIGHT * mix[first + 2]))
    names = [f"All {choice_text(choice)}" for choice in entry["choices"]]
    corners = list(zip((0.0, 1.0, 0.5), (0.0, 0.0, _HEIGHT), names, strict=True))
    name = f"dynamics of {entry['name']}"
    title = f"Replicator dynamics of {entry['name']}"
    return Chart(name, title, "", "", series, "points", note=_NOTE, arrows=arrows, corners=corners)


def _by_step(game: Game, entry: dict[str, Any], first: int) -> Chart:
    """With two choices, the second's share from each start. With more, the main ones' from equal shares."""
    choices = entry["choices"]
    note = _NOTE
    if len(choices) == 2:
        label = f"Share on {choice_text(choices[1])}"
        series = _by_end(game, lambda point: (point[0], point[first + 2]))
    else:
        label = "Share"
        (steps, *shares) = zip(*game["dynamics"][0]["points"], strict=True)
        main = sorted(range(len(choices)), key=lambda at: -max(shares[first + at]))[: len(COLOURS)]
        series = [
            Series(choice_text(choices[at]), list(steps), list(shares[first + at])) for at in sorted(main)
        ]
        note += " All start with equal shares" + (
            "; the main ones are shown." if choices[len(main) :] else "."
        )
    name = f"dynamics of {entry['name']}"
    title = f"Replicator dynamics of {entry['name']}"
    return Chart(name, title, "Step", label, series, "steps", percent=True, note=note)
