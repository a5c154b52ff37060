"""Follows the agents' values and costs, called the *terms*, through a run.

They change by fresh random draws in each session (`market.redraw`), and by shocks (`market.shocks`).
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .instants import round_time
from .scenario import Scenario
from .shocks import Shocks
from .streams import derive_seed


class Terms:
    """The values and costs that are in force in a run. They start as those of the first session."""

    def __init__(self, scenario: Scenario) -> None:
        self.present = scenario
        """The scenario with the present values and costs. It is another object after each change."""
        self._scenario = scenario
        self._drawn = scenario
        """The scenario with the present session's draws, before any shock."""
        self._shocks = Shocks(scenario)
        self._shocks_of_session = _shock_indices_by(scenario, "session")
        self.open_session(1, scenario.seed)

    def open_session(self, session: int, seed: int) -> None:
        """Draw a session's values and costs from `seed` if they are redrawn, and let its shocks strike."""
        drawn = _drawn_for(self._scenario, session, seed)
        indices = self._shocks_of_session.get(session, [])
        if indices or drawn is not self._drawn:
            self._drawn = drawn
            self.strike(indices)

    def strike(self, indices: list[int]) -> None:
        """Let the shocks with these indices in `market.shocks` strike, one after another."""
        for index in indices:
            self._shocks.add(self._scenario.market.shocks[index])
        self.present = self._shocks.applied_to(self._drawn)


def after_each_shock(scenario: Scenario) -> Iterator[tuple[list[int], Scenario]]:
    """Yield the indices of the shocks of each session or time that has any, and the terms that they leave.

    They come in order of time, and include any that the run would not reach.
    """
    terms = Terms(scenario)
    for session, indices in sorted(_shock_indices_by(scenario, "session").items()):
        if session > 1:
            terms.open_session(session, scenario.seed)
        yield indices, terms.present
    for _, indices in sorted(_shock_indices_by(scenario, "at").items()):
        terms.strike(indices)
        yield indices, terms.present


def every_terms(scenario: Scenario) -> Iterator[Scenario]:
    """Yield the scenario with its first session's values and costs, and then as each shock leaves it."""
    yield Terms(scenario).present
    for indices, terms in after_each_shock(scenario):
        if is_reached(scenario, indices[0]):
            yield terms


def timed_shocks(scenario: Scenario) -> list[tuple[float, int]]:
    """Return the time and the index in `market.shocks` of each shock that a live run reaches, in order."""
    shocks = enumerate(scenario.market.shocks)
    return sorted(
        (round_time(shock["at"]), index)
        for index, shock in shocks
        if "at" in shock and is_reached(scenario, index)
    )


def is_reached(scenario: Scenario, index: int) -> bool:
    """Return whether the run lasts until the shock with this index in `market.shocks`."""
    shock = scenario.market.shocks[index]
    if "session" in shock:
        return shock["session"] <= scenario.market.sessions
    return scenario.live is not None and round_time(shock["at"]) < round_time(scenario.live["duration"])


def last_session_alone(scenario: Scenario) -> Scenario:
    """Return a scenario of one session, with the values and costs of the given scenario's last session."""
    rules = scenario.market
    shocks = [
        {**rules.shocks[index], "session": 1}
        for session, indices in sorted(_shock_indices_by(scenario, "session").items())
        for index in indices
        if session <= rules.sessions
    ]
    drawn = _drawn_for(scenario, rules.sessions, scenario.seed)
    return replace(
        drawn,
        # Redrawn values lose their ranges, from which the first session's values would be drawn again.
        ranges=scenario.ranges if drawn is scenario else {},
        market=replace(rules, sessions=1, redraw=False, shocks=shocks),
    )


def _shock_indices_by(scenario: Scenario, key: str) -> dict[Any, list[int]]:
    """Return the indices in `market.shocks` of the shocks with a key, "session" or "at", by its value."""
    indices = defaultdict[Any, list[int]](list)
    for index, shock in enumerate(scenario.market.shocks):
        if key in shock:
            indices[shock[key]].append(index)
    return indices


def _drawn_for(scenario: Scenario, session: int, seed: int) -> Scenario:
    """Return the scenario with its random values and costs drawn afresh for a session of the market.

    In session 1, or without `market.redraw` or anything random, the very same scenario is returned.
    """
    if session == 1 or not (scenario.market.redraw and scenario.ranges):
        return scenario
    return scenario.redrawn(derive_seed(seed, "redraw", session))
