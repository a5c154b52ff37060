"""Puts the answers of `diff` and `explain` into sentences and tables for the terminal."""

from collections.abc import Iterator
from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from ..journal.events import Event
from ..results.formatting import amount
from ..results.terminal_text import table

_MOST_ROWS = 10
"""The most rows that a table shows, so that an answer fits a screen. `--json` prints them all."""


def _price_text(price: float | None) -> str:
    return "none" if price is None else f"{price:.4g}"


def _aggregate_text(row: dict[str, Any]) -> str:
    return f"{row['from']} to {row['to']} ({row['class']})"


def _trade_text(trade: Event | None) -> str:
    if trade is None:
        return "no more trades"
    deal = f"{_aggregate_text(trade)} {trade['kind']}s {trade['bandwidth']} on {', '.join(trade['route'])}"
    return f"{deal}, for a profit of {_price_text(trade['profit'])}"


def tell_diff(found: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield the sentences and tables that `xfg diff` prints, given what `diff` returned."""
    if found["scenario_differences"]:
        yield Text(f"The scenarios differ in: {', '.join(found['scenario_differences'])}.")
    if found["price_round"]:
        yield Text(f"Prices first differ in round {found['price_round']:,}.")
    if found["round"]:
        yield Text(f"The logs part at round {found['round']:,}.")
        yield Text(f"  a: {_trade_text(found['a']['trade'])}\n  b: {_trade_text(found['b']['trade'])}")
    elif found["a"]["revenue_rate"] == found["b"]["revenue_rate"]:
        yield Text("Both logs make the same trades.")
    else:
        yield Text("Both logs make the same trades in auctions, but their traffic earns differently.")

    yield _outcome_table(found)
    if changed := found["aggregates"]:
        shown = changed[:_MOST_ROWS]
        title = f"Bandwidth ({len(shown)} of {len(changed):,} that differ)"
        yield table([title, "a", "b"], [[_aggregate_text(row), row["a"], row["b"]] for row in shown])


def _outcome_table(found: dict[str, Any]) -> Table:
    """Return the table that sets the outcomes of two runs side by side."""
    a = found["a"]
    b = found["b"]
    rows = []
    if a["revenue_rate"] is not None and b["revenue_rate"] is not None:
        rise = b["revenue_rate"] - a["revenue_rate"]
        rows.append(
            ["Live revenue rate", amount(a["revenue_rate"]), amount(b["revenue_rate"]), f"{rise:+,.4f}"]
        )
    rows.append(
        ["Revenue", amount(a["revenue"]), amount(b["revenue"]), f"{found['revenue_difference']:+,.4f}"]
    )
    for label, key in (("Rounds", "rounds"), ("LSPs", "lsps")):
        rows.append([label, a[key], b[key], f"{b[key] - a[key]:+,}"])
    return table(["Outcome", "a", "b", "b - a"], rows)


def tell_explanation(found: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield the sentences and tables that `xfg explain` prints, given what `explain` returned."""
    if "link" in found:
        yield from _tell_link(found)
    else:
        yield from _tell_aggregate(found)
    if found["lsps"]:
        yield _lsp_table(found["lsps"])
    if found["trades"]:
        yield _trade_table(found["trades"])
    else:
        yield Text("\nIt took part in no trade.")
    if given_back := [row for row in found["renewals"] if row["bandwidth"]]:
        units = sum(row["bandwidth"] for row in given_back)
        when = f"last at time {given_back[-1]['time']:g}"
        yield Text(f"\n{units:,} units were given back when leases were renewed, {when}.")


def _lsp_table(lsps: list[dict[str, Any]]) -> Table:
    rows = [
        [_aggregate_text(lsp), " > ".join(lsp["nodes"]), ", ".join(lsp["links"]), lsp["bandwidth"]]
        for lsp in lsps[:_MOST_ROWS]
    ]
    title = f"LSPs ({len(rows)} of {len(lsps):,})"
    return table([title, "Route", "Links", "Bandwidth"], rows, words=3)


def _trade_table(trades: list[Event]) -> Table:
    rows = [
        [
            trade["round"],
            f"{_aggregate_text(trade)} {trade['kind']}s",
            trade["bandwidth"],
            _price_text(trade["quotes"]["lsp"]),
            _price_text(trade["profit"]),
        ]
        for trade in trades[-_MOST_ROWS:]
    ]
    title = f"Trades (last {len(rows)} of {len(trades):,})"
    return table(["Round", title, "Bandwidth", "Quote", "Profit"], rows, words=2)


def _money_text(found: dict[str, Any]) -> str:
    """Return a sentence or two on an agent's payments and gains, given what `explain` found for it."""
    if "live_payoff" in found:
        return f"After the warm-up, its payoff was {amount(found['live_payoff'])} per unit of time."
    clauses = [f"payments net to {amount(found['payments'])}"]
    for name in ("surplus", "payoff"):
        if found.get(name) is not None:
            clauses.append(f"its {name} is {amount(found[name])}")
    figures = "; ".join(clauses)
    if found["sessions"] == 1:
        return f"Its {figures}."

    mean = found.get("session_payoff")
    overall = "" if mean is None else f" Its mean payoff over all of them is {amount(mean)}."
    return f"In the last of {found['sessions']:,} sessions, its {figures}.{overall}"


def _tell_link(found: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield what `xfg explain` prints of a link: its spare bandwidth, its money and its final quotes."""
    spare = f"Link {found['link']} has {found['spare']:,} of {found['capacity']:,} units spare."
    yield Text(f"{spare} {_money_text(found)}")
    if found["quotes"]:
        rows = [
            [class_name, _price_text(quote["bid"]), _price_text(quote["ask"])]
            for class_name, quote in found["quotes"].items()
        ]
        yield table(["Final quotes", "Bid", "Ask"], rows)


def _tell_aggregate(found: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield what `xfg explain` prints of an aggregate: bandwidth, money, quotes and why it buys no more."""
    name = _aggregate_text(found)
    yield Text(f"{name} holds {found['bandwidth']:,} units for a load of {amount(found['load'])}.")
    yield Text(_money_text(found))

    quotes = found["quotes"]
    if not quotes:
        yield Text("The log holds no final quotes.")
        return
    yield Text(
        f"Its final bid is {_price_text(quotes['bid'])}, and its final ask {_price_text(quotes['ask'])}."
    )

    route = found["cheapest_route"]
    if not route:
        yield Text("It has no route to buy on.")
        return
    if found["priced_out_by"]:
        yield Text(f"It is priced out by {', '.join(found['priced_out_by'])}.")
    else:
        yield Text("No link prices it out: it wants no more, or trading stopped first.")
    yield table(["Cheapest route", "Ask"], [[hop["link"], _price_text(hop["ask"])] for hop in route])
