"""The fixed costs of small markets: the time of runs, sessions and studies, and the memory of sessions."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from checkouts import WarmProcess
from measure import XFG, header, measure, row, write_scenario
from networks import TWO_BIDDERS, Scenario

RUNS = 300
"""This many runs of the two bidders are timed in a fresh process, which takes about a second."""
SESSIONS = 1000
"""This many sessions of a two-link market are timed, which takes about a second."""
MANY_SESSIONS = 1500
"""Memory is measured as the growth from a run of `SESSIONS` sessions to a run of this many."""
STUDY_RUNS = 10_000
"""The study has this many runs of the two bidders, so that starting its workers hardly counts."""
REPEATS = 3
"""Short cases give the median of this many turns, after one that does not count."""
_POLL_SECONDS = 0.01
"""The journal of a study that is to be killed is looked at this often."""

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
    answer = {"seconds": seconds, "held": held}[question](scenario)
    print(json.dumps(answer), flush=True)
"""


def _two_links(layout: str, **market: object) -> Scenario:
    buyers = {"name": "b", "from": "A", "to": "Z", "value": {"uniform": [0, 1]}, "count": 3}
    return {
        "network": {"links": _TWO_LINKS[layout]},
        "traffic": {"buyers": [buyers]},
        "agents": [{"role": "lsp", "strategy": "Share"}],
        "market": market,
    }


def _loop_seconds(file: Path, runs: int) -> float:
    """Return the time that a fresh process takes for some runs of a scenario, without its imports."""
    return measure([sys.executable, "-P", "-c", _RUNS_SCRIPT, file, runs]).answer()


def _times(process: WarmProcess, two_bidders: Path) -> None:
    header("Within one process", "Seconds", "Milliseconds each")
    turns = [_loop_seconds(two_bidders, RUNS) for _ in range(1 + REPEATS)]
    seconds = median(turns[1:])
    row(f"{RUNS:,} runs of two bidders", f"{seconds:.2f}", f"{1000 * seconds / RUNS:.1f}")

    for mechanism in ("clearing", "xfg"):
        for layout in _TWO_LINKS:
            scenario = _two_links(layout, mechanism=mechanism, sessions=SESSIONS)
            turns = [process.ask("seconds", scenario | {"seed": seed}) for seed in range(1 + REPEATS)]
            seconds = median(turns[1:])
            name = f"{SESSIONS:,} `{mechanism}` sessions, two links {layout}"
            row(name, f"{seconds:.2f}", f"{1000 * seconds / SESSIONS:.1f}")


def _memory(process: WarmProcess) -> None:
    header("Memory kept for each session", "KB")
    for name, redraw in (("`clearing`", False), ("`clearing` with `redraw`", True)):
        few = _two_links("parallel", mechanism="clearing", sessions=SESSIONS, redraw=redraw)
        many = _two_links("parallel", mechanism="clearing", sessions=MANY_SESSIONS, redraw=redraw)
        # One is run first without being measured, so that what is loaded or prepared once does not count.
        process.ask("seconds", few)
        growth = process.ask("held", many) - process.ask("held", few)
        row(name, f"{growth / (MANY_SESSIONS - SESSIONS) / 1000:.2f}")


def _study_command(study: Path, out: Path, jobs: int) -> list[object]:
    return [*XFG, "study", study, "--out", out, "--jobs", jobs]


def _after_a_kill(study: Path, whole: Path) -> str:
    """Kill a study halfway, go on with it, and say whether its tables are those in the folder `whole`."""
    out = whole.with_name(f"{whole.name}-killed")
    command = _study_command(study, out, 2)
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


def _study(scenario: Path, folder: Path) -> None:
    """Time a study as a whole process, beside a loop over the same runs without its imports."""
    study = write_scenario(folder / "tiny.yaml", {"scenario": scenario.name, "replications": STUDY_RUNS})
    loop = _loop_seconds(scenario, STUDY_RUNS)
    one_job = measure(_study_command(study, folder / "one-job", 1)).seconds
    two_jobs = measure(_study_command(study, folder / "two-jobs", 2)).seconds
    resumed = _after_a_kill(study, folder / "one-job")
    header("Runs in a study", "In a loop: s", "One job ÷ that", "Two jobs ÷ that", "Killed and resumed")
    row(f"{STUDY_RUNS:,}", f"{loop:.1f}", f"{one_job / loop:.2f}", f"{two_jobs / loop:.2f}", resumed)


def main(folder: Path) -> None:
    two_bidders = write_scenario(folder / "two-bidders.yaml", TWO_BIDDERS)
    with WarmProcess(_SESSIONS_SCRIPT, folder) as process:
        _times(process, two_bidders)
        _memory(process)
    _study(two_bidders, folder)
