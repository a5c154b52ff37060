"""Finds out whether a folder holds a run, failures, a game or a study, and gathers its report's content."""

from pathlib import Path

from ....scenarios.errors import InputError
from ...inspection.replaying import Playback
from ...results.failure_result import FAILURES
from ...results.game_result import GAME, holds_game
from ...results.result import RESULT, read_result
from ...results.study_result import MANIFEST, read_study
from ..chart import COLOURS, RAMP
from .failures import failures_content
from .game import game_content
from .live import live_content
from .parts import Content
from .run import run_content
from .study import study_content


def gather(folder: Path) -> Content:
    """Return everything that the report of a finished run, set of failures, game or study shows."""
    if (folder / RESULT).exists():
        result = read_result(folder)
        playback = Playback(folder)
        content = (
            live_content(result, result.live, playback) if result.live else run_content(result, playback)
        )
    elif (folder / FAILURES).exists():
        content = failures_content(folder)
    elif (folder / GAME).exists() and holds_game(folder):
        content = game_content(folder)
    elif (folder / MANIFEST).exists():
        content = study_content(read_study(folder))
    else:
        cause = f"this is not the folder of a finished run, study or game: it has no {RESULT}"
        raise InputError(cause, str(folder))
    return {**content, "colours": COLOURS, "ramp": RAMP}
