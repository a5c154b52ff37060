"""What numba adds to a whole `xfg run`, with an empty cache of machine code and with a full one."""

import tempfile
from pathlib import Path
from statistics import median

from measure import header, measure, row, run_command, write_scenario
from networks import BUSY_LINK

_TURNS = 5
"""A run with a full cache is short, so the median of this many is taken. An empty cache gets one run."""


def scenarios(folder: Path) -> dict[str, object]:
    """Return the scenarios whose start is timed, from the smallest, by their names in the table."""
    examples: dict[str, object] = {name: name for name in ("triangle", "smith", "germany50", "backbone55")}
    return examples | {"Six million calls on one link": write_scenario(folder / "calls.yaml", BUSY_LINK)}


def main(folder: Path) -> None:
    header("A whole `xfg run`", "Empty cache: seconds", "Full cache: seconds", "Empty ÷ full")
    for name, scenario in scenarios(folder).items():
        command = run_command(scenario, folder / "run")
        empty = measure(command, cache=Path(tempfile.mkdtemp(dir=folder))).seconds
        measure(["env", "XFG_KERNELS=compiled", *command])
        full = median(measure(command).seconds for _ in range(_TURNS))
        row(name, f"{empty:.1f}", f"{full:.1f}", f"{empty / full:.1f}")
