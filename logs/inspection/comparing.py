"""Where two runs part."""

from itertools import zip_longest
from typing import Any

from ..journal.events import Event
from ..journal.reader import LogLike
from .replaying import Playback

_GOODS = ("kind", "from", "to", "class", "route", "bandwidth")
_MONEY = ("quotes", "payments")


def diff(log_a: LogLike, log_b: LogLike) -> dict[str, Any]:
    """Audit two logs, and return the first trade at which they part and how their outcomes differ.

    `round` is the first in which different bandwidth moves, and `price_round` the first before that in
    which only the prices differ. Either is None if there is no such round.
    """
    a = Playback(log_a)
    b = Playback(log_b)
    first: tuple[Event | None, Event | None] = None, None
    parted = priced = None
    trades = ((event for event in playback if event["event"] == "trade") for playback in (a, b))
    for round, (left, right) in enumerate(zip_longest(*trades), 1):
        if left is None or right is None or any(left[key] != right[key] for key in _GOODS):
            parted = round
            first = (left, right)
            break
        if priced is None and any(left[key] != right[key] for key in _MONEY):
            priced = round
    states = a.state(), b.state()
    written = [playback.ledger.scenario.to_dict() for playback in (a, b)]
    held = [{key: playback.ledger.held(key) for key in playback.ledger.lsps} for playback in (a, b)]
    changed = [
        {"from": key[0], "to": key[1], "class": key[2], "a": held[0].get(key, 0), "b": held[1].get(key, 0)}
        for key in held[0] | held[1]
        if held[0].get(key, 0) != held[1].get(key, 0)
    ]
    sides = {
        name: {
            "trade": trade,
            "revenue": state.revenue,
            "revenue_rate": playback.last.get("revenue_rate") if state.complete else None,
            "rounds": state.rounds,
            "lsps": len(state.lsps),
            "stop": state.stop,
        }
        for name, trade, state, playback in zip("ab", first, states, (a, b), strict=True)
    }
    return {
        "identical": parted is None and priced is None and states[0].lsps == states[1].lsps,
        "round": parted,
        "price_round": priced,
        "scenario_differences": [
            key for key in written[0] | written[1] if written[0].get(key) != written[1].get(key)
        ],
        "revenue_difference": states[1].revenue - states[0].revenue,
        **sides,
        "aggregates": sorted(changed, key=lambda row: -abs(row["a"] - row["b"])),
        "warnings": states[0].warnings + states[1].warnings,
    }
