"""The content of a study's report: its summary tables, and a chart of each measure."""

from ...results.study_result import StudyResult, headline, summary_tables
from ..charts.study import study_charts
from .parts import Content, section


def study_content(study: StudyResult) -> Content:
    """Return everything that a study's report shows."""
    notes = []
    if study.failed:
        notes.append(f"{study.failed:,} run(s) failed and are left out; runs.csv says why.")
    return {
        "title": study.name,
        "subtitle": headline(study),
        "cards": [],
        "notes": notes + study.warnings,
        "lead": [],
        "answers": [section(title, table, wide=True) for title, table in summary_tables(study).items()],
        "charts": study_charts(study),
    }
