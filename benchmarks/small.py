"""The fixed costs of small markets, beside an earlier commit: runs, sessions, start-up and studies."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from measure import XFG, header, measure, row, run_command, side_by_side, solver_command, write_scenario
from networks import Scenario, backbone
from release import program_at
from scale import SOLVERS

from xfg.scenarios import load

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
LIMIT_SECONDS = 25
"""A run that may be stuck in plain Python is stopped after this long."""
_POLL_SECONDS = 0.01
"""The journal of a study that is to be killed is looked at this often."""

_MECHANISMS = ("clearing", "xfg")
TWO_BIDDERS = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
    "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 1]}, "count": 2}]},
    "market": {"mechanism": "clearing"},
}
PLAIN_SLOW = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 4}]},
    "traffic": {"demands": [{"from": "A", "to": "B", "load": 6}]},
    "live": {"policy": "shared", "duration": 100, "events": [{"at": 1, "scale": 10000}]},
}
"""It looks tiny, but its load grows so much that it takes long in plain Python."""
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


def _empty_cache(folder: Path) -> Path:
    return Path(tempfile.mkdtemp(prefix="cache", dir=folder))


def _first_run(sides: list[_Side], folder: Path, commit: str) -> None:
    header("`xfg run smith`", "Empty cache: s", "Times as fast", "Warm: s", "The two logs")
    colds = []
    for name, side in zip((commit, "Now"), sides, strict=True):
        cold_command = run_command("smith", folder / "cold", program=side.xfg)
        colds.append(measure(cold_command, _empty_cache(folder)).seconds)
        warm_command = run_command("smith", folder / "warm", program=side.xfg)
        measure(["env", "XFG_KERNELS=compiled", *warm_command])  # This fills the side's own cache.
        warm = median(measure(warm_command).seconds for _ in range(REPEATS))
        logs = {(folder / run / "transactions.jsonl").read_bytes() for run in ("cold", "warm")}
        verdict = "same bytes" if len(logs) == 1 else "DIFFER"
        row(name, f"{colds[-1]:.2f}", f"{colds[0] / colds[-1]:.1f}", f"{warm:.2f}", verdict)


def _limited_seconds(command: Sequence[object]) -> float:
    """Return the time of a whole process, or infinity if it had to be stopped."""
    start = time.perf_counter()
    try:
        subprocess.run([*map(str, command)], check=True, capture_output=True, timeout=LIMIT_SECONDS)
    except subprocess.TimeoutExpired:
        return float("inf")
    return time.perf_counter() - start


def _shown(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds < float("inf") else f"over {LIMIT_SECONDS} s"


def _plain_slow(sides: list[_Side], folder: Path, commit: str) -> None:
    file = write_scenario(folder / "plain-slow.yaml", PLAIN_SLOW)
    old, chosen = (run_command(file, folder / "slow", program=side.xfg) for side in sides)
    compiled = ["env", "XFG_KERNELS=compiled", *chosen]
    before = _limited_seconds(old)
    plain = _limited_seconds(["env", "XFG_KERNELS=plain", *chosen])
    cold = [measure(command, _empty_cache(folder)).seconds for command in (compiled, chosen)]
    measure(compiled)  # This fills the side's own cache.
    warm = [
        found.seconds for found in side_by_side({"compiled": compiled, "chosen": chosen}, REPEATS).values()
    ]
    header("A tiny market with many calls", commit, "Plain", "Compiled", "As it chooses", "÷ the better")
    for cache, (forced, free) in {"Warm cache": warm, "Empty cache": cold}.items():
        row(cache, *map(_shown, (before, plain, forced, free)), f"{free / min(plain, forced):.2f}")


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


def _backbone(sides: list[_Side], folder: Path, commit: str) -> None:
    scenario = backbone(55)
    # Links are written out, so that no method spends its time on the generator.
    scenario["network"] = load(scenario).to_dict()["network"]
    file = write_scenario(folder / "backbone55.yaml", scenario)
    markets = {
        name: run_command(file, folder / "backbone", "market.mechanism=clearing", program=side.xfg)
        for name, side in zip((commit, "Now"), sides, strict=True)
    }
    for command in markets.values():
        measure(command)  # This fills the side's own cache.
    found = side_by_side({**markets, **{name: solver_command(file, name) for name in SOLVERS}}, REPEATS)
    solver = min(SOLVERS, key=lambda name: found[name].seconds)
    fastest = found[solver].seconds
    header("`clearing` on backbone55", "Seconds", f"÷ the fastest solver ({solver}, {fastest:.2f} s)")
    for name in markets:
        row(name, f"{found[name].seconds:.2f}", f"{found[name].seconds / fastest:.2f}")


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
    _first_run(sides, folder, commit)
    _plain_slow(sides, folder, commit)
    _study(sides, two_bidders, folder, commit)
    _backbone(sides, folder, commit)
