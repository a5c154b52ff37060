"""Compares the logs of two runs, for `xfg diff`."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from ..journal.events import Event
from ..journal.reader import LogLike
from ..ledger import Ledger
from .replaying import Playback, Replay

_BANDWIDTH_FIELDS = ("kind", "from", "to", "class", "route", "bandwidth")
"""The fields of a trade that say what bandwidth changed hands."""
_MONEY_FIELDS = ("quotes", "payments")
"""The fields of a trade that say at what prices it was made."""


class _Divergence(NamedTuple):
    """Where the trades of two logs first differ."""

    round: int | None
    """The first round in which the two logs' trades differ in more than price, or None if none does."""
    price_round: int | None
    """The first round in which the logs move the same bandwidth at different prices, or None."""
    trade_a: Event | None = None
    """The first log's trade in the first round that differs in more than price, or None if it has none."""
    trade_b: Event | None = None
    """The second log's trade in the first round that differs in more than price, or None if it has none."""


def diff(log_a: LogLike, log_b: LogLike) -> dict[str, Any]:
    """Audit two runs' logs, and return the first trade in which they differ and how their outcomes differ.

    Args:
        log_a: The first transaction log, gzipped or not, or its run's folder.
        log_b: The second transaction log, or its run's folder.

    Returns:
        The dict that `xfg diff --json` prints, with these keys:

        - `identical`: whether both runs make the same trades at the same prices and end with the same LSPs.
          Live runs must also give the same payoffs.
        - `round`: the first round in which different bandwidth moves, or None.
        - `price_round`: the first round before that in which only the prices differ, or None.
        - `scenario_differences`: the top-level keys in which the two scenarios differ.
        - `revenue_difference`: the second run's revenue less the first's.
        - `a` and `b`: each run's `trade` in `round`, and its final `revenue`, `revenue_rate` (of a live run),
          `rounds`, number of `lsps` and `stop`.
        - `aggregates`: the aggregates that end with different bandwidth, the largest difference first.
        - `warnings`: the warnings of both replays.

    Raises:
        AuditError: If either log is not a true record of a run.
        InputError: If either file cannot be read, is no transaction log, or has a newer version.

    Example:
        >>> from xfg.market import run
        >>> _ = run("triangle", "whole")
        >>> _ = run("triangle", "stopped", set={"market.max_rounds": 1})
        >>> found = diff("whole", "stopped")
        >>> found["identical"], found["round"], found["scenario_differences"]
        (False, 2, ['market'])
    """
    playback_a = Playback(log_a)
    playback_b = Playback(log_b)
    divergence = _find_divergence(playback_a, playback_b)
    end_a = playback_a.state()
    end_b = playback_b.state()
    has_same_trades = divergence.round is None and divergence.price_round is None
    return {
        "identical": has_same_trades and end_a.lsps == end_b.lsps and end_a.live == end_b.live,
        "round": divergence.round,
        "price_round": divergence.price_round,
        "scenario_differences": _scenario_differences(playback_a.ledger, playback_b.ledger),
        "revenue_difference": end_b.revenue - end_a.revenue,
        "a": _outcome(playback_a, end_a, divergence.trade_a),
        "b": _outcome(playback_b, end_b, divergence.trade_b),
        "aggregates": _bandwidth_differences(playback_a.ledger, playback_b.ledger),
        "warnings": end_a.warnings + end_b.warnings,
    }


def _trades(playback: Playback) -> Iterator[Event]:
    return (event for event in playback if event["event"] == "trade")


def _find_divergence(playback_a: Playback, playback_b: Playback) -> _Divergence:
    """Compare two logs trade by trade, and return where they first differ in price and in what is traded."""
    price_round = None
    pairs = zip_longest(_trades(playback_a), _trades(playback_b))
    for round_number, (a, b) in enumerate(pairs, 1):
        if a is None or b is None or any(a[name] != b[name] for name in _BANDWIDTH_FIELDS):
            return _Divergence(round_number, price_round, a, b)
        if price_round is None and any(a[name] != b[name] for name in _MONEY_FIELDS):
            price_round = round_number
    return _Divergence(None, price_round)


def _scenario_differences(ledger_a: Ledger, ledger_b: Ledger) -> list[str]:
    """Return the top-level keys in which the scenarios of two runs differ."""
    a = ledger_a.scenario.to_dict()
    b = ledger_b.scenario.to_dict()
    return [key for key in a | b if a.get(key) != b.get(key)]


def _bandwidth_differences(ledger_a: Ledger, ledger_b: Ledger) -> list[dict[str, Any]]:
    """Return a row for each aggregate whose bandwidth differs in two ledgers, largest difference first."""
    held_a = {key: ledger_a.held(key) for key in ledger_a.lsps}
    held_b = {key: ledger_b.held(key) for key in ledger_b.lsps}
    rows = []
    for key in held_a | held_b:
        source, target, traffic_class = key
        a = held_a.get(key, 0)
        b = held_b.get(key, 0)
        if a != b:
            rows.append({"from": source, "to": target, "class": traffic_class, "a": a, "b": b})
    return sorted(rows, key=lambda row: -abs(row["a"] - row["b"]))


def _outcome(playback: Playback, end: Replay, diverging_trade: Event | None) -> dict[str, Any]:
    """Return one run's part of a comparison of two logs: its first differing trade and its final figures."""
    return {
        "trade": diverging_trade,
        "revenue": end.revenue,
        "revenue_rate": playback.last_event.get("revenue_rate") if end.complete else None,
        "rounds": end.rounds,
        "lsps": len(end.lsps),
        "stop": end.stop,
    }
