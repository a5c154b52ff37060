"""Checks a game before its first run, and prepares what its runs need."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from typing import Any

import orjson

from ....logs.results.game_summary import choice_text
from ....logs.results.study_result import VERSION
from ....scenarios import limits
from ....scenarios.errors import InputError
from ....scenarios.experiments.experiment import ExperimentLike
from ....scenarios.experiments.game import Game
from ....scenarios.experiments.game_entry import Choice, ChoiceKey
from ....scenarios.text.document import Document, Place, canonical_key
from ....scenarios.text.non_finite import tagged
from ...engine.plugins.catalogue import Plugin, read_plugins
from ...engine.plugins.lineup import Lineup
from ..studies.fingerprint import fingerprint
from ..studies.trial import Trial, pack
from .grid import MOST_REFINEMENTS, Grid, grid_sizes
from .learning import check_learning
from .playing import play_profile
from .theory.profiles import Profile, profile_count

_FEWEST_FRESH_SEEDS = 5
"""An equilibrium's regret is measured on at least this many seeds that its payoff table did not use.

Regret is the most that one player gains by another choice. With fewer seeds, its upper confidence limit would
be too wide to use.
"""
_LARGEST_EXACT_COUNT = 10**15
"""A message gives a count from this size up only as a power of ten, since all its digits could fill pages."""
_DIGITS_PER_BIT = 0.301
"""The base-10 logarithm of 2, rounded down."""


class GameDesign:
    """A game that has been checked and sized, which makes the market runs that estimate its payoffs.

    It holds a grid of choices for each entry (group of interchangeable players). Making one raises
    `InputError` if the game is not valid or is too large.
    """

    def __init__(self, source: ExperimentLike, plugins: Iterable[Plugin]) -> None:
        game = Game(source)
        self.game = game
        self.entries = game.entries
        self.players = [entry.count for entry in game.entries]
        """The number of players in each of the game's entries (groups of interchangeable players)."""
        self.seed = game.scenario.seed
        """The first of the consecutive seeds on which each strategy profile of the game is run."""
        self.replications = game.spec.replications
        """The number of seeds on which each profile of a payoff table is run."""
        self.fresh_seed_count = max(self.replications, _FEWEST_FRESH_SEEDS)
        """The number of seeds, unused by the payoff table, on which each equilibrium is tested again."""

        self._plugins = read_plugins(plugins)
        try:
            lineup = Lineup(game.scenario, self._plugins)
            lineup.require_room()
        except InputError as error:
            raise game.blame(error) from None
        self._own_classes = dict(lineup.own_classes)
        """The user's plug-in classes that the scenario or any player's choice uses, by name."""
        self.warnings = dict.fromkeys([*game.document.warnings, *game.scenario.warnings])
        """The warnings that are known before the first run, as keys, so that each comes once and in order."""

        self.grids = self._make_grids()
        """The choices that each player group has in the payoff table. Refining the table changes them."""
        self._check_choices()
        choice_counts = [len(grid.first_choices) for grid in self.grids]
        self.warnings |= dict.fromkeys(check_learning(game, choice_counts))
        self._first_profile_count = profile_count(self.players, choice_counts)

        self._packed = pack(game.scenario, self._plugins, [entry.players for entry in self.entries])
        self.manifest = self._make_manifest()
        """The content of study.json: the columns of runs.csv, and hashes of the game's inputs."""

    def _make_grids(self) -> list[Grid]:
        sessions_per_profile = self.replications * self.game.scenario.market.sessions
        points, most_choices = grid_sizes(self.entries, sessions_per_profile)
        self._require_within_limits(most_choices)
        return [
            Grid(entry, points, most_choices[index], partial(self._is_valid_choice, index))
            for index, entry in enumerate(self.entries)
        ]

    def _make_manifest(self) -> dict[str, Any]:
        game = self.game
        learn = game.spec.learn
        return {
            "version": VERSION,
            "name": game.name,
            "game": True,
            "keys": ["stage", "profile"],
            "cells": [],
            "measures": ["efficiency", "mean_price", *(f"payoff_{entry.name}" for entry in self.entries)],
            "warnings": list(self.warnings),
            "fingerprints": {
                "scenario": _hash_of(game.scenario.to_dict()),
                "players": _hash_of([repr(entry) for entry in self.entries]),
                "replications": self.replications,
                "learn": _hash_of(learn.model_dump() if learn else None),
                "plug-ins": fingerprint(self._plugins, self._own_classes.values()),
                "release": version("xfg-market"),
            },
        }

    def _require_within_limits(self, choice_counts: list[int]) -> None:
        """Refuse a game with too many choices, profiles or runs, given each player group's choice count."""
        for index, count in enumerate(choice_counts):
            if count > limits.CHOICES:
                cause = f"it has {count:,} choices; the limit is {limits.CHOICES:,}, so vary fewer values"
                raise self.game.fault(index, (), cause)

        profiles = profile_count(self.players, choice_counts)
        if profiles > limits.PROFILES:
            by_entry = zip(self.players, choice_counts, strict=True)
            factors = [profile_count([players], [choices]) for players, choices in by_entry]
            largest = factors.index(max(factors))
            cause = (
                f"{self.players[largest]:,} player(s) with {choice_counts[largest]:,} choices make a game of "
                f"{_count_text(profiles)} profiles; the limit is {limits.PROFILES:,}. "
                "Give fewer choices, or a range with `between`; "
                "let `owners` play for many agents each; or join entries whose players are alike"
            )
            raise self.game.fault(largest, (), cause)

        runs = profiles * self.replications
        if runs > limits.RUNS:
            cause = (
                f"{profiles:,} profiles with {self.replications:,} replications make {runs:,} "
                f"runs; the limit is {limits.RUNS:,}. Give at most {limits.RUNS // profiles:,} replications, "
                "or fewer choices; more `market.sessions` in a run also lessen the noise"
            )
            raise self.game.document.fault(("replications",), cause)

    def _lineup_with(self, entry_index: int, choice: Choice) -> Lineup:
        """Check the scenario with all of one player group taking `choice`, and resolve its plug-ins."""
        scenario = self.game.scenario
        players = self.entries[entry_index].players
        rules = [*scenario.agents, players.rule(players.names, choice.strategy, choice.params)]
        return Lineup(replace(scenario, agents=rules, document=Document(None)), self._plugins)

    def _is_valid_choice(self, entry_index: int, key: ChoiceKey) -> bool:
        try:
            self._lineup_with(entry_index, self.entries[entry_index].choice(key))
        except InputError:
            return False
        return True

    def _check_choices(self) -> None:
        """Check each choice that the players have in the game's first payoff table.

        Also warn of each setting of the scenario that has no effect under any of those choices.
        """
        idle_by_choice = []
        for entry_index, grid in enumerate(self.grids):
            # A range's ends go first, so that an error cites a value that the file has.
            first, *rest = grid.first_choices
            for key in (first, *reversed(rest)):
                idle_by_choice.append(self._check_choice(entry_index, key))
        for remark in idle_by_choice[0]:
            if all(remark in idle for idle in idle_by_choice):
                self.warnings[self.game.scenario.document.message_at(*remark)] = None

    def _check_choice(self, entry_index: int, key: ChoiceKey) -> list[tuple[Place, str]]:
        """Check the scenario with all of one player group taking the choice `key`.

        A fault raises `InputError`, and warnings about the choice are recorded. Return the scenario's own
        settings that have no effect with this choice, each as its path of keys and the text of a warning.
        """
        choice = self.entries[entry_index].choice(key)
        choice_place: Place = ("choices", choice.label) if isinstance(choice.label, str) else ()
        try:
            lineup = self._lineup_with(entry_index, choice)
        except InputError as error:
            place = _place_of_fault(error.cause, choice, choice_place)
            raise self.game.fault(entry_index, place, error.cause) from None
        self._own_classes |= lineup.own_classes

        added_rule = ("agents", len(lineup.scenario.agents) - 1)
        idle = []
        for place, cause in lineup.remarks:
            if place[:2] == added_rule or place == ("agents",):
                # The remark starts by citing the added rule, for which the game's file has an entry instead.
                _, _, detail = cause.partition(": ")
                text = f"{self.game.item(entry_index)}: {detail}"
                warning = self.game.document.message_at(("players", entry_index, *choice_place), text)
                self.warnings[warning] = None
            else:
                idle.append((place, cause))
        return idle

    def forecast(self) -> str:
        """Return a few sentences that tell the user how many runs the game will need."""
        profiles = self._first_profile_count
        seeds = self.replications
        sentences = [
            f"{self.game.name}: {profiles:,} profile(s) × {seeds:,} seed(s) = "
            f"{profiles * seeds:,} runs for the table, and {seeds:,} of the truthful market."
        ]
        if any(grid.ranges for grid in self.grids):
            most_runs = profile_count(self.players, [grid.most_choices for grid in self.grids]) * seeds
            sentences.append(
                f"Up to {MOST_REFINEMENTS} finer tables follow, of at most {most_runs:,} runs each; "
                f"the ranges are also probed, and regret is measured on {self.fresh_seed_count:,} "
                "fresh seeds."
            )
        else:
            sentences.append(f"Measuring regret takes at most {profiles * self.fresh_seed_count:,} more.")
        if learn := self.game.spec.learn:
            sentences.append(f"Learners then play {learn.runs:,} run(s) of {learn.periods:,} periods.")
        return " ".join(sentences)

    def trial(self, run: int, profile: Profile, replication: int, seed: int) -> Trial:
        """Return a worker's job that runs the market once, with the players choosing as in `profile`.

        Replications count from 0.
        """
        choices = [
            [(entry.choice(key), count) for key, count in split]
            for entry, split in zip(self.entries, profile, strict=True)
        ]
        return Trial(run, seed, partial(play_profile, self._packed, choices, replication))

    def profile_text(self, profile: Profile) -> str:
        """Return a profile as the tables show it, such as "carrier: 1 × quantity 3 + 1 × quantity 4"."""
        texts = []
        for entry, split in zip(self.entries, profile, strict=True):
            terms = [f"{count} × {choice_text(entry.choice(key).label)}" for key, count in split]
            texts.append(f"{entry.name}: {' + '.join(terms)}")
        return "; ".join(texts)


def _place_of_fault(cause: str, choice: Choice, choice_place: Place) -> Place:
    """Return the path of keys, within a player group in a game's file, to blame for an invalid choice.

    It leads to the first of the choice's params that the message `cause` names, or else to its `strategy`.
    """
    if cause.startswith("there is no strategy"):
        return *choice_place, "strategy"
    _, _, after_strategy = cause.partition(choice.strategy)
    words = map(canonical_key, re.findall(r"[\w-]+", after_strategy or cause))
    named_params = [param for word in words for param in choice.params if canonical_key(param) == word]
    if not named_params:
        return *choice_place, "strategy"
    param = named_params[0]
    is_varied = not choice_place and param in choice.label
    return *choice_place, "vary" if is_varied else "params", param


def _count_text(count: int) -> str:
    if count < _LARGEST_EXACT_COUNT:
        return f"{count:,}"
    return f"over 10^{int(count.bit_length() * _DIGITS_PER_BIT) - 1}"


def _hash_of(data: object) -> str:
    return sha256(orjson.dumps(tagged(data))).hexdigest()
