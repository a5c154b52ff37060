"""Names the files in a game's folder, and reads the game's findings back."""

from pathlib import Path
from typing import Any

from ...scenarios.errors import InputError
from ..files import read_versioned
from .study_result import read_manifest

VERSION = 1
"""The version of the format of game.json that this release writes."""
GAME = "game.json"
"""The file that holds a game's findings. Its presence marks a finished game."""
PAYOFFS = "payoffs.csv"
"""The name of the CSV file of a game's payoffs, with a row for each choice in each strategy profile."""
EQUILIBRIA = "equilibria.csv"
"""The name of the CSV file of a game's equilibria, with a row for each choice played in each one."""
LEARNING = "learning.csv"
"""The name of the CSV file with a row for each run in which a game's players learn by repeated play."""
NFG = "game.nfg"
"""The file that holds a game's payoff table in Gambit's format."""
GAME_OUTPUTS = (GAME, PAYOFFS, EQUILIBRIA, LEARNING, NFG)
"""The files that only a game writes, beside those that it shares with a study."""


def holds_game(folder: Path) -> bool:
    """Return whether a folder's study.json is that of a game.

    In any other folder, a file named like one of the `GAME_OUTPUTS` is the user's own.
    """
    try:
        return "game" in read_manifest(folder)
    except InputError:
        return False


def read_game(folder: Path) -> dict[str, Any]:
    """Return the content of game.json in a game's folder, or raise `InputError` if it cannot be used."""
    return read_versioned(folder / GAME, "game", VERSION, ("name", "players", "equilibria", "truthful"))
