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
    env, steps, start = envs[line], 0, time.process_time()
    for _ in range(episodes):
        env.reset()
        while env.agents:
            env.step(dict.fromkeys(learners, action))
            steps += 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([time.process_time() - start, steps, peak]), flush=True)
"""
"""This script answers with the CPU seconds and steps that some episodes take, and its peak megabytes."""
_SMITH = "smith", {"market.params": {"duration": 50}}
_LINK = "monopoly", {"agents": [], "live.duration": 5000}
_SMALL_LINK = "monopoly", _LINK[1] | {"network.links.0.capacity": 2, "traffic.demands.0.load": 4}
_TURNS = 9
_BATCH = 1000
_BATCHES = 10


def _episodes(folder: Path) -> None:
    """Time whole episodes, resets included. The cases take turns, so that a busy spell hits them alike.

    The first episode of each case loads machine code, and does not count.
    """
    aggregates = [aggregate.name for aggregate in load("polska").aggregates]
    cases = {
        "smith, one learner": (*_SMITH, ["b1"], {}),
        "The same, with the book": (*_SMITH, ["b1"], {"observe": "book"}),
        "smith, all 11 buyers": (*_SMITH, [f"b{number}" for number in range(1, 12)], {}),
        "One live link: 2 units, 4 erlangs": (*_SMALL_LINK, ["L"], {}),
        "One live link: 10 units, 20 erlangs": (*_LINK, ["L"], {}),
        "polska, one learner": ("polska", {}, ["Gdansk>Krakow/default"], {}),
        "polska, all 66 LSP agents": ("polska", {}, aggregates, {}),
    }
    with WarmProcess(_TIMED, folder) as process:
        turns = [{name: process.ask(*case, 1) for name, case in cases.items()} for _ in range(_TURNS + 1)][1:]
    seconds = {name: median(turn[name][0] for turn in turns) for name in cases}
    steps = {name: mean(turn[name][1] for turn in turns) for name in cases}
    speeds = {name: steps[name] / seconds[name] for name in cases}

    header("Episode", "Steps", "Milliseconds", "Steps a second", "÷ the first")
    for name, speed in speeds.items():
        ratio = speed / speeds["smith, one learner"]
        row(name, f"{steps[name]:,.0f}", f"{1000 * seconds[name]:,.0f}", f"{speed:,.0f}", f"{ratio:.2f}")


def _memory(folder: Path) -> None:
    with WarmProcess(_TIMED, folder) as process:
        peaks = [process.ask(*_SMITH, ["b1"], {}, _BATCH)[2] for _ in range(_BATCHES)]
    header("Peak memory on smith", f"After {_BATCH:,} episodes", f"After {_BATCH * _BATCHES:,}", "Ratio")
    row("One learner", f"{peaks[0]:.1f} MB", f"{peaks[-1]:.1f} MB", f"{peaks[-1] / peaks[0]:.3f}")


def main(folder: Path) -> None:
    _episodes(folder)
    _memory(folder)
