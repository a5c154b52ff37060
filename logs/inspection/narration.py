"""The answers of `diff` and `explain`, for a person."""

from collections.abc import Iterator
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from ..journal.events import Event
from ..results.labels import amount
from ..results.summary import table

_SHOWN = 10


def _price(price: float | None) -> str:
    return "none" if price is None else f"{price:.4g}"


def _ends(row: dict[str, Any]) -> str:
    return f"{row['from']} to {row['to']} ({row['class']})"


def _trade(trade: Event | None) -> str:
    if trade is None:
        return "no more trades"
    deal = f"{_ends(trade)} {trade['kind']}s {trade['bandwidth']} on {', '.join(trade['route'])}"
    return f"{deal}, for a profit of {_price(trade['profit'])}"


def tell_diff(found: dict[str, Any]) -> Iterator[RenderableType]:
    a = found["a"]
    b = found["b"]
    if found["scenario_differences"]:
        yield Text(f"The scenarios differ in: {', '.join(found['scenario_differences'])}.")
    if found["price_round"]:
        yield Text(f"Prices first differ in round {found['price_round']:,}.")
    if found["round"]:
        yield Text(f"The logs part at round {found['round']:,}.")
        yield Text(f"  a: {_trade(a['trade'])}\n  b: {_trade(b['trade'])}")
    else:
        yield Text("Both logs make the same trades.")
    rows = [["Revenue", amount(a["revenue"]), amount(b["revenue"]), f"{found['revenue_difference']:+,.4f}"]]
    rows += [
        [name, a[key], b[key], f"{b[key] - a[key]:+,}"]
        for name, key in (("Rounds", "rounds"), ("LSPs", "lsps"))
    ]
    if None not in (rates := (a["revenue_rate"], b["revenue_rate"])):
        rows.insert(0, ["Live revenue rate", *map(amount, rates), f"{rates[1] - rates[0]:+,.4f}"])
    yield table(["Outcome", "a", "b", "b - a"], rows)
    if changed := found["aggregates"]:
        title = f"Bandwidth ({min(_SHOWN, len(changed))} of {len(changed):,} that differ)"
        yield table([title, "a", "b"], ([_ends(row), row["a"], row["b"]] for row in changed[:_SHOWN]))


def tell_explanation(found: dict[str, Any]) -> Iterator[RenderableType]:
    yield from _tell_link(found) if "link" in found else _tell_aggregate(found)
    if lsps := found["lsps"]:
        rows = (
            [_ends(row), " > ".join(row["nodes"]), ", ".join(row["links"]), row["bandwidth"]]
            for row in lsps[:_SHOWN]
        )
        yield table(
            [f"LSPs ({min(_SHOWN, len(lsps))} of {len(lsps):,})", "Route", "Links", "Bandwidth"],
            rows,
            words=3,
        )
    if trades := found["trades"]:
        rows = (
            [
                t["round"],
                f"{_ends(t)} {t['kind']}s",
                t["bandwidth"],
                _price(t["quotes"]["lsp"]),
                _price(t["profit"]),
            ]
            for t in trades[-_SHOWN:]
        )
        title = f"Trades (last {min(_SHOWN, len(trades))} of {len(trades):,})"
        yield table(["Round", title, "Bandwidth", "Quote", "Profit"], rows, words=2)
    else:
        yield Text("\nIt took part in no trade.")


def _money(found: dict[str, Any]) -> str:
    labels = {"surplus": "surplus", "payoff": "payoff", "live_payoff": "payoff from real calls"}
    gains = [
        f"its {label} is {amount(found[name])}"
        for name, label in labels.items()
        if found.get(name) is not None
    ]
    last = "; ".join([f"payments net to {amount(found['payments'])}", *gains])
    if found["sessions"] == 1 or "live_payoff" in found:
        return f"Its {last}."
    mean = found.get("session_payoff")
    overall = "" if mean is None else f" Its mean payoff over all of them is {amount(mean)}."
    return f"In the last of {found['sessions']:,} sessions, its {last}.{overall}"


def _tell_link(found: dict[str, Any]) -> Iterator[RenderableType]:
    yield Text(
        f"Link {found['link']} has {found['spare']:,} of {found['capacity']:,} units spare. {_money(found)}"
    )
    if found["quotes"]:
        rows = ([name, _price(quote["bid"]), _price(quote["ask"])] for name, quote in found["quotes"].items())
        yield table(["Final quotes", "Bid", "Ask"], rows)


def _tell_aggregate(found: dict[str, Any]) -> Iterator[RenderableType]:
    yield Text(f"{_ends(found)} holds {found['bandwidth']:,} units for a load of {amount(found['load'])}.")
    yield Text(_money(found))
    if not (quotes := found["quotes"]):
        yield Text("The log holds no final quotes.")
        return
    yield Text(f"Its final bid is {_price(quotes['bid'])}, and its final ask {_price(quotes['ask'])}.")
    if not found["cheapest_route"]:
        yield Text("It has no route to buy on.")
        return
    if found["priced_out_by"]:
        yield Text(f"It is priced out by {', '.join(found['priced_out_by'])}.")
    else:
        yield Text("No link prices it out: it wants no more, or trading stopped first.")
    yield table(
        ["Cheapest route", "Ask"],
        ([hop["link"], _price(hop["ask"])] for hop in found["cheapest_route"]),
    )
