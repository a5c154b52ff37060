"""This checkout beside an earlier commit: time, efficiency, and whether the trades are the same."""

import json
import subprocess
import sys
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from measure import HERE, XFG, header, measure, row, run_command, side_by_side, write_scenario
from networks import backbone, mixed, scale_free, sndlib, without_direct_demand

from xfg.logs import read_result

BEFORE = "636493f"
"""The commit of release 0.3."""
_PACKAGES = ("agents", "logs", "market", "scenarios")
_MECHANISMS = ("xfg", "clearing")
_SECONDS, _MOST_REPEATS = 14, 9
"""Each side runs for about so long, and at least once."""
_TERMS = ("kind", "from", "to", "class", "route", "bandwidth")


def program_at(commit: str | None, folder: Path, command: list[str] = XFG) -> list[object]:
    """A command that imports `xfg` from a commit, or from this checkout. Both start alike."""
    package = folder / (commit or "checkout") / "xfg"
    package.mkdir(parents=True, exist_ok=True)
    if commit:
        archive = subprocess.check_output(["git", "archive", commit, *_PACKAGES], cwd=HERE.parent)
        subprocess.run(["tar", "-x"], input=archive, cwd=package, check=True)
    else:
        subprocess.run(["cp", "-Rp", *_PACKAGES, package], cwd=HERE.parent, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
    return ["env", f"PYTHONPATH={package.parent}", *command]


class WarmProcess:
    """Runs a script at a commit, or in this checkout. The script answers each line of JSON with one."""

    def __init__(self, commit: str | None, folder: Path, script: str) -> None:
        command = program_at(commit, folder, ["XFG_KERNELS=compiled", sys.executable, "-P", "-c", script])
        self._process: Any = subprocess.Popen(
            [*map(str, command)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def ask(self, *case: object) -> Any:
        print(json.dumps(case), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def close(self) -> None:
        self._process.communicate()


def _trades(folder: Path) -> Iterator[list[Any]]:
    with (folder / "transactions.jsonl").open() as log:
        for event in map(json.loads, log):
            if event["event"] == "trade":
                yield [event[key] for key in _TERMS]


def _first_difference(before: Path, after: Path) -> str:
    pairs = enumerate(zip_longest(_trades(before), _trades(after)), 1)
    return next((f"part at {round:,}" for round, (old, new) in pairs if old != new), "same")


def _networks(folder: Path) -> list[Path]:
    germany50 = sndlib("germany50", 500, 5)
    scenarios = {
        "polska": sndlib("polska", 195, 0.13),
        "germany50": germany50,
        "germany50-sparse": without_direct_demand(germany50),
        "germany50-mixed": mixed(germany50),
        "backbone55": backbone(55),
        "backbone110": backbone(110),
        "scale-free500": scale_free(500),
    }
    return [write_scenario(folder / f"{name}.yaml", scenario) for name, scenario in scenarios.items()]


def main(folder: Path, commit: str, files: list[Path]) -> None:
    programs = {"before": program_at(commit, folder), "after": program_at(None, folder)}
    header("Network", "Mechanism", f"{commit}, seconds", "Time ÷ that", "Gain in efficiency", "Trades")
    for file in files or _networks(folder):
        for mechanism in _MECHANISMS:
            commands = {
                side: run_command(file, folder / side, f"market.mechanism={mechanism}", program=program)
                for side, program in programs.items()
            }
            warming = max(measure(command).seconds for command in commands.values())
            repeats = max(1, min(_MOST_REPEATS, round(_SECONDS / warming)))
            before, after = (found.seconds for found in side_by_side(commands, repeats).values())
            old, new = (read_result(folder / side) for side in programs)
            gain = (new.revenue - new.cost - old.revenue + old.cost) / old.bound
            trades = _first_difference(*(folder / side for side in programs))
            row(file.stem, mechanism, f"{before:.2f}", f"{after / before:.2f}", f"{gain:+.4%}", trades)
