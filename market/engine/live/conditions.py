"""What happens to the network from outside: changes of load, failures and repairs."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, count
from numbers import Real
from typing import Any

import numpy as np

from ....scenarios import limits
from ....scenarios.chance.streams import stream
from ....scenarios.errors import InputError, suggestion
from ....scenarios.population import matches
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Flags, Floats, Topology
from ..outages import Part, Parts

Happening = tuple[float, Callable[[], None]]
Timeline = Iterator[Happening]
"""Each change's time, and a function that brings it about, in order of time."""


class Conditions:
    """The loads and outages now in force. Nothing here depends on the policy."""

    def __init__(self, scenario: Scenario, topology: Topology, live: dict[str, Any]) -> None:
        self.scenario = scenario
        self.topology = topology
        self.live = live
        self._parts = Parts(scenario)
        self._matrix = topology.load
        self._factors: dict[tuple[str, int], tuple[Flags, float]] = {}
        self._scripted: dict[int, list[Part]] = {}
        """What each scripted failure still holds down."""
        self._random: dict[tuple[int, str], list[Part]] = {}
        self._interventions = count(len(live["events"]))

    def loads(self, scale: float = 1.0) -> Floats:
        loads = self._matrix * scale
        for chosen, factor in self._factors.values():
            loads[chosen] *= factor
        if not (loads.sum() <= limits.CALLS_AT_ONCE and loads.max(initial=0) <= limits.LOAD):
            cause = f"live: the factors in force multiply to {loads.sum():.3g} erlangs, past the limits"
            raise self.scenario.fault(("live",), cause)
        return loads

    def down(self) -> Flags:
        down = np.zeros(len(self.topology.links), np.bool_)
        failed = chain(*self._scripted.values(), *self._random.values())
        down[[self.topology.link_index[id] for id in self._parts.links_down(failed)]] = True
        return down

    def timelines(self) -> list[Timeline]:
        """One for each scripted event, each profile and the matrices."""
        series = [self._series(**self.live["matrices"])] if "matrices" in self.live else []
        return [
            *map(self._event, count(), self.live["events"]),
            *map(self._profile, count(), self.live["profiles"]),
            *series,
        ]

    def outages(self, seed: int, now: float) -> list[Timeline]:
        """One for each thing that fails at random, from its present state."""
        return [
            self._outages((index, name), row["mtbf"], row["mttr"], stream(seed, "failures", index, name), now)
            for index, row in enumerate(self.live["failures"])
            for name in self._members(row["of"])
        ]

    def intervene(self, action: str, argument: Any) -> None:
        """Do at once what a scripted event would. If it cannot be done, nothing changes."""
        if action == "scale":
            if (
                isinstance(argument, bool)
                or not isinstance(argument, Real)
                or not 0 <= float(argument) < math.inf
            ):
                raise InputError(f"the factor is {argument!r}; give a number of 0 or more")
            self.loads(float(argument))
        else:
            known = self._parts.names()
            if unknown := [str(name) for name in argument if name not in known]:
                raise InputError(
                    f"there is no link, node or group `{unknown[0]}`; {suggestion(unknown[0], known)}"
                )
        for _, change in self._event(next(self._interventions), {"at": 0, action: argument}):
            change()

    def _event(self, index: int, event: dict[str, Any]) -> Timeline:
        if "scale" in event:
            do = partial(self._scale, ("event", index), self._chosen(event), float(event["scale"]))
            undo = partial(self._scale, ("event", index), None, 1.0)
        else:
            parts = [
                part
                for name in event.get("fail", event.get("repair", ()))
                for part in self._parts.named(name)
            ]
            do = partial(self._fail, index, parts) if "fail" in event else partial(self._repair, parts)
            undo = partial(self._fail, index, [])
        yield event["at"], do
        if "until" in event:
            yield event["until"], undo

    def _profile(self, index: int, row: dict[str, Any]) -> Timeline:
        factors = row["factors"]
        chosen = self._chosen(row)
        span = row["period"] / len(factors)
        # The shift counts in slots, so that the unit of time does not matter.
        shift = round(row["shift"] / span, 9) % len(factors)
        for slot in count(math.floor(-shift)):
            change = partial(self._scale, ("profile", index), chosen, factors[slot % len(factors)])
            yield max(0.0, round(shift + slot, 9) * span), change

    def _series(self, every: float, series: list[list[dict[str, Any]]]) -> Timeline:
        matrices = np.zeros((len(series), len(self._matrix)))
        index = self.topology.aggregate_index
        for matrix, rows in zip(matrices, series, strict=True):
            matrix[[index[row["from"], row["to"], row["class"]] for row in rows]] = [
                row["load"] for row in rows
            ]
        for slot in count():
            yield slot * every, partial(setattr, self, "_matrix", matrices[slot % len(series)])

    def _outages(
        self, key: tuple[int, str], mtbf: float, mttr: float, rng: np.random.Generator, time: float
    ) -> Timeline:
        while True:
            if self._random.get(key):
                yield (time := time + rng.exponential(mttr)), partial(self._random.__setitem__, key, [])
            else:
                yield (
                    (time := time + rng.exponential(mtbf)),
                    partial(self._random.__setitem__, key, self._parts.named(key[1])),
                )

    def _scale(self, cause: tuple[str, int], chosen: Flags | None, factor: float) -> None:
        if chosen is None:
            del self._factors[cause]
        else:
            self._factors[cause] = chosen, factor

    def _fail(self, event: int, parts: list[Part]) -> None:
        self._scripted[event] = parts

    def _repair(self, parts: list[Part]) -> None:
        for event, failed in self._scripted.items():
            self._scripted[event] = [part for part in failed if part not in parts]
        self._scripted = {event: failed for event, failed in self._scripted.items() if failed}

    def _members(self, names: list[str]) -> list[str]:
        every = {
            "links": sorted(part.name for part in self._parts.links),
            "nodes": self.topology.nodes,
            "groups": self._parts.groups,
        }
        return [member for name in names for member in every.get(name, [name])]

    def _chosen(self, rule: dict[str, Any]) -> Flags:
        direction = self.scenario.direction
        return np.array(
            [matches(rule, "lsp", row.key, direction) for row in self.topology.aggregates], np.bool_
        )
