"""The cost of machine code beside an earlier commit: in a warm process, at start-up, and with no cache."""

import tempfile
from pathlib import Path
from statistics import median

from measure import header, measure, row, run_command, side_by_side, write_scenario
from networks import long_haul
from release import WarmProcess, program_at
from small import TWO_BIDDERS

BEFORE = "be31c2a"
"""This commit loaded and called machine code by itself, without numba."""
_TURNS = 5
_SECONDS = 20
"""A case gets no further turn once it has taken this long."""
_FIRST_RUNS = 3
_PLAIN_SLOW = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 4}]},
    "traffic": {"demands": [{"from": "A", "to": "B", "load": 6}]},
    "live": {"policy": "shared", "duration": 100, "events": [{"at": 1, "scale": 10000}]},
}
"""It looks tiny, but its load grows so much that it takes long in plain Python."""

_TIMED = """
import json, sys, time, warnings
import numpy as np
from xfg.market import parallel_env, run
from xfg.scenarios import load
warnings.simplefilter("ignore")
for line in sys.stdin:
    scenario, changes, learner, seeds = json.loads(line)
    scenario = load(scenario, set=changes)
    env = learner and parallel_env(scenario, [learner])
    start = time.perf_counter()
    for seed in seeds:
        if env:
            env.reset(seed=seed)
            while env.agents:
                env.step({learner: np.array([0.3, 0.3], np.float32)})
        else:
            run(scenario, seed=seed)
    print(json.dumps(time.perf_counter() - start), flush=True)
"""
"""It answers with the seconds that a run, or a learner's episode, takes for all the seeds."""

Case = tuple[object, dict[str, object], str | None, int]
"""A scenario, the changes to it, the name of a learner, and how many runs make a turn."""


def _cases(files: list[Path]) -> dict[str, Case]:
    networks = {file.stem: str(file) for file in files} or {"long-haul, 750 nodes": long_haul(750)}
    cases: dict[str, Case] = {}
    for name, network in {"backbone55": "backbone55", **networks}.items():
        for mechanism in ("xfg", "clearing"):
            cases[f"`{mechanism}` on {name}"] = network, {"market.mechanism": mechanism}, None, 1
    zip_traders = {"market.mechanism": "double-auction", "agents": [{"strategy": "zip"}]}
    return cases | {
        "The exchange: smith, 20 runs": ("smith", {}, None, 20),
        "The exchange: smith, a duration of 10,000": ("smith", {"market.params.duration": 1e4}, None, 1),
        "The exchange: `zip` on polska, 3 runs": ("polska", zip_traders, None, 3),
        "200 runs of two bidders": (TWO_BIDDERS, {}, None, 200),
        "A learner in smith, 5 episodes": ("smith", {}, "b1", 5),
        "A spot market on polska": ("polska", {"live": {"policy": "spot", "duration": 300}}, None, 1),
        "Six million calls on one link": (_PLAIN_SLOW, {}, None, 1),
    }


def _warm(folder: Path, commit: str, files: list[Path]) -> None:
    """Two warm processes take turns. The first turn of each case loads or compiles, and does not count."""
    sides = [WarmProcess(one, folder, _TIMED) for one in (commit, None)]
    header("In a warm process", f"{commit}: s", "Now: s", "Now ÷ then")
    for name, (*case, runs) in _cases(files).items():
        turns: list[list[float]] = []
        while len(turns) <= _TURNS and sum(map(sum, turns[1:])) < _SECONDS:
            seeds = [*range(len(turns) * runs, (len(turns) + 1) * runs)]
            turns.append([side.ask(*case, seeds) for side in sides])
        _compare(name, *map(median, zip(*turns[1:], strict=True)))
    for side in sides:
        side.close()


def _compare(name: str, before: float, now: float) -> None:
    row(name, f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}")


def _whole_processes(folder: Path, commit: str) -> None:
    programs = {"before": program_at(commit, folder), "now": program_at(None, folder)}
    header("A whole `xfg run`", f"{commit}: s", "Now: s", "Now ÷ then")
    scenarios: dict[str, object] = {name: name for name in ("triangle", "smith", "germany50", "backbone55")}
    scenarios["Six million calls"] = write_scenario(folder / "calls.yaml", _PLAIN_SLOW)
    for name, file in scenarios.items():
        commands = {side: run_command(file, folder / side, program=one) for side, one in programs.items()}
        if name != "backbone55":
            turns = [
                [measure(one, Path(tempfile.mkdtemp(dir=folder))).seconds for one in commands.values()]
                for _ in range(_FIRST_RUNS)
            ]
            _compare(f"{name}, empty cache", *map(median, zip(*turns, strict=True)))
        for command in commands.values():
            measure(["env", "XFG_KERNELS=compiled", *command])
        _compare(f"{name}, full cache", *(one.seconds for one in side_by_side(commands, _TURNS).values()))


def main(folder: Path, commit: str, files: list[Path]) -> None:
    _warm(folder, commit, files)
    _whole_processes(folder, commit)
