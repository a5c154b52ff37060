"""Runs a game's market once on a worker, with each player following a given choice of strategy."""

import math
from dataclasses import replace
from pathlib import Path

from ....logs.results.result import Result
from ....scenarios.experiments.game_entry import Choice, Players
from ..studies.measures import Row, overall_efficiency
from ..studies.trial import unpack

ChoicesTaken = list[list[tuple[Choice, int]]]
"""For each of a game's player groups, its choices of strategy with the number of players taking each."""


def play_profile(
    packed: bytes,
    choices_taken: ChoicesTaken,
    replication: int,
    seed: int,
    out: Path | None = None,
    force: bool = False,
) -> Row:
    """Run the market with each player following its choice in a profile, and return the run's row.

    `packed` holds the scenario, the plug-ins and each entry's `Players`. The seed and the `replication`,
    which counts from 0, decide which players take which choice.
    """
    from ...engine.market import Market

    scenario, plugins, entries = unpack(packed, seed)
    first_seed = seed - replication
    rules = list(scenario.agents)
    for players, choices in zip(entries, choices_taken, strict=True):
        player_in_seat = players.seating(first_seed, replication)
        seats_by_choice = players.seats([count for _, count in choices])
        for (choice, _), seats in zip(choices, seats_by_choice, strict=True):
            names = sorted(players.names[player_in_seat[seat]] for seat in seats)
            rules.append(players.rule(names, choice.strategy, choice.params))

    result = Market(replace(scenario, agents=rules), out, force=force, plugins=plugins).run()
    return _measures(result, entries)


def _measures(result: Result, entries: list[Players]) -> Row:
    """Return the results of one run of a game: why it stopped, efficiency, mean price and players' payoffs.

    `payoffs` has a list for each player group in `entries`, and `payoff_NAME` is that group's mean.
    """
    prices = [session["mean_price"] for session in result.sessions if session.get("mean_price") is not None]
    row: Row = {
        "stop": result.stop,
        "efficiency": overall_efficiency(result),
        "mean_price": math.fsum(prices) / len(prices) if prices else None,
    }

    agent_payoffs = {agent["name"]: agent["session_payoff"] for agent in result.agents}
    owner_payoffs = {owner["name"]: owner["session_payoff"] for owner in result.owners}
    payoffs = []
    for players in entries:
        payoff_of = owner_payoffs if players.owned else agent_payoffs
        of_entry = [payoff_of.get(name, 0.0) for name in players.names]
        row[f"payoff_{players.entry}"] = math.fsum(of_entry) / len(of_entry)
        payoffs.append(of_entry)
    row["payoffs"] = payoffs
    return row
