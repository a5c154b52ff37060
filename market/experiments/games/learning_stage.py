"""Has a game's learners run, and sums up what they did."""

import pickle
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ....logs.files import write_csv
from ....logs.results.games.files import LEARNING
from ....logs.results.intervals import mean_interval
from ....scenarios.schema.game_file import LearnSection
from ..studies.trial import Trial
from .design import Design
from .learning import Course, known_means, learn, rules_of
from .samples import Roster, Samples
from .theory.learners import Board
from .theory.table import Table

_FAVOURITES = 10
"""So many of the profiles at which runs end are listed."""


def learned(
    design: Design, roster: Roster, samples: Samples, table: Table, section: LearnSection
) -> dict[str, Any]:
    """Write learning.csv, and return game.json's `learning`."""
    names = [*(f"payoff_{entry.name}" for entry in design.entries), "mean_price", "efficiency"]
    runs = [samples.runs[profile] for profile in table.profiles()]
    of_market = [known_means(np.array([getattr(one, name) for one in runs])) for name in names[-2:]]
    figures = np.vstack([table.mean_payoffs.T, np.array(of_market, np.float64)])
    course = Course(Board.of(table), rules_of(section), section.periods, names, figures)
    work = partial(learn, pickle.dumps(course))
    rows = roster.rows(
        section.runs,
        lambda place, run: Trial(run, design.seed + place, work),
        lambda place: {"stage": "learning", "profile": None, "cell": None, "replication": place + 1},
    )
    curves = np.empty((len(names), len(course.stops), section.runs))
    lines = []
    for index, row in enumerate(rows):
        curves[:, :, index] = [row["curves"][name] for name in names]
        favourite = design.text_of(table.profile(row["favourite"]))
        lines.append([index + 1, row["seed"], *(row[name] for name in names), favourite])
    write_csv(roster.folder / LEARNING, ["run", "seed", *names, "profile"], lines)
    intervals = {
        name: mean_interval(own[-1][~np.isnan(own[-1])].tolist())
        for name, own in zip(names, curves, strict=True)
    }
    favourites = Counter(line[-1] for line in lines).most_common(_FAVOURITES)
    return {
        "payoffs": {entry.name: intervals[f"payoff_{entry.name}"][0] for entry in design.entries},
        "mean_price": intervals["mean_price"][0],
        "efficiency": intervals["efficiency"][0],
        "intervals": {name: list(ends) for name, (_, *ends) in intervals.items()},
        "settings": section.model_dump() | {"half_life": course.rules.half_life},
        "endings": [{"profile": text, "share": count / section.runs} for text, count in favourites],
        "curves": {"period": course.stops, **dict(zip(names, map(known_means, curves), strict=True))},
    }
