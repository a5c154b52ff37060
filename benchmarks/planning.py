"""Steady plans beside the limits that linear programs give."""

import random
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measure import header, measure, row, run_command, write_scenario
from networks import Scenario, long_haul, scale_free
from scipy import sparse
from scipy.optimize import linprog

from xfg.logs import read_result
from xfg.scenarios import load

_ZOO = ("Abilene", "Geant2012", "Uninett2010", "TataNld")
_FITTING_LOAD = 0.7
"""The metric and the peak are measured at this multiple of the load that just fits."""
_OVERLOAD = 1.5
"""Fair shares are measured at this multiple of the load that just fits."""


class Limits:
    """Finds the best that any plan can do on one-way or duplex links, by linear programs over all routes.

    The columns are each origin's flow on each link, and then the share carried of each demand, in two halves.
    """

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
        """Return the least cost with `rows` at most `most`, and each half of a demand at least `low`.

        If `cost` has one more entry than there are flows and halves, that column is the peak utilisation.
        """
        more = len(cost) - self._balance.shape[1]
        bounds = [(0, None)] * self._flows + [(low, 0.5)] * 2 * len(self.volume) + [(0, None)] * more
        balance = sparse.hstack([self._balance, sparse.csr_array((self._balance.shape[0], more))])
        return linprog(cost, rows, most, balance, np.zeros(balance.shape[0]), bounds, "highs-ipm").fun

    def peak(self) -> float:
        """Return the least peak utilisation at which all traffic is carried."""
        rows = sparse.hstack([self._load, -self.capacity[:, None]])
        return self._least(np.r_[0 * self._carried, 1], rows, 0 * self.capacity, 0.5)

    def metric(self, scale: float) -> float:
        """Return the least mean metric at which all traffic, times `scale`, is carried."""
        return (
            self._least(self._load.T @ self.metrics, self._load, self.capacity / scale, 0.5)
            / self.volume.sum()
        )

    def overload(self, scale: float) -> tuple[float, float]:
        """Return the share of traffic that can be carried, and the best `fair_shares` with that."""
        most = -self._least(-self._carried, self._load, self.capacity / scale)
        halves = np.r_[np.zeros(self._flows), np.ones(len(self.volume)), 0 * self.volume] / len(self.volume)
        rows = sparse.vstack([self._load, -self._carried[None, :]])
        return most, -self._least(-halves, rows, np.r_[self.capacity / scale, 1e-7 - most])


def _steady(scenario: Scenario, direction: str, sizes: tuple[int, ...], utilisation: float) -> Scenario:
    """Return the network with drawn metrics and capacities, and steady traffic from a gravity model."""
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


class Figures(NamedTuple):
    """What is measured in one plan."""

    carried: float
    """The share of all traffic that the plan carries."""
    mean_metric: float
    peak: float
    """The utilisation of the plan's fullest link."""
    fair_shares: float
    """The mean over demands of the share carried, counting no share above a half."""
    seconds: float


def _plan(file: Path, scale: float, prefer: str, out: Path) -> Figures:
    """Run `clearing` on a scenario with its traffic scaled, and measure the plan."""
    command = run_command(file, out, f"traffic.scale={scale}", f"market.params.prefer={prefer}")
    measure(command)  # This run compiles what the next one needs.
    seconds = measure(command).seconds
    result = read_result(out)

    metrics = load(file).metrics
    used = {link["id"]: link["capacity"] - link["spare"] for link in result.links}
    total_metric = sum(bandwidth * metrics[link_id] for link_id, bandwidth in used.items())
    carried = np.array([aggregate["carried"] for aggregate in result.aggregates])
    offered = np.array([aggregate["offered"] for aggregate in result.aggregates])
    return Figures(
        carried=carried.sum() / offered.sum(),
        mean_metric=total_metric / sum(lsp["bandwidth"] for lsp in result.lsps),
        peak=max(used[link["id"]] / link["capacity"] for link in result.links),
        fair_shares=np.minimum(carried / offered, 0.5).mean(),
        seconds=seconds,
    )


def _beside_limits(files: list[Path], out: Path) -> None:
    header(
        "Network",
        "Mean metric ÷ least",
        f"Peak, where {_FITTING_LOAD:.0%} is least",
        "Overloaded: carried ÷ most",
        "Fair shares, and the highest",
        "Seconds, in those three runs",
    )
    for file in files:
        limits = Limits(file)
        just_fits = 1 / limits.peak()
        shortest = _plan(file, _FITTING_LOAD * just_fits, "metric", out)
        roomiest = _plan(file, _FITTING_LOAD * just_fits, "headroom", out)
        overloaded = _plan(file, _OVERLOAD * just_fits, "metric", out)
        most_carried, fairest = limits.overload(_OVERLOAD * just_fits)
        row(
            file.stem,
            f"{shortest.mean_metric / limits.metric(_FITTING_LOAD * just_fits):.3f}",
            f"{roomiest.peak:.1%}",
            f"{overloaded.carried / most_carried:.5f}",
            f"{overloaded.fair_shares:.3f}, {fairest:.3f}",
            ", ".join(f"{plan.seconds:.1f}" for plan in (shortest, roomiest, overloaded)),
        )


def _large_networks(folder: Path) -> None:
    header("Large network", "Demands", "Seconds", "Overloaded: carried", "Overloaded: seconds")
    networks = {
        "scale-free": scale_free(500),
        "long-haul": long_haul(750),
        "Gabriel graph": _all_pairs("gabriel/500/0", "shared"),
    }
    for name, scenario in networks.items():
        file = write_scenario(folder / "large.yaml", _steady(scenario, "shared", (1000,), 0.1))
        fitting = _plan(file, 1, "metric", folder / "run")
        overloaded = _plan(file, 6, "metric", folder / "run")
        demands = f"{len(load(file).aggregates):,}"
        row(name, demands, f"{fitting.seconds:.1f}", f"{overloaded.carried:.1%}", f"{overloaded.seconds:.1f}")


def _zoo_file(name: str, folder: Path) -> Path:
    scenario = _steady(_all_pairs(f"topozoo/{name}", "duplex"), "duplex", (1, 4, 10), 0.3)
    return write_scenario(folder / f"{name}.yaml", scenario)


def main(folder: Path, files: list[Path]) -> None:
    _beside_limits(files or [_zoo_file(name, folder) for name in _ZOO], folder / "run")
    if not files:
        _large_networks(folder)
