"""The content of a game's report: its equilibria, payoff matrices, dynamics and learners."""

from pathlib import Path
from typing import Any

from ....scenarios.errors import InputError
from ...results.formatting import optional_amount, percent
from ...results.game_result import GAME, read_game
from ...results.game_summary import (
    Game,
    choice_text,
    headline,
    leading_play,
    notes,
    outcome_legend,
    outcome_table,
    value_text,
)
from ..charts.dynamics import dynamics_charts
from ..charts.game import best_response_charts, best_responses, choice_axis, deviation_charts, learning_charts
from .parts import Card, Content, Section, card, section

_MOST_EQUILIBRIA = 20
"""The most equilibria that the page's table shows. equilibria.csv has them all."""
_MOST_MATRIX_COLUMNS = 20
"""The most columns, one for each choice of the rivals, in a payoff matrix that a report shows.

A larger matrix could not be read, and is left out.
"""
_MOST_NARROW_COLUMNS = 4
"""The most columns of payoffs that a report's payoff matrix can have without taking the page's width."""


def game_content(folder: Path) -> Content:
    """Return everything that a game's report shows, or raise `InputError` if game.json is damaged."""
    game = read_game(folder)
    try:
        return _content(game)
    except LookupError, TypeError, ValueError, AttributeError, StopIteration:
        cause = "this is not as `xfg game` wrote it; run that again, which repeats no finished run"
        raise InputError(cause, str(folder / GAME), 1) from None


def _content(game: Game) -> Content:
    outcomes = outcome_table(game, _MOST_EQUILIBRIA)
    legend = outcome_legend(game, _MOST_EQUILIBRIA)
    sections = [section("Equilibria, beside the truthful market", outcomes, note=legend, wide=True)]
    for matrix in game["matrices"]:
        if len(matrix["against"]) <= _MOST_MATRIX_COLUMNS:
            sections.append(_matrix_section(matrix))
    if game["learning"]:
        sections.append(_endings_section(game["learning"]))

    return {
        "title": game["name"],
        "subtitle": headline(game),
        "cards": _cards(game),
        "notes": [*notes(game), *game["warnings"]],
        "lead": [],
        "answers": sections,
        "charts": [
            *best_response_charts(game),
            *deviation_charts(game),
            *dynamics_charts(game),
            *learning_charts(game),
        ],
    }


def _cards(game: Game) -> list[Card]:
    """Return a game report's headline figures: the first equilibrium's efficiency, mean price and regret.

    With no equilibrium, they are those of the profile of least regret. If players also learned by repeated
    play, the efficiency that they reached is added.
    """
    play = leading_play(game)
    where = "in equilibrium 1" if game["equilibria"] else "at least regret"
    truthful_efficiency = percent(game["truthful"]["efficiency"])
    truthful_price = optional_amount(game["truthful"]["mean_price"])
    most_regret = optional_amount(play["regret_high"])
    cards = [
        card(f"Efficiency {where}", percent(play["efficiency"]), f"{truthful_efficiency} if truthful"),
        card("Mean price", optional_amount(play["mean_price"]), f"{truthful_price} if truthful"),
        card("Regret", optional_amount(play["regret"]), f"at most {most_regret}, with 95% confidence"),
    ]
    if learning := game["learning"]:
        price = f"at a mean price of {optional_amount(learning['mean_price'])}"
        cards.append(card("Efficiency among learners", percent(learning["efficiency"]), price))
    return cards


def _matrix_section(matrix: dict[str, Any]) -> Section:
    """Return the table of one player's payoff for each choice, against rivals who all choose alike."""
    rows = []
    for choice, payoffs, are_best in zip(
        matrix["choices"], matrix["payoffs"], best_responses(matrix), strict=True
    ):
        row = [choice_text(choice)]
        for payoff, is_best in zip(payoffs, are_best, strict=True):
            star = "★ " if is_best else ""
            row.append(star + optional_amount(payoff))
        rows.append(row)

    rivals = choice_axis(matrix["against"])
    return {
        "title": f"One player's payoff: {matrix['entry']}",
        "note": f"Its own choice is the row, and the {rivals.name} of all other players is the column. "
        "A star marks its best response.",
        "columns": ["Choice", *map(value_text, rivals.values)],
        "rows": rows,
        "words": 1,
        "wide": len(rivals.values) > _MOST_NARROW_COLUMNS,
    }


def _endings_section(learning: dict[str, Any]) -> Section:
    """Return a report's table of the strategy profiles on which a game's learning players most often end."""
    return {
        "title": "Where the learners end",
        "note": f"The profile played most in the last periods, over {learning['settings']['runs']:,} run(s).",
        "columns": ["Profile", "Runs"],
        "rows": [[ending["profile"], f"{ending['share']:.1%}"] for ending in learning["endings"]],
        "words": 1,
    }
