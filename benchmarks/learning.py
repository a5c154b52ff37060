"""The learners' environment: the time of its episodes, and its memory over many episodes."""

from pathlib import Path
from statistics import mean, median

from checkouts import WarmProcess
from measure import header, row

from xfg.scenarios import load

_TIMED = """
import json, resource, sys, time, warnings
import numpy as np
from xfg.market import parallel_env
from xfg.scenarios import load
warnings.simplefilter("ignore")
action, envs = np.array([0.3, 0.3], np.float32), {}
for line in sys.stdin:
    name, changes, learners, options, episodes = json.loads(line)
    if line not in envs:
        envs[line] = parallel_env(load(name, set=changes), learners, **options)
    env, steps, start = envs[line], 0, time.perf_counter()
    for _ in range(episodes):
        env.reset()
        while env.agents:
            env.step(dict.fromkeys(learners, action))
            steps += 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([time.perf_counter() - start, steps, peak]), flush=True)
"""
"""This script answers with the seconds and steps that some episodes take, and its peak megabytes."""
_SMITH = "smith", {"market.params": {"duration": 50}}
_TURNS = 9
_BATCH = 1000
_BATCHES = 10


def _episodes(folder: Path) -> None:
    """Time whole episodes, resets included. The first of each case loads machine code, and does not count."""
    aggregates = [aggregate.name for aggregate in load("polska").aggregates]
    cases = {
        "smith, one learner": (*_SMITH, ["b1"], {}),
        "The same, with the book": (*_SMITH, ["b1"], {"observe": "book"}),
        "smith, all 11 buyers": (*_SMITH, [f"b{number}" for number in range(1, 12)], {}),
        "polska, one learner": ("polska", {}, ["Gdansk>Krakow/default"], {}),
        "polska, all 66 LSP agents": ("polska", {}, aggregates, {}),
    }
    header("Episode", "Steps", "Milliseconds", "Steps a second")
    with WarmProcess(_TIMED, folder) as process:
        for name, case in cases.items():
            turns = [process.ask(*case, 1) for _ in range(_TURNS + 1)][1:]
            seconds = median(turn[0] for turn in turns)
            steps = mean(turn[1] for turn in turns)
            row(name, f"{steps:,.0f}", f"{1000 * seconds:,.0f}", f"{steps / seconds:,.0f}")


def _memory(folder: Path) -> None:
    with WarmProcess(_TIMED, folder) as process:
        peaks = [process.ask(*_SMITH, ["b1"], {}, _BATCH)[2] for _ in range(_BATCHES)]
    header("Peak memory on smith", f"After {_BATCH:,} episodes", f"After {_BATCH * _BATCHES:,}", "Ratio")
    row("One learner", f"{peaks[0]:.1f} MB", f"{peaks[-1]:.1f} MB", f"{peaks[-1] / peaks[0]:.3f}")


def main(folder: Path) -> None:
    _episodes(folder)
    _memory(folder)
