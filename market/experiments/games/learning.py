"""A game's `learn` section: its checks, and one run of its learners."""

import pickle
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....scenarios import limits
from ....scenarios.chance.streams import derive
from ....scenarios.games.game import Game
from ....scenarios.schema.game_file import LearnSection
from ....scenarios.topology import Floats
from ..studies.measures import Row
from .theory.learners import Board, Learners, Rules, play, state_count
from .theory.profiles import profile_count

LAST_PERIODS = 1000
"""A run's figures are means over so many."""
_MOST_POINTS = 50
"""Those of a learning curve."""
_HALF_LIVES = 20
"""By default a run lasts so many."""
_RESTLESS = 0.01
"""A chance of exploring that is over this at the end is warned of."""


def rules_of(learn: LearnSection) -> Rules:
    half_life = learn.half_life or learn.periods / _HALF_LIVES
    in_turn = learn.moves == "in-turn"
    return Rules(
        learn.rate,
        learn.discount,
        learn.explore,
        half_life,
        learn.memory,
        in_turn,
        learn.hope,
        learn.informed,
    )


def check_learning(game: Game, choices: list[int]) -> Iterator[str]:
    """Refuse learners that would not fit in memory, and yield any warnings."""
    if not (learn := game.spec.learn):
        return
    rules = rules_of(learn)
    players = [entry.count for entry in game.entries]
    fewer = [[count - (at == entry) for at, count in enumerate(players)] for entry in range(len(players))]
    states = state_count(max(profile_count(rivals, choices) for rivals in fewer), max(choices), rules)
    values = sum(players) * states * max(choices)
    size = max(values, profile_count(players, choices) * sum(choices))
    if size > limits.Q_VALUES:
        cure = "fewer choices or players" + (", or `memory: 0`" if size == values and learn.memory else "")
        cause = (
            f"learn: the learners would keep {size:,} numbers; the limit is {limits.Q_VALUES:,}. Give {cure}"
        )
        raise game.document.fault(("learn",), cause)
    if learn.half_life and not learn.explore:
        yield game.document.remark(("learn", "half_life"), "learn.half_life has no effect, as explore is 0")
    if (last := learn.explore * 0.5 ** (learn.periods / rules.half_life)) > _RESTLESS:
        cause = (
            f"learn: {last:.0%} of the last moves still explore; give more periods, or a shorter half_life"
        )
        yield game.document.remark(("learn",), cause)
    if states * max(choices) * (sum(players) if rules.in_turn else 1) > learn.periods and learn.memory:
        cause = f"learn: each learner has {states * max(choices):,} Q-values, which is more than it has moves"
        yield game.document.remark(("learn",), f"{cause}; give more periods, or `memory: 0`")


class Course(NamedTuple):
    """All that a worker needs."""

    board: Board
    rules: Rules
    periods: int
    names: list[str]
    figures: Floats
    """For each of those measures, by profile; NaN where it has none."""

    @property
    def stops(self) -> list[int]:
        """The periods after which a curve has its points."""
        count = min(_MOST_POINTS, max(1, self.periods // LAST_PERIODS))
        return [self.periods * point // count for point in range(1, count + 1)]


def learn(packed: bytes, seed: int) -> Row:
    """`packed` is a pickled `Course`. The row has the profile that was played most at the end."""
    course: Course = pickle.loads(packed)
    learners = Learners.at_start(course.board, course.rules, derive(seed, "learning"))
    stops = course.stops
    paths = np.zeros((len(stops), min(LAST_PERIODS, course.periods)), np.int64)
    for path, start, stop in zip(paths, [0, *stops], stops, strict=False):
        play(learners, course.board, course.rules, stop - start, path)
    curves = {name: known_means(own[paths]) for name, own in zip(course.names, course.figures, strict=True)}
    last = {name: curve[-1] for name, curve in curves.items()}
    return {**last, "curves": curves, "favourite": int(np.bincount(paths[-1]).argmax())}


def known_means(figures: Floats) -> list[float | None]:
    """Along the last axis, of those that are not NaN. None if all are."""
    is_known = ~np.isnan(figures)
    sums = np.where(is_known, figures, 0.0).sum(axis=-1)
    counts = is_known.sum(axis=-1)
    return [
        total / count if count else None for total, count in zip(sums.tolist(), counts.tolist(), strict=True)
    ]
