"""Everything that a game's report shows."""

from pathlib import Path
from typing import Any

from ....scenarios.errors import InputError
from ...results.games import wording
from ...results.games.files import GAME, read_game
from ...results.games.wording import Game, choice_text, figure
from ...results.labels import percent
from ..cards import Card, card
from .charts import best_responses, gain_charts, is_best, learning_charts, short_labels
from .dynamics import dynamics_charts

_MOST_EQUILIBRIA = 20
_MOST_COLUMNS = 20


def game_content(folder: Path) -> dict[str, Any]:
    game = read_game(folder)
    try:
        return _content(game)
    except LookupError, TypeError, ValueError, AttributeError, StopIteration:
        cause = "this is not as `xfg game` wrote it; run that again, which repeats no finished run"
        raise InputError(cause, str(folder / GAME), 1) from None


def _content(game: Game) -> dict[str, Any]:
    outcomes = {
        "title": "Equilibria, beside the truthful market",
        **wording.outcome_table(game, _MOST_EQUILIBRIA)._asdict(),
        "note": wording.key_to_table(game, _MOST_EQUILIBRIA),
        "wide": True,
    }
    matrices = [_matrix(one) for one in game["matrices"] if len(one["against"]) <= _MOST_COLUMNS]
    return {
        "title": game["name"],
        "subtitle": wording.headline(game),
        "cards": _cards(game),
        "notes": [*wording.notes(game), *game["warnings"]],
        "lead": [],
        "answers": [outcomes, *matrices, *([_endings(game["learning"])] if game["learning"] else [])],
        "charts": [*best_responses(game), *gain_charts(game), *dynamics_charts(game), *learning_charts(game)],
    }


def _cards(game: Game) -> list[Card]:
    play = wording.foremost(game)
    truthful = game["truthful"]
    where = "in equilibrium 1" if game["equilibria"] else "at least regret"
    cards = [
        card(
            f"Efficiency {where}",
            percent(play["efficiency"]),
            f"{percent(truthful['efficiency'])} if truthful",
        ),
        card("Mean price", figure(play["mean_price"]), f"{figure(truthful['mean_price'])} if truthful"),
        card("Regret", figure(play["regret"]), f"at most {figure(play['regret_high'])}, with 95% confidence"),
    ]
    if learning := game["learning"]:
        price = f"at a mean price of {figure(learning['mean_price'])}"
        cards.append(card("Efficiency among learners", percent(learning["efficiency"]), price))
    return cards


def _matrix(matrix: dict[str, Any]) -> dict[str, Any]:
    rows = [
        [choice_text(choice), *("★ " * best + figure(payoff) for payoff, best in zip(*row, strict=True))]
        for choice, *row in zip(matrix["choices"], matrix["payoffs"], is_best(matrix), strict=True)
    ]
    param, against = short_labels(matrix["against"])
    return {
        "title": f"One player's payoff: {matrix['entry']}",
        "note": f"Its own choice is the row, and the {param} of all other players is the column. "
        "A star marks its best response.",
        "columns": ["Choice", *map(wording.value_text, against)],
        "rows": rows,
        "words": 1,
        "wide": len(against) > 4,
    }


def _endings(learning: dict[str, Any]) -> dict[str, Any]:
    return {
        "title": "Where the learners end",
        "note": f"The profile played most in the last periods, over {learning['settings']['runs']:,} run(s).",
        "columns": ["Profile", "Runs"],
        "rows": [[row["profile"], f"{row['share']:.1%}"] for row in learning["endings"]],
        "words": 1,
    }
