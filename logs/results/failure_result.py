"""What `xfg failures` ends with."""

from pathlib import Path
from typing import Any

import orjson

from ...scenarios.errors import InputError
from .result_fields import Rows
from .study_result import JOURNAL

FAILURES, BEFORE = "failures.csv", "before"
MEASURES = ("revenue_before", "revenue_broken", "revenue_after", "bound_after")
_COSTS = ("cost_before", "cost_after")
"""Sets of failures from before version 0.3 lack these."""
COLUMNS = ("failed", *MEASURES, "cut_off", "hardest_hit", "run", *_COSTS)


def loss_of(row: dict[str, Any]) -> float:
    """As a share of the revenue before."""
    return 1 - row["revenue_after"] / row["revenue_before"] if row["revenue_before"] else 0.0


def read_failures(folder: Path) -> Rows:
    """Those that ran, worst first."""
    try:
        rows = {row["run"]: row for row in map(orjson.loads, (folder / JOURNAL).read_bytes().splitlines())}
        ran = [dict.fromkeys(_COSTS) | row for row in rows.values() if row["status"] == "ok"]
        good = [{key: row[key] for key in COLUMNS} for row in ran]
        return sorted(good, key=lambda row: (-round(loss_of(row), 9), row["run"]))
    except (OSError, orjson.JSONDecodeError, KeyError, TypeError):
        raise InputError(
            "this is not as `xfg failures` wrote it; run that again with --force", str(folder / JOURNAL)
        ) from None


def failure_table(rows: Rows, most: int) -> tuple[list[str], list[list[str]]]:
    def share(row: dict[str, Any], key: str) -> str:
        return f"{row[key] / row['revenue_before']:.2%}" if row["revenue_before"] else "-"

    cells = [
        [
            row["failed"],
            "; ".join(filter(None, (row["cut_off"] and f"cut off: {row['cut_off']}", row["hardest_hit"])))
            or "none",
            *(share(row, key) for key in MEASURES[1:]),
        ]
        for row in rows[:most]
    ]
    return ["Failed", "Demands hit hardest", "Left at once", "After trading", "Bound"], cells
