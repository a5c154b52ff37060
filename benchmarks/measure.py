"""Times whole processes, and prints tables."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

HERE = Path(__file__).parent
XFG = [str(Path(sys.executable).with_name("xfg"))]

_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def answer(self) -> Any:
        return json.loads(self.output)


def measure(command: Sequence[object], cache: Path | None = None) -> Measurement:
    """Run a command, and return its time, memory and output. `cache` is a folder for its machine code.

    A child inherits its parent's peak memory, so it is started from a small process of its own.
    """
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)],
        capture_output=True,
        text=True,
        env={**os.environ, "NUMBA_CACHE_DIR": str(cache)} if cache else None,
    )
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak = done.stderr.split()[-2:]
    return Measurement(
        float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10), done.stdout
    )


def side_by_side(commands: dict[str, Sequence[object]], repeats: int) -> dict[str, Measurement]:
    """Measure each command's median time. The commands take turns, so that a busy spell hits them alike."""
    turns = [{name: measure(command) for name, command in commands.items()} for _ in range(repeats)]
    return {
        name: turns[-1][name]._replace(seconds=median(turn[name].seconds for turn in turns))
        for name in commands
    }


def run_command(scenario: object, out: Path, *settings: str, program: Sequence[object] = XFG) -> list[object]:
    return [
        *program,
        "run",
        scenario,
        "--out",
        out,
        "--force",
        *(part for text in settings for part in ("--set", text)),
    ]


def solver_command(scenario: Path, method: str) -> list[object]:
    return [sys.executable, HERE / "arc_flow.py", scenario, method]


def write_scenario(path: Path, scenario: dict[str, Any]) -> Path:
    path.write_text(json.dumps(scenario))
    return path


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
