"""Compares this checkout with an earlier commit: the trades, the efficiency and the time.

Run it before a release, to see that a change has kept the results and the speed.
"""

import json
import tempfile
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from statistics import median
from typing import Any

import startup
from checkouts import WarmProcess, program_at
from measure import header, measure, row, run_command, side_by_side, write_scenario
from networks import (
    BUSY_LINK,
    TWO_BIDDERS,
    backbone,
    long_haul,
    mixed,
    scale_free,
    sndlib,
    without_direct_demand,
)

from xfg.logs import read_result

LAST_RELEASE = "be31c2a"
"""The commit that is compared with, unless `--against` names another."""
_MECHANISMS = ("xfg", "clearing")
_SECONDS = 20
"""A case gets no further turn once it has taken about this long, so that the whole takes minutes."""
_MOST_TURNS = 5
"""The median of this many turns varies by about a tenth on a shared machine."""
_TERMS = ("kind", "from", "to", "class", "route", "bandwidth")
"""Two trades count as the same if these fields are equal."""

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
"""This script answers with the seconds that a run, or a learner's episode, takes for all the seeds."""

Case = tuple[object, dict[str, object], str | None, int]
"""A warm case is a scenario, the changes to it, the name of a learner, and how many runs make a turn."""


def _warm_cases(files: list[Path]) -> dict[str, Case]:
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
        "Six million calls on one link": (BUSY_LINK, {}, None, 1),
        "`shared` on fibre-cut, 5 runs": ("fibre-cut", {"live.policy": "shared"}, None, 5),
        "`periodic` on fibre-cut, 5 runs": ("fibre-cut", {}, None, 5),
        "`periodic` on day, 3 runs": ("day", {}, None, 3),
        "`continuous` on fibre-cut": ("fibre-cut", {"live.policy": "continuous"}, None, 1),
        "`continuous` on one link": (BUSY_LINK, {"live": {"policy": "continuous", "duration": 500}}, None, 1),
    }


def _trades(folder: Path) -> Iterator[list[Any]]:
    with (folder / "transactions.jsonl").open() as log:
        for event in map(json.loads, log):
            if event["event"] == "trade":
                yield [event[key] for key in _TERMS]


def _first_difference(before: Path, after: Path) -> str:
    """Say at which trade the logs in two folders part, or that they are the same."""
    for number, (old, new) in enumerate(zip_longest(_trades(before), _trades(after)), 1):
        if old != new:
            return f"part at {number:,}"
    return "same"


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


def _compare_trades(folder: Path, commit: str, files: list[Path]) -> None:
    """Run each network with both programs in turn, and compare their times, gains and logs."""
    programs = {"before": program_at(commit, folder), "after": program_at(None, folder)}
    header("Network", "Mechanism", f"{commit}, seconds", "Time ÷ that", "Gain in efficiency", "Trades")
    for file in files or _networks(folder):
        for mechanism in _MECHANISMS:
            commands = {
                side: run_command(file, folder / side, f"market.mechanism={mechanism}", program=program)
                for side, program in programs.items()
            }
            warming = max(measure(command).seconds for command in commands.values())
            repeats = max(1, min(_MOST_TURNS, round(_SECONDS / warming)))
            before, after = (found.seconds for found in side_by_side(commands, repeats).values())
            old, new = (read_result(folder / side) for side in programs)
            gain = (new.revenue - new.cost - old.revenue + old.cost) / old.bound
            trades = _first_difference(*(folder / side for side in programs))
            row(file.stem, mechanism, f"{before:.2f}", f"{after / before:.2f}", f"{gain:+.4%}", trades)


def _print_times(name: str, before: float, now: float) -> None:
    row(name, f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}")


def _compare_warm_processes(folder: Path, commit: str, files: list[Path]) -> None:
    """Have two warm processes take turns. The first turn of each case compiles, and does not count."""
    header("In a warm process", f"{commit}: s", "Now: s", "Now ÷ then")
    with WarmProcess(_TIMED, folder, commit) as before, WarmProcess(_TIMED, folder) as now:
        for name, (*case, runs) in _warm_cases(files).items():
            turns: list[list[float]] = []
            while len(turns) <= _MOST_TURNS and sum(map(sum, turns[1:])) < _SECONDS:
                seeds = list(range(len(turns) * runs, (len(turns) + 1) * runs))
                turns.append([before.ask(*case, seeds), now.ask(*case, seeds)])
            _print_times(name, *map(median, zip(*turns[1:], strict=True)))


def _compare_starts(folder: Path, commit: str) -> None:
    """Time whole processes of both programs, with an empty cache of machine code and with a full one."""
    programs = {"before": program_at(commit, folder), "now": program_at(None, folder)}
    header("A whole `xfg run`", f"{commit}: s", "Now: s", "Now ÷ then")
    for name, file in startup.scenarios(folder).items():
        commands = {side: run_command(file, folder / side, program=one) for side, one in programs.items()}
        cold = [measure(command, cache=Path(tempfile.mkdtemp(dir=folder))) for command in commands.values()]
        _print_times(f"{name}, empty cache", *(one.seconds for one in cold))

        for command in commands.values():
            measure(["env", "XFG_KERNELS=compiled", *command])
        warm = side_by_side(commands, _MOST_TURNS).values()
        _print_times(f"{name}, full cache", *(one.seconds for one in warm))


def main(folder: Path, commit: str, files: list[Path]) -> None:
    _compare_trades(folder, commit, files)
    _compare_warm_processes(folder, commit, files)
    _compare_starts(folder, commit)
