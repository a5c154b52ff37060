"""The last stage of a game with a `learn` section: has its Q-learners run many times, and sums them up."""

import pickle
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ....logs.files import write_csv
from ....logs.results.game_result import LEARNING
from ....logs.results.intervals import mean_interval
from ....scenarios.schema.game_file import LearnSection
from ....scenarios.topology import Floats
from ..studies.measures import Row
from ..studies.trial import Trial
from .design import GameDesign
from .learning import LearningJob, known_means, learn, learning_rules
from .run_sequence import RunSequence
from .samples import Samples
from .theory.table import Table
from .theory.table_arrays import TableArrays

_MOST_ENDINGS = 10
"""game.json lists up to this many of the strategy profiles at which Q-learners most often end a run.

learning.csv has the ending of every run.
"""


def run_learners(
    design: GameDesign, sequence: RunSequence, samples: Samples, table: Table, section: LearnSection
) -> dict[str, Any]:
    """Have Q-learners play a table in many runs, write learning.csv, and return game.json's `learning`."""
    job = _make_job(design, samples, table, section)
    work = partial(learn, pickle.dumps(job))

    def make_trial(index: int, run: int) -> Trial:
        return Trial(run, design.seed + index, work)

    def labels(index: int) -> Row:
        return {"stage": "learning", "profile": None, "cell": None, "replication": index + 1}

    curves = np.empty((len(job.measures), len(job.curve_periods), section.runs))
    endings = []
    csv_rows = []
    for index, row in enumerate(sequence.next_rows(section.runs, make_trial, labels)):
        curves[:, :, index] = [row["curves"][name] for name in job.measures]
        ending = design.profile_text(table.profile(row["favourite"]))
        endings.append(ending)
        csv_rows.append([index + 1, row["seed"], *(row[name] for name in job.measures), ending])
    write_csv(sequence.folder / LEARNING, ["run", "seed", *job.measures, "profile"], csv_rows)
    return _summary(design, section, job, curves, endings)


def _make_job(design: GameDesign, samples: Samples, table: Table, section: LearnSection) -> LearningJob:
    """Gather what a worker needs to run Q-learners: payoffs, learning rules and each profile's measures."""
    runs = [samples.runs[profile] for profile in table.profiles()]
    mean_prices = known_means(np.array([one.mean_price for one in runs]))
    efficiencies = known_means(np.array([one.efficiency for one in runs]))
    measures = [*(f"payoff_{entry.name}" for entry in design.entries), "mean_price", "efficiency"]
    figures = np.vstack([table.mean_payoffs.T, np.array([mean_prices, efficiencies], np.float64)])
    return LearningJob(TableArrays.of(table), learning_rules(section), section.periods, measures, figures)


def _summary(
    design: GameDesign, section: LearnSection, job: LearningJob, curves: Floats, endings: list[str]
) -> dict[str, Any]:
    """Return game.json's `learning`: the Q-learners' mean results, curves and commonest final profiles.

    `curves` is by measure, point and run. `endings` has the profile that each run played most at its end.
    """
    means = {}
    intervals = {}
    mean_curves = {}
    for name, by_point_and_run in zip(job.measures, curves, strict=True):
        final = by_point_and_run[-1]
        mean, low, high = mean_interval(final[~np.isnan(final)].tolist())
        means[name] = mean
        intervals[name] = [low, high]
        mean_curves[name] = known_means(by_point_and_run)

    commonest = Counter(endings).most_common(_MOST_ENDINGS)
    return {
        "payoffs": {entry.name: means[f"payoff_{entry.name}"] for entry in design.entries},
        "mean_price": means["mean_price"],
        "efficiency": means["efficiency"],
        "intervals": intervals,
        "settings": section.model_dump() | {"half_life": job.rules.half_life},
        "endings": [{"profile": text, "share": count / section.runs} for text, count in commonest],
        "curves": {"period": job.curve_periods, **mean_curves},
    }
