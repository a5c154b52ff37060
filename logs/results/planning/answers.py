"""The hottest links, who goes short and what to upgrade."""

from itertools import pairwise
from types import SimpleNamespace
from typing import Any, NamedTuple

from ....scenarios.errors import listing
from ....scenarios.resolving.reachability import Hops
from ....scenarios.scenario import Link
from ..labels import amount
from ..rates import goes_short, shown
from ..result_fields import ResultFields
from .fit import loadings

_MOST, _MOST_BY_SHARE = 5, 3
"""How many links are shown for each way of routing, and demands by loss; and how many more by share."""
_NOTICED = 0.01
"""A demand that loses more than this share of its traffic is counted as hit."""


class Answer(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""
    """With no rows, it is the whole answer."""
    words: int = 1
    """How many of the first columns hold text."""


def answers(result: ResultFields, traffic: dict[str, Any]) -> list[Answer]:
    """Where the traffic fits, nobody goes short and nothing needs upgrading."""
    parts = (_hottest, _short, _upgrades) if goes_short(traffic) else (_hottest,)
    return [part(result, traffic) for part in parts]


def _hottest(result: ResultFields, traffic: dict[str, Any]) -> Answer:
    """Of equally full links, those with a price come first."""
    ways = loadings(result, traffic)
    links = result.links

    def heat(shares: list[float], index: int) -> tuple[float, float]:
        return round(shares[index], 3), links[index]["shadow_price"]

    hot = set[int]()
    for way in ways:
        used = [index for index, share in enumerate(way.utilisation) if share]
        hot.update(sorted(used, key=lambda index: heat(way.utilisation, index), reverse=True)[:_MOST])
    order = sorted(hot, key=lambda index: [*(heat(way.utilisation, index) for way in ways[::-1]), -index])
    rows = [
        [
            _link_name(result, links[index]),
            shown(traffic, links[index]["capacity"] * (traffic["unit"] or 1)),
            *(f"{way.utilisation[index]:.1%}" for way in ways),
        ]
        for index in reversed(order)
    ]
    columns = ["Link", "Capacity", *(way.name if ways[1:] else "In use" for way in ways)]
    return Answer("Hottest links", columns, rows, "" if rows else "No link carries anything.")


def _link_name(result: ResultFields, link: dict[str, Any]) -> str:
    """With its way, if it has one and its id does not tell."""
    is_plain = result.direction == "shared" or link["id"].startswith(f"{link['from']}-{link['to']}")
    return link["id"] if is_plain else f"{link['id']} ({link['from']} to {link['to']})"


def _short(result: ResultFields, traffic: dict[str, Any]) -> Answer:
    """Those that lose most, and then small ones that lose a greater share than some of those."""

    def lost_share(row: dict[str, Any]) -> float:
        return round(1 - row["carried"] / row["offered"], 3)

    short = [row for row in result.aggregates if row["carried"] < (1 - 1e-9) * row["offered"]]
    short.sort(key=lambda row: row["carried"] - row["offered"])
    least = max(_NOTICED, min(map(lost_share, short[:_MOST]), default=0))
    small = sorted((row for row in short[_MOST:] if lost_share(row) > least), key=lost_share, reverse=True)
    hops = _hops(result)
    rows = [
        [
            f"{row['from']} to {row['to']}"
            + (f" ({row['class']})" if result.classes[1:] else "")
            + ("" if row["to"] in hops[row["from"]] else ", which has no route"),
            shown(traffic, row["offered"]),
            shown(traffic, row["offered"] - row["carried"]),
            f"{min(row['carried'] / row['offered'], 0.999):.1%}",
        ]
        for row in short[:_MOST] + small[:_MOST_BY_SHARE]
    ]
    hit = sum(lost_share(row) > _NOTICED for row in short)
    starved = sum(not row["carried"] for row in short)
    note = f"Demands that lose over {_NOTICED:.0%}: {hit:,} of {len(result.aggregates):,}."
    note += f" Left with nothing: {starved:,}." if starved else ""
    columns = ["Demand", "Offered", "Not carried", "Share carried"]
    return Answer("Who goes short", columns, rows, note if len(rows) < len(short) else "")


def _hops(result: ResultFields) -> Hops:
    links = [Link(row["id"], row["from"], row["to"], row["capacity"]) for row in result.links]
    network: Any = SimpleNamespace(
        nodes=[row["name"] for row in result.nodes], links=links, direction=result.direction
    )
    return Hops(network, 1)


def _upgrades(result: ResultFields, traffic: dict[str, Any]) -> Answer:
    title = "What to upgrade"
    found = result.upgrades
    unit = traffic["unit"] or 1
    if found is None:
        return Answer(title, [], [], "This was not worked out. The links' shadow prices are in links.csv.")
    if not found:
        return Answer(title, [], [], "More capacity on today's links would not improve the best plan.")
    rate = found[0]["unit_revenue"]
    gains = "carries" if rate else "earns"

    def worth(gain: float) -> str:
        return f"{shown(traffic, gain / rate * unit) if rate else amount(gain)} more"

    notes = ["Each row stands alone, so gains need not add up."] if found[1:] else []
    notes += [] if result.direction == "shared" else ["A link that has two ways is enlarged in both."]
    table = {"Links": [_named(row) for row in found]}
    if any(row["then"] for row in found):
        lists = [listing(row["then"], _MOST) or "-" for row in found]
        table["Then full" if found[0]["add"] else "Bound set by"] = [
            "as above" if links == above and "," in links else links
            for above, links in pairwise(["", *lists])
        ]
    words = len(table)
    totals = [worth(row["total"]) for row in found]
    if found[0]["add"]:
        table["Add to each"] = [shown(traffic, row["add"] * unit) for row in found]
        table[f"The best plan {gains}"] = totals
    elif found[0]["gain"]:
        table[f"Adding {shown(traffic, unit)} {gains}"] = [worth(row["gain"]) for row in found]
        table[f"Any amount {gains}"] = [f"at most {total}" for total in totals]
    else:
        table[f"Doubling it {gains}"] = [f"at most {total}" for total in totals]
        notes.insert(0, "This network is too large to tell which of these pay alone.")
    return Answer(title, list(table), [*map(list, zip(*table.values(), strict=True))], " ".join(notes), words)


def _named(upgrade: dict[str, Any]) -> str:
    *others, last = upgrade["links"]
    if not others:
        return last
    how = "more together than apart" if upgrade["apart"] else "only together"
    return f"{', '.join(others)} and {last} pay {how}"
