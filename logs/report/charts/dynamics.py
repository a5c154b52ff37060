"""The charts of a game's replicator dynamics, in which a choice spreads while it earns more than the mean.

An entry is a group of players who have the same choices. Two entries of two choices each are drawn in a
square, and an entry of three choices in a triangle. Any other entry's shares are drawn step by step.

A mix lists the share of every choice of every entry, in order. Each point of a path in game.json is a step's
number followed by a mix.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...results.game_summary import Game, Play, choice_text
from ..chart import BLACK, COLOURS, ORANGE, Arrow, Chart, Series, rounded

_Point = tuple[float, float]
_Projection = Callable[[Sequence[float]], _Point]
"""A function from the shares of players on each of a game's choices to an x and a y on a chart."""

_TRIANGLE_HEIGHT = math.sqrt(3) / 2
_NOTE = "A choice spreads while it earns more than its entry's mean."
_MOST_MARKED = 20
"""The most equilibria that a chart marks, to keep it readable."""
_ARROW_AT = 4
"""The index of the point on a trajectory of a game's dynamics at which its arrowhead is drawn.

It is early, where the trajectories still lie apart.
"""
_SHORTEST_ARROW = 0.005
"""The shortest step of a charted trajectory that gets an arrow. Rounding could sway a shorter one."""


def dynamics_charts(game: Game) -> Iterator[Chart]:
    """Yield the charts of a game's replicator dynamics, for the player groups that have several choices."""
    offset_of = {}
    offset = 0
    for entry in game["players"]:
        offset_of[entry["name"]] = offset
        offset += len(entry["choices"])

    entries = [entry for entry in game["players"] if len(entry["choices"]) > 1]
    if [len(entry["choices"]) for entry in entries] == [2, 2]:
        yield _square_chart(game, entries, offset_of)
        return
    for entry in entries:
        if len(entry["choices"]) == 3 and len(game["dynamics"]) > 1:
            chart = _triangle_chart(game, entry, offset_of[entry["name"]])
        else:
            chart = _step_chart(game, entry, offset_of[entry["name"]])
        if len(entries) > 1:
            chart.note += " The other entries' shares move too."
        yield chart


def _square_chart(game: Game, entries: list[dict[str, Any]], offset_of: dict[str, int]) -> Chart:
    """Return a chart of the replicator dynamics of two player groups (`entries`) with two choices each.

    Each axis is the share of one group that takes its second choice. `offset_of` gives where each group's
    shares start in the list of all groups' shares, by the group's name.
    """
    x_index, y_index = (offset_of[entry["name"]] + 1 for entry in entries)
    x_label, y_label = (
        f"Share of {entry['name']} on {choice_text(entry['choices'][1])}" for entry in entries
    )

    def project(mix: Sequence[float]) -> _Point:
        return mix[x_index], mix[y_index]

    series = _phase_series(game, project)
    arrows = _arrows(game, project)
    return Chart(
        "dynamics", "Replicator dynamics", x_label, y_label, series, "points", note=_NOTE, arrows=arrows
    )


def _triangle_chart(game: Game, entry: dict[str, Any], offset: int) -> Chart:
    """Return a triangular chart of the replicator dynamics of a player group (`entry`) with three choices.

    The group's shares start at index `offset` in the list of all groups' shares.
    """

    def project(mix: Sequence[float]) -> _Point:
        second = mix[offset + 1]
        third = mix[offset + 2]
        return second + third / 2, _TRIANGLE_HEIGHT * third

    left, right, top = (f"All {choice_text(choice)}" for choice in entry["choices"])
    return Chart(
        name=f"dynamics of {entry['name']}",
        title=f"Replicator dynamics of {entry['name']}",
        x_label="",
        y_label="",
        series=_phase_series(game, project),
        kind="points",
        note=_NOTE,
        arrows=_arrows(game, project),
        corners=[(0.0, 0.0, left), (1.0, 0.0, right), (0.5, _TRIANGLE_HEIGHT, top)],
    )


def _step_chart(game: Game, entry: dict[str, Any], offset: int) -> Chart:
    """Return a chart of the share of a player group (`entry`) on each choice, by step of the dynamics.

    With two choices, the chart has the second's share on every trajectory. With more, it has the main
    choices' shares on the trajectory that starts from equal shares. The group's shares start at index
    `offset` in the list of all groups' shares.
    """
    choices = entry["choices"]
    if len(choices) == 2:
        y_label = f"Share on {choice_text(choices[1])}"
        series = _path_series(game, lambda step, mix: (step, mix[offset + 1]))
        note = _NOTE
    else:
        y_label = "Share"
        steps, *shares = zip(*game["dynamics"][0]["points"], strict=True)
        by_peak = sorted(range(len(choices)), key=lambda index: -max(shares[offset + index]))
        shown = sorted(by_peak[: len(COLOURS)])
        series = [
            Series(choice_text(choices[index]), list(steps), list(shares[offset + index])) for index in shown
        ]
        ending = "; the main ones are shown." if len(shown) < len(choices) else "."
        note = f"{_NOTE} All start with equal shares{ending}"

    name = f"dynamics of {entry['name']}"
    title = f"Replicator dynamics of {entry['name']}"
    return Chart(name, title, "Step", y_label, series, "steps", percent=True, note=note)


def _path_series(game: Game, place: Callable[[float, Sequence[float]], _Point]) -> list[Series]:
    """Return the trajectories of a game's dynamics as chart series, one for each equilibrium they reach.

    Those that reach none share a further series. `place` gives a point's x and y from the step's number and
    the shares of players on each choice.
    """
    lines: dict[int | None, Series] = {}
    for path in sorted(game["dynamics"], key=lambda path: path["reaches"] or math.inf):
        equilibrium = path["reaches"]
        if equilibrium not in lines:
            name = f"To equilibrium {equilibrium}" if equilibrium else "Not settling"
            colour = len(lines) % BLACK  # Black, the last colour, is kept for equilibria.
            lines[equilibrium] = Series(name, [], [], line="solid", colour=colour)

        points = [place(step, mix) for step, *mix in path["points"]]
        xs = [rounded(x) for x, _ in points]
        ys = [rounded(y) for _, y in points]
        # A last point with no y leaves a gap before the next path.
        lines[equilibrium].x += [*xs, xs[-1]]
        lines[equilibrium].y += [*ys, None]
    return list(lines.values())


def _phase_series(game: Game, project: _Projection) -> list[Series]:
    """Return a phase diagram's series: a game's replicator trajectories, and its symmetric equilibria."""
    series = _path_series(game, lambda _step, mix: project(mix))
    symmetric = [play for play in game["equilibria"] if _is_symmetric(play)][:_MOST_MARKED]
    reached = [play for play in symmetric if play["basin"]]
    unreached = [play for play in symmetric if not play["basin"]]
    for name, plays, colour in (
        ("Equilibrium that paths reach", reached, BLACK),
        ("Other equilibrium", unreached, ORANGE),
    ):
        if points := [project(_mix_of(game, play)) for play in plays]:
            xs = [rounded(x) for x, _ in points]
            ys = [rounded(y) for _, y in points]
            series.append(Series(name, xs, ys, colour=colour))
    return series


def _is_symmetric(equilibrium: Play) -> bool:
    """Return whether, in each of a game's player groups, all take the same choice or randomise alike."""
    return equilibrium["kind"] == "mixed" or all(len(rows) <= 1 for rows in equilibrium["mix"].values())


def _mix_of(game: Game, play: Play) -> list[float]:
    """Return the share of each player group on each of its choices in an outcome `play`, as one flat list.

    The order is that of the shares in a point of the game's dynamics.
    """
    return [
        sum(row["share"] for row in play["mix"][entry["name"]] if row["choice"] == choice)
        for entry in game["players"]
        for choice in entry["choices"]
    ]


def _arrows(game: Game, project: _Projection) -> list[Arrow]:
    """Return an arrow near the start of each trajectory of a game's dynamics that visibly moves there."""
    arrows = []
    for path in game["dynamics"]:
        # A path's last point may only repeat where it has come to rest.
        mixes = [mix for _step, *mix in path["points"][:-1][: _ARROW_AT + 1]]
        if len(mixes) < 2:
            continue
        tail = project(mixes[-2])
        head = project(mixes[-1])
        if math.dist(tail, head) > _SHORTEST_ARROW:
            arrows.append((rounded(tail[0]), rounded(tail[1]), rounded(head[0]), rounded(head[1])))
    return arrows
