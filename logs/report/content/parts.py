"""The plain data of which a report is made, and which the page's scripts and matplotlib both read."""

from typing import Any

from ...results.formatting import TextTable
from ...results.result import Result

Content = dict[str, Any]
"""Everything that a report shows, or some of it, by key.

- `title` and `subtitle` head the page, `cards` hold its main figures, and `notes` its advice and warnings.
- `answers` are its tables, `lead` the charts that come first, and `charts` the others.
- `run` is what the replay of a run's log needs.
- A planner's page also has `maps` of utilisation, and the cards, notes and answers of its `market`.
- A live run's page also has a `timeline` of incidents for its `lead` charts, and may end with its `plan`.
- `colours` and `ramp` are the colours of series and of maps.
"""

Card = dict[str, str]
"""One of the main figures at the top of a report: its `label`, its `value` and a `note` under it."""

Section = dict[str, Any]
"""One of a report's tables, with its `title`, `columns` and `rows`.

It may also have a `note`; `words`, the number of columns that hold words; `wide`, to take the page's whole
width; and `empty`, the text to show if there are no rows.
"""


def card(label: str, value: str, note: str) -> Card:
    return {"label": label, "value": value, "note": note}


def section(title: str, table: TextTable, **options: Any) -> Section:
    """Return a table as a section of a report. The `options` are its `note` and whether it is `wide`."""
    return {"title": title, **table._asdict(), **options}


def advice_notes(result: Result) -> list[str]:
    """Return a run's advice on why its efficiency is low, as a list of one note for a report, or of none."""
    return [result.advice] if result.advice else []
