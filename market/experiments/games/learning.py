"""A game's `learn` section: its checks, and one run of its Q-learners as a worker does it."""

import pickle
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....scenarios import limits
from ....scenarios.experiments.game import Game
from ....scenarios.schema.game_file import LearnSection
from ....scenarios.streams import derive_seed
from ....scenarios.topology import Floats
from ..studies.measures import Row
from .theory.profiles import profile_count, rival_counts
from .theory.q_learning import LearningRules, QLearners, play, state_count
from .theory.table_arrays import TableArrays

_AVERAGED_PERIODS = 1000
"""Each point of a learning curve is a mean over this many periods, which evens out cycles in the play."""
_MOST_CURVE_POINTS = 50
"""A learning curve has at most this many points, since the journal stores them for every run."""
_HALF_LIVES_PER_RUN = 20
"""By default the chance of exploring halves this many times in a run, which leaves a millionth of it."""
_MOST_FINAL_EXPLORING = 0.01
"""A game warns if its Q-learners' chance of a random move is still over this at the end of a run."""


def learning_rules(section: LearnSection) -> LearningRules:
    """Return the rules that a game's `learn` section sets, with the default half-life filled in."""
    return LearningRules(
        rate=section.rate,
        discount=section.discount,
        explore=section.explore,
        half_life=section.half_life or section.periods / _HALF_LIVES_PER_RUN,
        memory=section.memory,
        in_turn=section.moves == "in-turn",
        hope=section.hope,
        informed=section.informed,
    )


def check_learning(game: Game, choice_counts: list[int]) -> Iterator[str]:
    """Refuse learners that would not fit in memory, and yield any warnings about the `learn` section."""
    section = game.spec.learn
    if not section:
        return
    rules = learning_rules(section)
    players = [entry.count for entry in game.entries]
    most_choices = max(choice_counts)
    most_rival_cases = max(
        profile_count(rival_counts(players, entry), choice_counts) for entry in range(len(players))
    )
    q_values_each = state_count(most_rival_cases, most_choices, rules) * most_choices

    # The largest array is either the Q-values, or `TableArrays.row_of`.
    all_q_values = sum(players) * q_values_each
    size = max(all_q_values, profile_count(players, choice_counts) * sum(choice_counts))
    if size > limits.Q_VALUES:
        cure = "fewer choices or players"
        if size == all_q_values and section.memory:
            cure += ", or `memory: 0`"
        cause = (
            f"learn: the learners would keep {size:,} numbers; the limit is {limits.Q_VALUES:,}. Give {cure}"
        )
        raise game.document.fault(("learn",), cause)

    if section.half_life and not section.explore:
        yield game.document.message_at(
            ("learn", "half_life"), "learn.half_life has no effect, as explore is 0"
        )

    final_exploring = section.explore * 0.5 ** (section.periods / rules.half_life)
    if final_exploring > _MOST_FINAL_EXPLORING:
        cause = f"learn: {final_exploring:.0%} of the last moves still explore"
        yield game.document.message_at(("learn",), f"{cause}; give more periods, or a shorter half_life")

    periods_per_move = sum(players) if rules.in_turn else 1
    if section.memory and q_values_each * periods_per_move > section.periods:
        cause = f"learn: each learner has {q_values_each:,} Q-values, which is more than it has moves"
        yield game.document.message_at(("learn",), f"{cause}; give more periods, or `memory: 0`")


class LearningJob(NamedTuple):
    """All that a worker needs for one run of a game's Q-learners, apart from the seed."""

    table: TableArrays
    rules: LearningRules
    periods: int
    """The number of periods that a run lasts."""
    measures: list[str]
    """The names of the measures that are followed as the learners play, such as `efficiency`."""
    figures: Floats
    """The value of each measure in each profile, by measure and profile number, or NaN where it has none."""

    @property
    def curve_periods(self) -> list[int]:
        """The evenly spaced periods at which a learning curve is sampled. The last one ends the run."""
        count = min(_MOST_CURVE_POINTS, max(1, self.periods // _AVERAGED_PERIODS))
        return [self.periods * point // count for point in range(1, count + 1)]


def learn(packed: bytes, seed: int) -> Row:
    """Do one run of Q-learners for a pickled `LearningJob`, and return its row.

    The row has each measure's final mean, their `curves`, and as `favourite` the number of the profile that
    was played most at the end.
    """
    job: LearningJob = pickle.loads(packed)
    learners = QLearners.at_start(job.table, job.rules, derive_seed(seed, "learning"))
    stops = job.curve_periods

    # For each point of the curves, this gets the profiles that were played in the periods just before it.
    profiles = np.zeros((len(stops), min(_AVERAGED_PERIODS, job.periods)), np.int64)
    periods_played = 0
    for point, stop in enumerate(stops):
        play(learners, job.table, job.rules, stop - periods_played, profiles[point])
        periods_played = stop

    curves = {
        name: known_means(by_profile[profiles])
        for name, by_profile in zip(job.measures, job.figures, strict=True)
    }
    final_means = {name: curve[-1] for name, curve in curves.items()}
    favourite = int(np.bincount(profiles[-1]).argmax())
    return {**final_means, "curves": curves, "favourite": favourite}


def known_means(figures: Floats) -> list[float | None]:
    """Return the mean of each row, leaving out NaN. A row that is all NaN gives None."""
    is_known = ~np.isnan(figures)
    sums = np.where(is_known, figures, 0.0).sum(axis=-1).tolist()
    counts = is_known.sum(axis=-1).tolist()
    return [total / count if count else None for total, count in zip(sums, counts, strict=True)]
