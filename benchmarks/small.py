"""The fixed costs of small markets, beside an earlier commit: runs, sessions and studies."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from measure import XFG, header, measure, row, write_scenario
from networks import Scenario
from release import program_at

RUNS = 300
"""So many runs of the two bidders are timed in a fresh process."""
SESSIONS = 1000
"""So many sessions of a two-link market are timed."""
MANY_SESSIONS = 1500
"""Memory is the growth from a run of `SESSIONS` to a run of this many."""
STUDY_RUNS, EARLIER_STUDY_RUNS = 10_000, 600
"""The study has this many runs of the two bidders; at the earlier commit, as many as take about as long."""
REPEATS = 3
"""Short cases give the median of this many turns."""
_POLL_SECONDS = 0.01
"""The journal of a study that is to be killed is looked at this often."""

_MECHANISMS = ("clearing", "xfg")
TWO_BIDDERS = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
    "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 1]}, "count": 2}]},
    "market": {"mechanism": "clearing"},
}
_TWO_LINKS = {
    "parallel": [
        {"id": "cheap", "from": "A", "to": "Z", "capacity": 1, "cost": 0.1},
        {"id": "dear", "from": "A", "to": "Z", "capacity": 1, "cost": 0.2},
    ],
    "in series": [{"from": "A", "to": "B", "capacity": 1}, {"from": "B", "to": "Z", "capacity": 1}],
}

_RUNS_SCRIPT = """
import sys, time
from xfg.market import run
start = time.perf_counter()
for seed in range(1, int(sys.argv[2]) + 1):
    run(sys.argv[1], seed=seed)
print(time.perf_counter() - start)
"""
_SESSIONS_SCRIPT = """
import gc, json, sys, time, tracemalloc
from xfg.agents import Strategy
from xfg.market import Market
from xfg.scenarios import InputError

class Share(Strategy):
    def bid(self, value, agent):
        return value * agent.rng.random()

def seconds(scenario):
    start = time.perf_counter()
    Market(scenario, plugins=[Share]).run()
    return time.perf_counter() - start

def held(scenario):
    gc.collect()
    tracemalloc.start()
    market = Market(scenario, plugins=[Share])
    result = market.run()
    gc.collect()
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return size

for line in sys.stdin:
    question, scenario = json.loads(line)
    try:
        answer = {"seconds": seconds, "held": held}[question](scenario)
    except InputError:
        answer = None
    print(json.dumps(answer), flush=True)
"""


class _Side(NamedTuple):
    """The commands of one commit."""

    python: list[object]
    xfg: list[object]


class _WarmProcess:
    """A process of one commit that answers questions about one scenario after another."""

    def __init__(self, side: _Side, kernels: str = "") -> None:
        command = ["env", f"XFG_KERNELS={kernels}", *map(str, side.python), "-c", _SESSIONS_SCRIPT]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(self, question: str, scenario: Scenario) -> Any:
        """Return the `seconds` or the bytes `held`, or None if this commit refuses the scenario."""
        assert self.process.stdin and self.process.stdout
        print(json.dumps([question, scenario]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def _side(commit: str | None, folder: Path) -> _Side:
    prefix = program_at(commit, folder, [])
    return _Side([*prefix, sys.executable, "-P"], [*prefix, *XFG])


def _two_links(layout: str, **market: object) -> Scenario:
    buyers = {"name": "b", "from": "A", "to": "Z", "value": {"uniform": [0, 1]}, "count": 3}
    return {
        "network": {"links": _TWO_LINKS[layout]},
        "traffic": {"buyers": [buyers]},
        "agents": [{"role": "lsp", "strategy": "Share"}],
        "market": market,
    }


def _speed_row(case: str, turns: Sequence[Sequence[float]]) -> None:
    """Print the medians of some turns, each of which has the seconds before and now."""
    before, now = map(median, zip(*turns, strict=True))
    row(case, f"{before:.2f}", f"{now:.3f}", f"{before / now:.1f}")


def _loop_seconds(side: _Side, file: Path, runs: int) -> float:
    """Return the time of so many runs in a fresh process, without its imports."""
    return measure([*side.python, "-c", _RUNS_SCRIPT, file, runs]).answer()


def _runs(sides: list[_Side], file: Path) -> None:
    turns = [[_loop_seconds(side, file, RUNS) for side in sides] for _ in range(1 + REPEATS)]
    _speed_row(f"{RUNS:,} runs of two bidders", turns[1:])


def _sessions(processes: list[_WarmProcess]) -> None:
    for mechanism in _MECHANISMS:
        for layout in _TWO_LINKS:
            scenario = _two_links(layout, mechanism=mechanism, sessions=SESSIONS)
            seeded = [scenario | {"seed": seed} for seed in range(1 + REPEATS)]
            turns = [[process.ask("seconds", one) for process in processes] for one in seeded]
            _speed_row(f"{SESSIONS:,} `{mechanism}` sessions, two links {layout}", turns[1:])


def _kilobytes_a_session(process: _WarmProcess, **market: object) -> float | None:
    few = _two_links("parallel", sessions=SESSIONS, **market)
    many = _two_links("parallel", sessions=MANY_SESSIONS, **market)
    # One is run first without being measured, so that what is loaded or prepared once does not count.
    if process.ask("seconds", few) is None:
        return None
    growth = process.ask("held", many) - process.ask("held", few)
    return growth / (MANY_SESSIONS - SESSIONS) / 1000


def _memory(processes: list[_WarmProcess], commit: str) -> None:
    header("Memory kept for each session", f"{commit}: KB", "Now: KB", "Now ÷ then")
    for words, market in (("", {}), (" with `redraw`", {"redraw": True})):
        before, now = (_kilobytes_a_session(one, mechanism="clearing", **market) for one in processes)
        assert now is not None
        if before is None:
            row(f"`clearing`{words}", "-", f"{now:.2f}", "-")
        else:
            row(f"`clearing`{words}", f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}")


def _study_command(side: _Side, study: Path, out: Path, jobs: int) -> list[object]:
    return [*side.xfg, "study", study, "--out", out, "--jobs", jobs]


def _after_a_kill(side: _Side, study: Path, whole: Path) -> str:
    """Kill a study halfway, go on with it, and say whether its tables are those in the folder `whole`."""
    out = whole.with_name(f"{whole.name}-killed")
    command = _study_command(side, study, out, 2)
    journal = out / "journal.jsonl"
    half = (whole / journal.name).stat().st_size / 2
    with subprocess.Popen(
        [*map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size >= half):
            time.sleep(_POLL_SECONDS)
        process.kill()
    kept = journal.read_bytes().count(b"\n")
    measure(command)
    same = all(
        (out / name).read_bytes() == (whole / name).read_bytes() for name in ("runs.csv", "summary.csv")
    )
    return f"{'same bytes' if same else 'DIFFER'}, from run {kept:,}"


def _study(sides: list[_Side], file: Path, folder: Path, commit: str) -> None:
    """Time the study as a whole process, and the loop without its imports."""
    header(
        "A study of tiny runs",
        "Runs",
        "In a loop: s",
        "One job ÷ that",
        "Two jobs ÷ that",
        "Killed and resumed",
    )
    for name, side, runs in zip((commit, "Now"), sides, (EARLIER_STUDY_RUNS, STUDY_RUNS), strict=True):
        study = write_scenario(folder / "tiny.yaml", {"scenario": file.name, "replications": runs})
        out = Path(tempfile.mkdtemp(prefix="study", dir=folder))
        loop = _loop_seconds(side, file, runs)
        one = measure(_study_command(side, study, out / "one", 1)).seconds
        two = measure(_study_command(side, study, out / "two", 2)).seconds
        resumed = _after_a_kill(side, study, out / "one") if side is sides[-1] else "-"
        row(name, f"{runs:,}", f"{loop:.1f}", f"{one / loop:.2f}", f"{two / loop:.2f}", resumed)


def main(folder: Path, commit: str) -> None:
    sides = [_side(commit, folder), _side(None, folder)]
    two_bidders = write_scenario(folder / "two-bidders.yaml", TWO_BIDDERS)
    header("Within one process", f"{commit}: s", "Now: s", "Times as fast")
    _runs(sides, two_bidders)
    processes = [_WarmProcess(side) for side in sides]
    _sessions(processes)
    steady = [_WarmProcess(side, "compiled") for side in sides]  # The compiler must not start meanwhile.
    _memory(steady, commit)
    for warm in (*processes, *steady):
        warm.process.communicate()
    _study(sides, two_bidders, folder, commit)
