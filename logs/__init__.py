"""Read, audit and report what happened in a run, a study or a game.

- `ledger.py` records who holds what, and `money/` who pays and gains what.
- `journal/` writes and reads the transaction log.
- `inspection/` replays a log, audits it, compares two logs and explains an outcome.
- `results/` has the stored results and their summaries. To add a column to a run's tables, start at
  `results/tables.py`.
- `report/` makes the web page and the figures.
"""

from typing import TYPE_CHECKING

from .lazy_names import on_first_use

if TYPE_CHECKING:
    from .inspection.comparing import diff
    from .inspection.explaining import explain
    from .inspection.replaying import Replay, replay
    from .journal.events import AuditError
    from .report.outputs import figures, write_report
    from .results.result import Result, read_result
    from .results.study_result import StudyResult, read_study

__all__ = [
    "AuditError",
    "Replay",
    "Result",
    "StudyResult",
    "diff",
    "explain",
    "figures",
    "read_result",
    "read_study",
    "replay",
    "write_report",
]

_MODULE_OF = {
    "AuditError": "journal.events",
    "Replay": "inspection.replaying",
    "Result": "results.result",
    "StudyResult": "results.study_result",
    "diff": "inspection.comparing",
    "explain": "inspection.explaining",
    "figures": "report.outputs",
    "read_result": "results.result",
    "read_study": "results.study_result",
    "replay": "inspection.replaying",
    "write_report": "report.outputs",
}
"""The module that defines each public name, relative to this package."""

# Names are imported on first use, so that a run starts without loading the code that reads runs.
__getattr__ = on_first_use(__name__, _MODULE_OF)


def __dir__() -> list[str]:
    return __all__
