"""Numbers a game's runs, and has workers do them, or reads back the results that are already stored."""

from collections.abc import Callable, Iterable, Iterator

from ....agents.faults import AgentError
from ....logs.results.study_result import JOURNAL
from ....scenarios.errors import InputError
from ..studies.measures import Row
from ..studies.runner import Runner
from ..studies.trial import Trial

_IDENTIFYING_COLUMNS = ("stage", "profile", "replication")
"""The columns in which a stored run must match the run that a resumed game asks for under its number.

Another machine's rounding may have led the game to other strategy profiles.
"""


class RunSequence:
    """All of a game's runs, numbered from 1 in the order in which its stages ask for them.

    What a stage asks for follows from earlier results alone. So a game resumes by starting over: it asks for
    the same runs under the same numbers, and the finished ones are read from the journal.
    """

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.folder = runner.store.folder
        self.run_count = 0
        """The number of runs that have been asked for so far."""

    def next_rows(
        self, count: int, make_trial: Callable[[int, int], Trial], labels: Callable[[int], Row]
    ) -> Iterator[Row]:
        """Do the game's next `count` runs, unless they are stored, and yield their results in order.

        `make_trial(index, run)` and `labels(index)` take a run's index among these, from 0, and give its
        trial and its identifying columns. Raises `AgentError` as soon as a run fails.
        """
        first = self.run_count + 1
        runs = range(first, first + count)
        self.run_count += count

        def trials(missing: Iterable[int]) -> Iterator[Trial]:
            return (make_trial(run - first, run) for run in missing)

        def all_labels(trial: Trial) -> Row:
            return {"run": trial.run, "seed": trial.seed, **labels(trial.run - first)}

        for row in self._runner.complete(runs, trials, all_labels):
            _require_success(row)
        for index, row in enumerate(self._runner.store.rows(runs)):
            self._require_expected(row, labels(index))
            yield row

    def _require_expected(self, row: Row, labels: Row) -> None:
        """Refuse a stored row that is not the run which these labels describe."""
        if any(row[column] != value for column, value in labels.items() if column in _IDENTIFYING_COLUMNS):
            cause = f"run {row['run']} is not the one that this game now needs; give --force to start afresh"
            raise InputError(cause, str(self.folder / JOURNAL))


def _require_success(row: Row) -> None:
    if row["status"] == "ok":
        return
    which = f"run {row['run']}, seed {row['seed']}"
    if row["profile"]:  # A run of learners has none.
        which += f", {row['profile']}"
    raise AgentError(f"{row['error']}\nThat was in {which}. A game needs every run, so it stops here.")
