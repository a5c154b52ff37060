"""What happened: the ledger, the transaction log, its replay and audit, and results."""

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

_HOMES = {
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

__getattr__ = on_first_use(__name__, _HOMES)
"""So that a run starts without the code that reads one."""


def __dir__() -> list[str]:
    return __all__
