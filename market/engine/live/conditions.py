"""Tracks what happens to a live run's network from outside: changes of load, failures and repairs."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, count
from numbers import Real
from typing import Any

import numpy as np

from ....scenarios import limits
from ....scenarios.errors import InputError, suggestion
from ....scenarios.population import matches
from ....scenarios.scenario import Scenario
from ....scenarios.streams import stream
from ....scenarios.topology import Flags, Floats, Topology
from ..outages import Part, Parts
from .traffic import makes_calls

Schedule = Iterator[tuple[float, Callable[[], None]]]
"""A series of changes in order of time, perhaps endless. Each is its time and a function that makes it."""

_FactorSource = tuple[str, int]
"""Identifies what is scaling a live run's loads: "event" or "profile", and its index among those.

An event is a single change, scripted or made by the user. A profile is a repeating cycle of factors.
"""
_RandomFailure = tuple[int, str]
"""Identifies a link, node or group that fails at random: its row's index in `live.failures`, and its name."""
_SLOT_DIGITS = 9
"""The decimal places kept of a time within a repeating cycle of load factors, to remove rounding error.

The time is counted in slots, each being the time for which one factor holds.
"""


class Conditions:
    """The loads and the failures now in force in a live run, and the schedules of changes to them.

    Nothing here depends on the policy, so every policy faces the same conditions. `settings` is the
    scenario's `live` section.
    """

    def __init__(self, scenario: Scenario, topology: Topology, settings: dict[str, Any]) -> None:
        self.scenario = scenario
        self.topology = topology
        self.settings = settings
        self._parts = Parts(scenario)
        self._makes_calls = makes_calls(topology)
        self._base_loads = topology.load
        """Each aggregate's unscaled load in erlangs: from the scenario, or the traffic matrix in force."""
        self._factors: dict[_FactorSource, tuple[Flags, float]] = {}
        """The multipliers now applied to loads, as (which aggregates, factor), by what set each one."""
        self._down_by_event: dict[int, list[Part]] = {}
        """The links and nodes that each scripted or user's failure still holds down, by the event's index."""
        self._down_at_random: dict[_RandomFailure, list[Part]] = {}
        """The links and nodes that each random failure holds down now."""
        self._intervention_indices = count(len(settings["events"]))
        """A counter that numbers the user's failures, repairs and load changes, after scripted events."""

    def loads(self, scale: float = 1.0) -> Floats:
        """Return each aggregate's load now, times `scale`. Raises `InputError` if too large to simulate."""
        topology = self.topology
        loads = self._base_loads * scale
        for chosen, factor in self._factors.values():
            loads[chosen] *= factor
        loads[topology.is_buyer] = topology.load[topology.is_buyer]  # A buyer always wants the same units.

        of_calls = loads[self._makes_calls]
        calls_fit = of_calls.sum() <= limits.CALLS_AT_ONCE and of_calls.max(initial=0) <= limits.LOAD
        if not (calls_fit and loads.max(initial=0) <= limits.CAPACITY):
            cause = f"live: the factors in force multiply to {loads.sum():.3g} erlangs, past the limits"
            raise self.scenario.fault(("live",), cause)
        return loads

    def down(self) -> Flags:
        """Return whether each link is down now."""
        failed = chain(*self._down_by_event.values(), *self._down_at_random.values())
        links = [self.topology.link_index[link_id] for link_id in self._parts.links_down(failed)]
        down = np.zeros(len(self.topology.links), np.bool_)
        down[links] = True
        return down

    def scripted_schedules(self) -> list[Schedule]:
        """Return the changes to loads and links that the scenario schedules, as series of (time, function).

        There is one series for each event, one for each cycle of load factors, and one for any traffic
        matrices.
        """
        settings = self.settings
        schedules = [self._event_schedule(index, event) for index, event in enumerate(settings["events"])]
        schedules += [self._profile_schedule(index, row) for index, row in enumerate(settings["profiles"])]
        if "matrices" in settings:
            schedules.append(self._matrix_schedule(**settings["matrices"]))
        return schedules

    def random_schedules(self, seed: int, now: float) -> list[Schedule]:
        """Return a series of timed failures and repairs for each link, node or group that fails at random.

        Each series starts from the time `now`.
        """
        schedules = []
        for index, row in enumerate(self.settings["failures"]):
            for name in self._expand_names(row["of"]):
                rng = stream(seed, "failures", index, name)
                schedules.append(self._random_schedule((index, name), row["mtbf"], row["mttr"], rng, now))
        return schedules

    def intervene(self, action: str, argument: Any) -> None:
        """Do a user's "fail", "repair" or "scale" at once, as a scripted event would.

        If the argument is not valid, this raises `InputError` and changes nothing.
        """
        if action == "scale":
            self._check_factor(argument)
        else:
            self._check_names(argument)
        event = {"at": 0, action: argument}
        for _, make_change in self._event_schedule(next(self._intervention_indices), event):
            make_change()

    def _check_factor(self, factor: Any) -> None:
        is_number = isinstance(factor, Real) and not isinstance(factor, bool)
        if not (is_number and 0 <= float(factor) < math.inf):
            raise InputError(f"the factor is {factor!r}; give a number of 0 or more")
        self.loads(float(factor))  # This raises if the scaled loads would pass the limits.

    def _check_names(self, names: list[Any]) -> None:
        known = self._parts.names()
        for name in names:
            if name not in known:
                unknown = str(name)
                raise InputError(f"there is no link, node or group `{unknown}`; {suggestion(unknown, known)}")

    def _event_schedule(self, index: int, event: dict[str, Any]) -> Schedule:
        """Yield (time, function) for one scheduled failure, repair or scaling of loads, then for any undoing.

        `event` is a row as under `live.events`, and is undone at its `until` if it has one.
        """
        if "scale" in event:
            source = ("event", index)
            do = partial(self._set_factor, source, self._chosen_aggregates(event), float(event["scale"]))
            undo = partial(self._remove_factor, source)
        else:
            names = event.get("fail", event.get("repair", ()))
            parts = [part for name in names for part in self._parts.named(name)]
            do = partial(self._hold_down, index, parts) if "fail" in event else partial(self._repair, parts)
            undo = partial(self._hold_down, index, [])
        yield event["at"], do
        if "until" in event:
            yield event["until"], undo

    def _profile_schedule(self, index: int, profile: dict[str, Any]) -> Schedule:
        """Yield (time, function) for each change of load in a repeating cycle: a row of `live.profiles`.

        The row's factors scale the loads one after another, each for an equal part of its period.
        """
        factors = profile["factors"]
        chosen = self._chosen_aggregates(profile)
        slot_length = profile["period"] / len(factors)
        # The shift counts in slots, so that the unit of time does not matter.
        shift = round(profile["shift"] / slot_length, _SLOT_DIGITS) % len(factors)
        first_slot = math.floor(-shift)  # The slot that is under way at time 0.
        for slot in count(first_slot):
            start = max(0.0, round(shift + slot, _SLOT_DIGITS) * slot_length)
            yield start, partial(self._set_factor, ("profile", index), chosen, factors[slot % len(factors)])

    def _matrix_schedule(self, every: float, series: list[list[dict[str, Any]]]) -> Schedule:
        """Yield the changes of `live.matrices`, which put each traffic matrix in force in turn, repeating."""
        matrices = np.zeros((len(series), len(self._base_loads)))
        aggregate_index = self.topology.aggregate_index
        for matrix, demands in zip(matrices, series, strict=True):
            aggregates = [aggregate_index[row["from"], row["to"], row["class"]] for row in demands]
            matrix[aggregates] = [row["load"] for row in demands]
        for slot in count():
            yield slot * every, partial(self._set_base_loads, matrices[slot % len(series)])

    def _random_schedule(
        self, failure: _RandomFailure, mtbf: float, mttr: float, rng: np.random.Generator, time: float
    ) -> Schedule:
        """Yield (time, function) for the alternating random failures and repairs of one link, node or group.

        They go on from its state at `time`, at exponentially distributed intervals.

        `mtbf` is the mean time for which it stays up, and `mttr` the mean time that a repair takes.
        """
        _, name = failure
        while True:
            if self._down_at_random.get(failure):
                time = time + rng.exponential(mttr)
                parts = []
            else:
                time = time + rng.exponential(mtbf)
                parts = self._parts.named(name)
            yield time, partial(self._hold_down_at_random, failure, parts)

    def _set_base_loads(self, loads: Floats) -> None:
        self._base_loads = loads

    def _set_factor(self, source: _FactorSource, chosen: Flags, factor: float) -> None:
        self._factors[source] = chosen, factor

    def _remove_factor(self, source: _FactorSource) -> None:
        del self._factors[source]

    def _hold_down(self, event_index: int, parts: list[Part]) -> None:
        self._down_by_event[event_index] = parts

    def _hold_down_at_random(self, failure: _RandomFailure, parts: list[Part]) -> None:
        self._down_at_random[failure] = parts

    def _repair(self, parts: list[Part]) -> None:
        """End every scripted or user's failure of these links and nodes. Random failures go on."""
        down_by_event = {}
        for event_index, failed in self._down_by_event.items():
            still_down = [part for part in failed if part not in parts]
            if still_down:
                down_by_event[event_index] = still_down
        self._down_by_event = down_by_event

    def _expand_names(self, names: list[str]) -> list[str]:
        """Return the names with each word "links", "nodes" or "groups" replaced by all of that kind."""
        all_of = {
            "links": sorted(part.name for part in self._parts.links),
            "nodes": self.topology.nodes,
            "groups": self._parts.groups,
        }
        return [member for name in names for member in all_of.get(name, [name])]

    def _chosen_aggregates(self, row: dict[str, Any]) -> Flags:
        """Return whether each aggregate matches the `class`, `node`, `from` and `to` of a change of load."""
        direction = self.scenario.direction
        chosen = [matches(row, "lsp", aggregate.key, direction) for aggregate in self.topology.aggregates]
        return np.array(chosen, np.bool_)
