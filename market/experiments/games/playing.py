"""One run of a game's market, as a worker does it."""

import math
from dataclasses import replace
from pathlib import Path

from ....logs.results.measures import session_efficiency
from ....logs.results.result import Result
from ....scenarios.games.entry import Choice, Players
from ..studies.measures import Row
from ..studies.trial import unpack

Dealt = list[list[tuple[Choice, int]]]
"""For each entry, its choices with the number of players that take each."""


def play_profile(
    packed: bytes, dealt: Dealt, replication: int, seed: int, out: Path | None = None, force: bool = False
) -> Row:
    """`packed` has the scenario, the plug-ins and each entry's `Players`."""
    from ...engine.market import Market

    scenario, plugins, entries = unpack(packed, seed)
    rules = list(scenario.agents)
    for players, choices in zip(entries, dealt, strict=True):
        seated = players.seating(seed - replication, replication)
        for (choice, _), seats in zip(choices, players.seats([count for _, count in choices]), strict=True):
            names = sorted(players.names[seated[seat]] for seat in seats)
            rules.append(players.rule(names, choice.strategy, choice.params))
    result = Market(replace(scenario, agents=rules), out, force=force, plugins=plugins).run()
    return _measures(result, entries)


def _measures(result: Result, entries: list[Players]) -> Row:
    """`payoffs` has each entry's, in the order of its players' names."""
    agents = {row["name"]: row["session_payoff"] for row in result.agents}
    owners = {row["name"]: row["session_payoff"] for row in result.owners}
    payoffs = [[(owners if one.owned else agents).get(name, 0.0) for name in one.names] for one in entries]
    prices = [row["mean_price"] for row in result.sessions if row.get("mean_price") is not None]
    return {
        "stop": result.stop,
        "efficiency": result.live["bound_share"] if result.live else session_efficiency(result.sessions),
        "mean_price": math.fsum(prices) / len(prices) if prices else None,
        **{
            f"payoff_{one.entry}": math.fsum(own) / len(own)
            for one, own in zip(entries, payoffs, strict=True)
        },
        "payoffs": payoffs,
    }
