"""A game's best responses and learning curves."""

from collections.abc import Iterator
from typing import Any

from ...results.games.wording import Game, choice_text, foremost, value_text
from ..chart import INK, Chart, Series, reference, short

_ROUNDING = 1e-7
_MOST_NAMES = 16
"""Of more choices than this that are not numbers, a chart shows those that gain most."""
_MOST_STANDPOINTS = 4


def short_labels(choices: list[Any]) -> tuple[str, list[Any]]:
    """What the choices differ in, and for each its number there, if that is one; or else a text."""
    first = choices[0] if isinstance(choices[0], dict) else {}
    params = [key for key in first if any(one[key] != first[key] for one in choices)]
    if len(params) == 1 and all(type(one[params[0]]) in (int, float) for one in choices):
        return params[0], [one[params[0]] for one in choices]
    if params:
        return " and ".join(params), [", ".join(value_text(one[key]) for key in params) for one in choices]
    return "choice", [*map(choice_text, choices)]


def is_best(matrix: dict[str, Any]) -> list[list[bool]]:
    """By row and column: whether no other row earns more."""
    rows = matrix["payoffs"]
    slack = _ROUNDING * max(abs(payoff) for row in rows for payoff in row)
    tops = [max(column) - slack for column in zip(*rows, strict=True)]
    return [[payoff >= top for payoff, top in zip(row, tops, strict=True)] for row in rows]


def best_responses(game: Game) -> Iterator[Chart]:
    """For each entry whose choices, and whose rivals', are numbers."""
    for matrix in game["matrices"]:
        name = matrix["entry"]
        (param, own), (other, theirs) = short_labels(matrix["choices"]), short_labels(matrix["against"])
        if isinstance(own[0], str) or isinstance(theirs[0], str):
            continue
        points = [
            (x, y)
            for y, row in zip(own, is_best(matrix), strict=True)
            for x, best in zip(theirs, row, strict=True)
            if best
        ]
        series = [Series("Best response", [x for x, _ in points], [y for _, y in points])]
        if param == other:
            ends = [min(theirs), max(theirs)]
            series.append(Series("The same as theirs", ends, ends, line="dot", colour=INK))
        labels = f"The {other} of all other players", f"Its best {param}"
        yield Chart(f"best responses of {name}", f"Best responses: {name}", *labels, series, "points")


def gain_charts(game: Game) -> Iterator[Chart]:
    """For each entry, what one player gains by leaving the first equilibrium."""
    play = "equilibrium 1" if game["equilibria"] else "the profile of least regret"
    for entry in game["players"]:
        series = []
        param = ""
        for view in [one for one in game["responses"] if one["entry"] == entry["name"]][:_MOST_STANDPOINTS]:
            param, labels = short_labels([row["choice"] for row in view["choices"]])
            rows = list(zip(labels, view["choices"], strict=True))
            if isinstance(labels[0], str) and rows[_MOST_NAMES:]:
                rows = sorted(rows, key=lambda pair: -pair[1]["gain"])[:_MOST_NAMES]
            gains, margins = ([short(row[key]) for _, row in rows] for key in ("gain", "margin"))
            name = f"From {choice_text(view['from'][0])}"
            series.append(Series(name, [x for x, _ in rows], gains, margins if any(margins) else None))
        yield Chart(
            f"gains of {entry['name']}",
            f"Gain by another choice: {entry['name']}",
            param.capitalize(),
            "Gain",
            series,
            "points" if isinstance(series[0].x[0], str) else "lines",
            note=f"Against {play}, on fresh seeds, with 95% intervals.",
        )


def learning_charts(game: Game) -> Iterator[Chart]:
    """Each measure's mean over all runs, between the equilibrium's and the cartel's."""
    if not (learning := game["learning"]):
        return
    curves = learning["curves"]
    periods = learning["curves"]["period"]
    marks = {
        "Equilibrium 1" if game["equilibria"] else "Least regret": foremost(game),
        "Cartel": game["cartel"],
    }
    measures = {f"payoff_{name}": (f"Payoff of {name}", name) for name in learning["payoffs"]}
    measures |= {"mean_price": ("Mean price", None), "efficiency": ("Efficiency", None)}
    for measure, (label, entry) in measures.items():
        points = [(x, short(y)) for x, y in zip(periods, curves[measure], strict=True) if y is not None]
        series = [Series("Learners", [x for x, _ in points], [y for _, y in points])]
        for (name, play), line, colour in zip(marks.items(), ("dash", "dot"), (INK, 1), strict=True):
            if (level := play["payoffs"][entry] if entry else play[measure]) is not None:
                series.append(reference(name, [(0, periods[-1], level)], line, colour))
        title = f"Learning: {label[0].lower()}{label[1:]}"
        if points:
            yield Chart(
                f"learning {measure}", title, "Period", label, series, percent=measure == "efficiency"
            )
