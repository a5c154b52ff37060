"""The learners' environment: its time beside an earlier release, and its memory over many episodes."""

from pathlib import Path
from statistics import mean, median

from measure import header, row
from release import WarmProcess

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
"""It answers with the seconds and steps that some episodes take, and its peak megabytes."""
_SMITH = "smith", {"market.params": {"duration": 50}}
_TURNS = 9
_BATCH, _BATCHES = 1000, 10


def _beside(folder: Path, commit: str) -> None:
    """Two warm processes take turns at whole episodes, resets included."""
    before, now = (WarmProcess(one, folder, _TIMED) for one in (commit, None))
    aggregates = [aggregate.name for aggregate in load("polska").aggregates]
    cases = {
        "smith, one learner": (*_SMITH, ["b1"], {}),
        "The same, now with the book": (*_SMITH, ["b1"], {"observe": "book"}),
        "smith, all 11 buyers": (*_SMITH, [f"b{number}" for number in range(1, 12)], {}),
        "polska, one learner": ("polska", {}, ["Gdansk>Krakow/default"], {}),
        "polska, all 66 LSP agents": ("polska", {}, aggregates, {}),
    }
    header("Episode", "Steps then, and now", f"{commit}: ms", "Now: ms", "Times as fast", "Steps a second")
    for name, (*market, options) in cases.items():
        turns = [(before.ask(*market, {}, 1), now.ask(*market, options, 1)) for _ in range(_TURNS + 1)]
        sides = [*zip(*turns[1:], strict=True)]
        old, new = (median(turn[0] for turn in side) for side in sides)
        steps = [mean(turn[1] for turn in side) for side in sides]
        times = f"{1000 * old:,.0f}", f"{1000 * new:,.0f}", f"{old / new:.1f}"
        row(name, f"{steps[0]:,.0f}, {steps[1]:,.0f}", *times, f"{steps[1] / new:,.0f}")
    for side in before, now:
        side.close()


def _memory(folder: Path) -> None:
    side = WarmProcess(None, folder, _TIMED)
    peaks = [side.ask(*_SMITH, ["b1"], {}, _BATCH)[2] for _ in range(_BATCHES)]
    side.close()
    header("Peak memory on smith", f"After {_BATCH:,} episodes", f"After {_BATCH * _BATCHES:,}", "Ratio")
    row("One learner", f"{peaks[0]:.1f} MB", f"{peaks[-1]:.1f} MB", f"{peaks[-1] / peaks[0]:.3f}")


def main(folder: Path, commit: str) -> None:
    _beside(folder, commit)
    _memory(folder)
