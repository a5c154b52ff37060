"""What happened: the ledger, the transaction log, its replay and audit, and results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that a run starts without the code that reads one."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
