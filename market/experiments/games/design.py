"""A game that has been checked, with its size."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from hashlib import sha256
from importlib.metadata import version

import orjson

from ....logs.results.games.wording import choice_text
from ....logs.results.study_result import VERSION
from ....scenarios import limits
from ....scenarios.errors import InputError
from ....scenarios.experiment import ExperimentLike
from ....scenarios.games.entry import Choice, Key
from ....scenarios.games.game import Game
from ....scenarios.text.document import Document, Place, canonical_key
from ....scenarios.text.non_finite import tagged
from ...engine.plugins.catalogue import Plugin, as_shipped
from ...engine.plugins.lineup import Lineup
from ..studies.fingerprint import fingerprint
from ..studies.trial import Trial, pack
from .learning import check_learning
from .playing import play_profile
from .ranges import MOST_REFINEMENTS, Grid, sizes
from .theory.profiles import Profile, profile_count

_FEWEST_FRESH_SEEDS = 5
"""With fewer, an upper limit would be too wide to be of use."""


class Design:
    def __init__(self, source: ExperimentLike, plugins: Iterable[Plugin]) -> None:
        self.game = game = Game(source)
        self.entries = game.entries
        self.players = [entry.count for entry in game.entries]
        self.seed = game.scenario.seed
        self.seeds = game.spec.replications
        self.fresh_seeds = max(self.seeds, _FEWEST_FRESH_SEEDS)
        self._plugins = as_shipped(plugins)
        try:
            (lineup := Lineup(game.scenario, self._plugins)).require_room()
        except InputError as error:
            raise game.blame(error) from None
        self._own_classes = dict(lineup.own_classes)
        self.warnings = dict.fromkeys([*game.document.warnings, *game.scenario.warnings])
        points, rooms = sizes(self.entries, self.seeds * game.scenario.market.sessions)
        self._require_room(rooms)
        self.grids = [
            Grid(entry, points, room, partial(self._takes, index))
            for index, (entry, room) in enumerate(zip(self.entries, rooms, strict=True))
        ]
        idle = [
            self._check(index, key)
            for index, grid in enumerate(self.grids)
            for key in (grid.first[0], *grid.first[:0:-1])  # A range's ends first, as the file has those.
        ]
        always_idle = (remark for remark in idle[0] if all(remark in others for others in idle))
        self.warnings |= dict.fromkeys(game.scenario.document.remark(*remark) for remark in always_idle)
        self.warnings |= dict.fromkeys(check_learning(game, [len(grid.first) for grid in self.grids]))
        self.profiles = profile_count(self.players, [len(grid.first) for grid in self.grids])
        self._packed = pack(game.scenario, self._plugins, [entry.players for entry in self.entries])
        self.manifest = {
            "version": VERSION,
            "name": game.name,
            "game": True,
            "keys": ["stage", "profile"],
            "cells": [],
            "measures": ["efficiency", "mean_price", *(f"payoff_{entry.name}" for entry in self.entries)],
            "warnings": list(self.warnings),
            "fingerprints": {
                "scenario": _digest(game.scenario.to_dict()),
                "players": _digest([repr(entry) for entry in self.entries]),
                "replications": self.seeds,
                "learn": _digest(game.spec.learn and game.spec.learn.model_dump()),
                "plug-ins": fingerprint(self._plugins, self._own_classes.values()),
                "release": version("xfg-market"),
            },
        }

    def _require_room(self, choices: list[int]) -> None:
        for index, count in enumerate(choices):
            if count > limits.CHOICES:
                cause = f"it has {count:,} choices; the limit is {limits.CHOICES:,}, so vary fewer values"
                raise self.game.fault(index, (), cause)
        profiles = profile_count(self.players, choices)
        if profiles > limits.PROFILES:
            index = max(range(len(choices)), key=lambda at: profile_count([self.players[at]], [choices[at]]))
            count = (
                f"{profiles:,}" if profiles < 10**15 else f"over 10^{int(profiles.bit_length() * 0.301) - 1}"
            )
            cause = (
                f"{self.players[index]:,} player(s) with {choices[index]:,} choices make a game of {count} "
                f"profiles; the limit is {limits.PROFILES:,}. Give fewer choices, or a range with `between`; "
                "let `owners` play for many agents each; or join entries whose players are alike"
            )
            raise self.game.fault(index, (), cause)
        if profiles * self.seeds > limits.RUNS:
            cause = (
                f"{profiles:,} profiles with {self.seeds:,} replications make {profiles * self.seeds:,} "
                f"runs; the limit is {limits.RUNS:,}. Give at most {limits.RUNS // profiles:,} replications, "
                "or fewer choices; more `market.sessions` in a run also lessen the noise"
            )
            raise self.game.document.fault(("replications",), cause)

    def _lineup(self, index: int, choice: Choice) -> Lineup:
        """With all of one entry's players taking this choice."""
        scenario = self.game.scenario
        players = self.entries[index].players
        rules = [*scenario.agents, players.rule(players.names, choice.strategy, choice.params)]
        return Lineup(replace(scenario, agents=rules, document=Document(None)), self._plugins)

    def _takes(self, index: int, key: Key) -> bool:
        try:
            self._lineup(index, self.entries[index].choice(key))
        except InputError:
            return False
        return True

    def _check(self, index: int, key: Key) -> list[tuple[Place, str]]:
        """Refuse or warn of a choice. Returns the scenario's settings that have no effect with it."""
        choice = self.entries[index].choice(key)
        home: Place = ("choices", choice.label) if isinstance(choice.label, str) else ()
        try:
            lineup = self._lineup(index, choice)
        except InputError as error:
            raise self.game.fault(index, _place_of(error.cause, choice, home), error.cause) from None
        self._own_classes |= lineup.own_classes
        own = ("agents", len(lineup.scenario.agents) - 1)
        idle = []
        for place, cause in lineup.remarks:
            if place[:2] == own or place == own[:1]:
                cause = f"{self.game.item(index)}: {cause.partition(': ')[2]}"
                self.warnings[self.game.document.remark(("players", index, *home), cause)] = None
            else:
                idle.append((place, cause))
        return idle

    def forecast(self) -> str:
        """How many runs it needs."""
        lines = [
            f"{self.game.name}: {self.profiles:,} profile(s) × {self.seeds:,} seed(s) = "
            f"{self.profiles * self.seeds:,} runs for the table, and {self.seeds:,} of the truthful market."
        ]
        if any(grid.ranges for grid in self.grids):
            most = profile_count(self.players, [grid.room for grid in self.grids]) * self.seeds
            lines.append(
                f"Up to {MOST_REFINEMENTS} finer tables follow, of at most {most:,} runs each; the ranges "
                f"are also probed, and regret is measured on {self.fresh_seeds:,} fresh seeds."
            )
        else:
            lines.append(f"Measuring regret takes at most {self.profiles * self.fresh_seeds:,} more.")
        if learn := self.game.spec.learn:
            lines.append(f"Learners then play {learn.runs:,} run(s) of {learn.periods:,} periods.")
        return " ".join(lines)

    def trial(self, run: int, profile: Profile, replication: int, seed: int) -> Trial:
        dealt = [
            [(entry.choice(key), count) for key, count in split]
            for entry, split in zip(self.entries, profile, strict=True)
        ]
        return Trial(run, seed, partial(play_profile, self._packed, dealt, replication))

    def text_of(self, profile: Profile) -> str:
        return "; ".join(
            f"{entry.name}: "
            + " + ".join(f"{n} × {choice_text(entry.choice(key).label)}" for key, n in split)
            for entry, split in zip(self.entries, profile, strict=True)
        )


def _place_of(cause: str, choice: Choice, home: Place) -> Place:
    """That of the param which an error names, or else of the strategy."""
    if cause.startswith("there is no strategy"):
        return *home, "strategy"
    words = [*map(canonical_key, re.findall(r"[\w-]+", cause.partition(choice.strategy)[2] or cause))]
    named = [key for word in words for key in choice.params if canonical_key(key) == word]
    if not named:
        return *home, "strategy"
    return *home, "vary" if not home and named[0] in choice.label else "params", named[0]


def _digest(data: object) -> str:
    return sha256(orjson.dumps(tagged(data))).hexdigest()
