"""The charts of a game's best responses, of the gains from deviating, and of how learning players fare."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...results.formatting import lower_first
from ...results.game_summary import Game, Play, choice_text, leading_play, value_text
from ..chart import BLACK, VERMILION, Chart, Series, reference_line, rounded

_PAYOFF_ROUNDING = 1e-7
"""How close two payoffs must be to tie for the best response, as a share of the largest payoff."""
_MOST_NAMED_CHOICES = 16
"""The most non-numeric choices on the axis of a chart of a player's gains from deviating.

If there are more, the chart shows those that gain most.
"""
_MOST_STARTING_CHOICES = 4
"""The most series in a chart of gains from leaving an equilibrium, which has one per choice played in it."""


class ChoiceAxis(NamedTuple):
    """A game's choices as the axis of a chart, or as the headings of a table."""

    name: str
    """The axis's title: the strategy parameters in which a game's choices differ, or else "choice"."""
    values: list[Any]
    """The label of each of a game's choices along the axis.

    It is a parameter's value if the choices differ in just one numeric parameter, and otherwise a text.
    """

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.values[0], str)


def choice_axis(choices: list[Any]) -> ChoiceAxis:
    """Return an axis that labels a game's choices briefly, by just the parameters in which they differ."""
    first = choices[0] if isinstance(choices[0], dict) else {}
    params = [param for param in first if any(choice[param] != first[param] for choice in choices)]
    if not params:
        return ChoiceAxis("choice", [choice_text(choice) for choice in choices])
    if len(params) == 1:
        values = [choice[params[0]] for choice in choices]
        if all(type(value) in (int, float) for value in values):
            return ChoiceAxis(params[0], values)
    texts = [", ".join(value_text(choice[param]) for param in params) for choice in choices]
    return ChoiceAxis(" and ".join(params), texts)


def best_responses(matrix: dict[str, Any]) -> list[list[bool]]:
    """Return whether each row of a payoff matrix is a best response to each column, by row and column."""
    rows = matrix["payoffs"]
    slack = _PAYOFF_ROUNDING * max(abs(payoff) for row in rows for payoff in row)
    thresholds = [max(column) - slack for column in zip(*rows, strict=True)]
    return [[payoff >= least for payoff, least in zip(row, thresholds, strict=True)] for row in rows]


def best_response_charts(game: Game) -> Iterator[Chart]:
    """Yield, for each of a game's player groups, a chart of a player's best response to its rivals' choice.

    A group gets none unless its choices, and its rivals', each differ in just one numeric parameter.
    """
    for matrix in game["matrices"]:
        own = choice_axis(matrix["choices"])
        rivals = choice_axis(matrix["against"])
        if not (own.is_numeric and rivals.is_numeric):
            continue

        responses = Series("Best response", [], [])
        for own_value, are_best in zip(own.values, best_responses(matrix), strict=True):
            for rival_value, is_best in zip(rivals.values, are_best, strict=True):
                if is_best:
                    responses.x.append(rival_value)
                    responses.y.append(own_value)
        series = [responses]
        if own.name == rivals.name:
            # A best response on this diagonal is a symmetric equilibrium.
            ends = [min(rivals.values), max(rivals.values)]
            series.append(Series("The same as theirs", ends, ends, line="dot", colour=BLACK))

        yield Chart(
            name=f"best responses of {matrix['entry']}",
            title=f"Best responses: {matrix['entry']}",
            x_label=f"The {rivals.name} of all other players",
            y_label=f"Its best {own.name}",
            series=series,
            kind="points",
        )


def deviation_charts(game: Game) -> Iterator[Chart]:
    """Yield, for each player group, a chart of what one player gains by leaving a game's first equilibrium.

    If no equilibrium was found, the gains are those from leaving the profile of least regret.
    """
    play_name = "equilibrium 1" if game["equilibria"] else "the profile of least regret"
    for entry in game["players"]:
        responses = [response for response in game["responses"] if response["entry"] == entry["name"]]
        responses = responses[:_MOST_STARTING_CHOICES]
        axes = [choice_axis([row["choice"] for row in response["choices"]]) for response in responses]
        yield Chart(
            name=f"gains of {entry['name']}",
            title=f"Gain by another choice: {entry['name']}",
            x_label=axes[-1].name.capitalize(),
            y_label="Gain",
            series=[_gain_series(response, axis) for response, axis in zip(responses, axes, strict=True)],
            kind="lines" if axes[0].is_numeric else "points",
            note=f"Against {play_name}, on fresh seeds, with 95% intervals.",
        )


def _gain_series(response: dict[str, Any], axis: ChoiceAxis) -> Series:
    """Return a chart series of what a player gains by switching from its equilibrium choice to each other."""
    points = list(zip(axis.values, response["choices"], strict=True))
    if not axis.is_numeric and len(points) > _MOST_NAMED_CHOICES:
        points.sort(key=lambda point: -point[1]["gain"])
        points = points[:_MOST_NAMED_CHOICES]
    gains = [rounded(row["gain"]) for _, row in points]
    margins = [rounded(row["margin"]) for _, row in points]
    name = f"From {choice_text(response['from'][0])}"
    return Series(name, [x for x, _ in points], gains, margins if any(margins) else None)


def learning_charts(game: Game) -> Iterator[Chart]:
    """Yield charts of payoffs, price and efficiency by period, as a game's players learn by repeated play.

    Lines mark the levels in the first equilibrium (or the profile of least regret) and under collusion.
    """
    learning = game["learning"]
    if not learning:
        return
    curves = learning["curves"]
    periods = curves["period"]
    equilibrium_name = "Equilibrium 1" if game["equilibria"] else "Least regret"
    labels = {f"payoff_{name}": f"Payoff of {name}" for name in learning["payoffs"]}
    labels |= {"mean_price": "Mean price", "efficiency": "Efficiency"}

    for measure, label in labels.items():
        points = [(x, rounded(y)) for x, y in zip(periods, curves[measure], strict=True) if y is not None]
        series = [Series("Learners", [x for x, _ in points], [y for _, y in points])]
        equilibrium_level = _measure_of(leading_play(game), measure)
        if equilibrium_level is not None:
            series.append(reference_line(equilibrium_name, [(0, periods[-1], equilibrium_level)]))
        cartel_level = _measure_of(game["cartel"], measure)
        if cartel_level is not None:
            series.append(reference_line("Cartel", [(0, periods[-1], cartel_level)], "dot", VERMILION))

        if points:
            title = f"Learning: {lower_first(label)}"
            yield Chart(
                f"learning {measure}", title, "Period", label, series, percent=measure == "efficiency"
            )


def _measure_of(play: Play, measure: str) -> float | None:
    """Return one figure of a game's outcome `play`: its `mean_price`, its `efficiency` or a payoff.

    The measure `payoff_NAME` stands for the payoff of the player group NAME.
    """
    if measure.startswith("payoff_"):
        return play["payoffs"][measure.removeprefix("payoff_")]
    return play[measure]
