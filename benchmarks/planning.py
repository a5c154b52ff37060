"""Steady plans beside the limits that linear programs give, and their time beside an earlier commit's."""

import random
from pathlib import Path
from typing import Any

import numpy as np
from measure import header, measure, row, run_command, side_by_side, write_scenario
from networks import Scenario, long_haul, scale_free
from release import program_at
from scipy import sparse
from scipy.optimize import linprog

from xfg.logs import Result, read_result
from xfg.scenarios import load

_ZOO = ("Abilene", "Geant2012", "Uninett2010", "TataNld")
_CASES = ((0.7, "metric"), (0.7, "headroom"), (1.5, "metric"))
"""Loads, as multiples of that which just fits, and what is preferred."""
_REPEATS = 3


class Limits:
    """Arc flows for each origin, on one-way or duplex links. The last columns are the demands' two halves."""

    def __init__(self, file: Path) -> None:
        scenario = load(file)
        node = {name: place for place, name in enumerate(scenario.nodes)}
        count = len(scenario.nodes)
        widest = max(link.capacity for link in scenario.links)
        self.capacity = np.array([link.capacity / widest for link in scenario.links])
        self.volume = np.array([demand.load / widest for demand in scenario.aggregates])
        self.metrics = np.array([scenario.metrics[link.id] for link in scenario.links])
        ends = np.zeros((count, len(scenario.links)))
        for place, link in enumerate(scenario.links):
            ends[[node[link.source], node[link.target]], place] = -1, 1
        needs = sparse.lil_array((count * count, len(self.volume)))
        for place, (a, b, *_) in enumerate(scenario.aggregates):
            needs[node[a] * count + node[a], place] = self.volume[place]
            needs[node[a] * count + node[b], place] = -self.volume[place]
        self._balance = sparse.hstack([sparse.block_diag([sparse.csr_array(ends)] * count), needs, needs])
        self._flows = count * len(scenario.links)
        no_demands = sparse.csr_array((len(scenario.links), 2 * len(self.volume)))
        self._load = sparse.hstack([sparse.eye(len(scenario.links))] * count + [no_demands]).tocsr()
        self._carried = np.r_[np.zeros(self._flows), self.volume, self.volume] / self.volume.sum()

    def _least(self, cost: Any, rows: Any, most: Any, low: float = 0.0) -> float:
        """A cost for one more column than there are flows and halves is that of the peak."""
        more = len(cost) - self._balance.shape[1]
        bounds = [(0, None)] * self._flows + [(low, 0.5)] * 2 * len(self.volume) + [(0, None)] * more
        balance = sparse.hstack([self._balance, sparse.csr_array((self._balance.shape[0], more))])
        return linprog(cost, rows, most, balance, np.zeros(balance.shape[0]), bounds, "highs-ipm").fun

    def peak(self) -> float:
        rows = sparse.hstack([self._load, -self.capacity[:, None]])
        return self._least(np.r_[0 * self._carried, 1], rows, 0 * self.capacity, 0.5)

    def metric(self, scale: float) -> float:
        return (
            self._least(self._load.T @ self.metrics, self._load, self.capacity / scale, 0.5)
            / self.volume.sum()
        )

    def overload(self, scale: float) -> tuple[float, float]:
        """The share that can be carried; and with that, the highest mean of shares counted up to a half."""
        most = -self._least(-self._carried, self._load, self.capacity / scale)
        halves = np.r_[np.zeros(self._flows), np.ones(len(self.volume)), 0 * self.volume] / len(self.volume)
        rows = sparse.vstack([self._load, -self._carried[None, :]])
        return most, -self._least(-halves, rows, np.r_[self.capacity / scale, 1e-7 - most])


def _steady(scenario: Scenario, direction: str, sizes: tuple[int, ...], utilisation: float) -> Scenario:
    """With drawn metrics and capacities, and volumes that are the product of a draw for each end."""
    written = load(scenario).to_dict()
    rng = random.Random(1)
    weight = {node["name"]: rng.expovariate(1) for node in written["network"]["nodes"]}
    links = [
        {**link, "capacity": link["capacity"] * rng.choice(sizes), "metric": rng.randint(1, 20)}
        for link in written["network"]["links"]
    ]
    demands = [
        {"from": row["from"], "to": row["to"], "load": weight[row["from"]] * weight[row["to"]]}
        for row in written["traffic"]["demands"]
    ]
    return {
        "network": {"links": links, "direction": direction},
        "classes": [{"name": "data", "valuation": "fixed"}],
        "traffic": {"demands": demands, "utilisation": utilisation},
        "market": {"mechanism": "clearing"},
    }


def _all_pairs(name: str, direction: str) -> Scenario:
    network = {"topohub": name, "default_capacity": 10**6, "direction": direction}
    return {"network": network, "traffic": {"all_pairs": {"load": 1}}}


def _figures(result: Result, metrics: dict[str, float]) -> tuple[float, float, float, float]:
    """The share carried, the mean metric, the peak, and the mean of shares counted up to a half."""
    loads = {link["id"]: link["capacity"] - link["spare"] for link in result.links}
    carried, offered = (np.array([one[key] for one in result.aggregates]) for key in ("carried", "offered"))
    metric = sum(load * metrics[id] for id, load in loads.items()) / sum(
        one["bandwidth"] for one in result.lsps
    )
    peak = max(loads[link["id"]] / link["capacity"] for link in result.links)
    return carried.sum() / offered.sum(), metric, peak, np.minimum(carried / offered, 0.5).mean()


def main(folder: Path, commit: str, files: list[Path]) -> None:
    programs = {"before": program_at(commit, folder), "after": program_at(None, folder)}

    def timed(file: Path, scale: float, prefer: str, repeats: int) -> tuple[str, str]:
        more = {"before": [], "after": [f"market.params.prefer={prefer}"]}
        commands = {
            side: run_command(file, folder / side, f"traffic.scale={scale}", *more[side], program=program)
            for side, program in programs.items()
        }
        for command in commands.values() if repeats > 1 else ():
            measure(command)  # Compiles what it needs.
        before, after = (found.seconds for found in side_by_side(commands, repeats).values())
        return f"{before:.2f}", f"{after / before:.2f}"

    def both(file: Path, figure: int) -> list[float]:
        return [_figures(read_result(folder / side), load(file).metrics)[figure] for side in programs]

    header(
        "Network",
        "Load",
        "`prefer`",
        "Carried ÷ most",
        "Measure",
        "Limit",
        commit,
        "Now",
        "Seconds then",
        "Time ÷ that",
    )
    zoo = (_steady(_all_pairs(f"topozoo/{name}", "duplex"), "duplex", (1, 4, 10), 0.3) for name in _ZOO)
    for file in files or [
        write_scenario(folder / f"{name}.yaml", one) for name, one in zip(_ZOO, zoo, strict=True)
    ]:
        limits = Limits(file)
        fitting = 1 / limits.peak()
        for share, prefer in _CASES:
            seconds = timed(file, share * fitting, prefer, _REPEATS)
            most = 1.0
            name = "peak"
            figure = 2
            limit = share
            if share > 1:
                (most, limit), name, figure = limits.overload(share * fitting), "fair shares", 3
            elif prefer == "metric":
                name = "mean metric"
                figure = 1
                limit = limits.metric(share * fitting)
            figures = (f"{value:.5g}" for value in (limit, *both(file, figure)))
            row(file.stem, share, prefer, f"{both(file, 0)[1] / most:.5f}", name, *figures, *seconds)
    if files:
        return

    header("Large network", "Demands", "Carried", "Mean metric ÷ then", "Seconds then", "Time ÷ that")
    large = {
        "scale-free": scale_free(500),
        "long-haul": long_haul(750),
        "Gabriel": _all_pairs("gabriel/500/0", "shared"),
    }
    for name, scenario in large.items():
        file = write_scenario(folder / f"{name}.yaml", _steady(scenario, "shared", (1000,), 0.1))
        for scale in (1, 6):
            seconds = timed(file, scale, "metric", 1 if name == "Gabriel" else _REPEATS)
            then, now = both(file, 1)
            row(
                name,
                f"{len(load(file).aggregates):,}",
                f"{both(file, 0)[1]:.1%}",
                f"{now / then:.2f}",
                *seconds,
            )
