"""Puts what a game found into sentences and tables, for the terminal and the report.

An entry is a set of players who have the same choices. A play says which choices each entry's players take,
and what follows: an equilibrium is one, and so is the cartel. docs/reference/games.md describes game.json.
"""

from collections.abc import Iterator
from typing import Any

import orjson

from ...scenarios.policies import POLICIES
from ...scenarios.text.non_finite import tagged
from .formatting import TextTable, amount, optional_amount, percent

Game = dict[str, Any]
"""A game's findings, as stored in game.json: its players, equilibria, payoff matrices and dynamics."""
Play = dict[str, Any]
"""One outcome of a game, such as an equilibrium, as game.json stores it.

It has the players' choices (`mix`), and the payoffs, efficiency and mean price that follow.
"""

_MOST_EQUILIBRIA = 8
"""The most equilibria that the terminal shows, so that the summary fits a screen."""
_MOST_CHOICES = 4
"""The most choices that a table's cell names for one player group in a game's outcome."""
_MOST_PAYOFF_COLUMNS = 4
"""The most player groups for which a game's table of outcomes has a payoff column each.

With more groups it has none, as it would be too wide.
"""
_WIDEST_PLAY = 40
"""The most characters for the players' choices in a row of the terminal's table of a game's outcomes.

If any row needs more, the choices of all rows are listed above the table.
"""
_OTHER_PLAYS = {
    "Least regret": "least_regret",
    "Truthful": "truthful",
    "Cartel": "cartel",
    "Learners": "learning",
}
"""The benchmark outcomes that a game's table lists after its equilibria: each game.json key, by row title."""


def choice_text(label: str | dict[str, Any]) -> str:
    """Return a game player's choice of strategy in words, given its name or its varied parameters' values."""
    if isinstance(label, str):
        return label
    return ", ".join(f"{key} {value_text(value)}" for key, value in label.items())


def value_text(value: Any) -> str:
    """Return a parameter's value as text: a float without rounding noise, and any list or mapping as JSON."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, str):
        return value
    return orjson.dumps(tagged(value)).decode()


def _play_text(play: Play) -> str:
    """Return in words which choices each group of players takes in a game's outcome `play`."""
    mix = play["mix"]
    texts = []
    for entry_name, shares in mix.items():
        text = _entry_mix_text(shares)
        texts.append(f"{entry_name}: {text}" if len(mix) > 1 else text)
    return "; ".join(texts)


def _entry_mix_text(shares: list[dict[str, Any]]) -> str:
    """Return in words how one group of a game's players divides among its choices, the commonest first.

    If there are several, each comes with its number of players or its probability.
    """
    texts = []
    for row in sorted(shares, key=lambda row: -row["share"]):
        text = choice_text(row["choice"])
        if len(shares) > 1:
            weight = f"{row['players']} ×" if "players" in row else f"{100 * row['share']:.3g}%"
            text = f"{weight} {text}"
        texts.append(text)
    if len(texts) > _MOST_CHOICES:
        texts[_MOST_CHOICES:] = [f"{len(texts) - _MOST_CHOICES} more"]
    return " + ".join(texts)


def leading_play(game: Game) -> Play:
    """Return a game's first equilibrium, or the pure profile of least regret if none was found."""
    return game["equilibria"][0] if game["equilibria"] else game["least_regret"]


def headline(game: Game) -> str:
    """Return a line that gives a game's size, and how many equilibria were found."""
    players = sum(len(entry["players"]) for entry in game["players"])
    size = f"{players:,} player(s), {game['profiles']:,} profile(s), {game['replications']:,} seed(s) each"
    kinds = [equilibrium["kind"] for equilibrium in game["equilibria"]]
    if not kinds:
        return f"{size}; no equilibrium was found"
    return f"{size}; {kinds.count('pure'):,} pure and {kinds.count('mixed'):,} mixed equilibria"


def outcome_table(game: Game, most: int) -> TextTable:
    """Return the table of a game's first `most` equilibria, followed by benchmark outcomes.

    The benchmarks are those that the game has of: the profile of least regret, truthful bidding, collusion
    (the cartel), and where learning players end.
    """
    entry_names = [entry["name"] for entry in game["players"]]
    if len(entry_names) > _MOST_PAYOFF_COLUMNS:
        entry_names = []
    plays = {f"Equilibrium {number}": play for number, play in enumerate(game["equilibria"][:most], 1)}
    plays |= {title: game[key] for title, key in _OTHER_PLAYS.items() if game[key]}

    payoff_headings = [f"Payoff of {name}" if len(entry_names) > 1 else "Payoff" for name in entry_names]
    columns = ["", "Play", *payoff_headings, "Efficiency", "Price", "Regret", "At most", "Basin"]
    rows = [[title, *_play_cells(play, entry_names)] for title, play in plays.items()]
    return TextTable(columns, rows, words=2)


def _play_cells(play: Play, entry_names: list[str]) -> list[str]:
    """Return the texts of one game outcome's table row, such as its choices, payoffs, efficiency and regret.

    `entry_names` are the player groups whose payoffs are shown. A figure that the outcome lacks is blank.
    """
    cells = [_play_text(play) if "mix" in play else ""]
    cells += [optional_amount(play["payoffs"][name]) for name in entry_names]
    cells += [percent(play["efficiency"]), optional_amount(play["mean_price"])]
    cells += [optional_amount(play[key]) if key in play else "" for key in ("regret", "regret_high")]
    cells.append(f"{play['basin']:.0%}" if "basin" in play else "")
    return cells


def outcome_legend(game: Game, most: int) -> str:
    """Return the sentences that explain the columns of `outcome_table`, and count the equilibria left out."""
    legend = (
        f"Regret is the most that one player gains by another choice, on {game['fresh_seeds']:,} fresh "
        "seeds, with its 95% upper limit. Basin is the share of starts from which the dynamics lead there. "
        "Of the stable ones, the least risky comes first."
    )
    if policy := POLICIES.get(game.get("policy", "")):  # Games that were stored by release 0.5 lack the key.
        legend += (
            " Payoffs are for a unit of time. Efficiency is the share of the fluid bound, which calls that "
            "come at random may not reach at any prices: compare it with the truthful row."
        )
        if not policy.has_lsps:
            legend += f" Price is that of trades in LSPs, which the {policy.name} policy does not have."
    left_out = len(game["equilibria"]) - most
    if left_out > 0:
        legend += f" equilibria.csv has {left_out:,} more."
    return legend


def notes(game: Game) -> Iterator[str]:
    """Yield caveats on a game's findings, such as that no equilibrium was found or that a deviation pays."""
    play = leading_play(game)
    if game["equilibria"]:
        if play["deviation"] and play["deviation"]["low"] > 0:
            yield _deviation_note(game, play)
        settling_share = sum(equilibrium["basin"] for equilibrium in game["equilibria"])
        if settling_share < 0.5:
            yield "From most starts the dynamics do not settle: players who adapt would keep changing."
    else:
        yield "No equilibrium was found, so the pure profile of least regret is given instead."

    for entry in game["players"]:
        yield from _parameter_notes(entry, play["mix"][entry["name"]])
    if not game["has_settled"]:
        yield "The best responses were still moving when refining stopped; a narrower range may settle them."
    if not game["has_nfg"]:
        yield "There is no game.nfg: with every player listed apart, this game would be too large."


def _deviation_note(game: Game, equilibrium: Play) -> str:
    """Return a warning that, on fresh seeds, a player gains by leaving a game's first equilibrium.

    It also says why the payoff table missed that: it is too noisy, or it lacks the better choice.
    """
    deviation = equilibrium["deviation"]
    entry = next(entry for entry in game["players"] if entry["name"] == deviation["entry"])
    if deviation["choice"] in entry["choices"]:
        cause = "The table is too noisy to show that; give more replications."
    else:
        cause = "The table lacks that choice."
    return (
        f"On fresh seeds, a player of {deviation['entry']} gains {amount(equilibrium['regret'])} by leaving "
        f"equilibrium 1 for {choice_text(deviation['choice'])}. {cause}"
    )


def _parameter_notes(entry: dict[str, Any], mix: list[dict[str, Any]]) -> Iterator[str]:
    """Yield notes on the strategy parameters of a game's player group `entry`.

    They say to what step each parameter's range was searched, and warn if the choices played (`mix`) all take
    the lowest or highest value on offer, unless that is 0.
    """
    choices = entry["choices"]
    if not isinstance(choices[0], dict):
        return  # The choices have names, not parameters.
    name = entry["name"]
    for param in choices[0]:
        values = [choice[param] for choice in choices]
        if refined := entry["ranges"].get(param):
            values += refined["between"]
            yield f"The {param} of {name} is refined to steps of {refined['step']:.3g} near that play."

        # Of just two values, any choice is at an end.
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 2:
            for which, end in (("lowest", min(values)), ("highest", max(values))):
                if end != 0 and all(row["choice"][param] == end for row in mix):
                    yield f"{name} takes the {which} {param} on offer, and may want to go further."


def summarise_game(game: Game) -> Iterator[Any]:
    """Yield the lines and the table that `xfg game` prints."""
    from .terminal_text import table

    yield f"{game['name']}: {headline(game)}."
    columns, rows, words = outcome_table(game, _MOST_EQUILIBRIA)
    if max(len(play) for _, play, *_ in rows) > _WIDEST_PLAY:
        # List the plays above the table, and drop their column.
        yield "\n" + "\n".join(f"{title:<15}{play}" for title, play, *_ in rows if play)
        columns = [columns[0], *columns[2:]]
        rows = [[title, *figures] for title, _, *figures in rows]
        words -= 1
    yield table(columns, rows, words)
    yield "\n" + "\n".join([outcome_legend(game, _MOST_EQUILIBRIA), *notes(game)])
