"""Answers a capacity planner's questions: which links are fullest, who loses traffic, and what to upgrade."""

from itertools import pairwise
from types import SimpleNamespace
from typing import Any, NamedTuple

from ...scenarios.errors import listing
from ...scenarios.links import Link
from ...scenarios.resolving.reachability import Hops
from .formatting import amount, rows_of
from .result_fields import ResultFields, Rows
from .traffic import ROUNDING, Traffic, bandwidth_text, goes_short, traffic_text
from .traffic_fit import Loading, loadings

# These limits keep each answer short enough to read at a glance. The result's tables hold everything.
_MOST_LINKS = 5
"""The most links in a planner's list of a routing's fullest links, or of an upgrade's next bottlenecks."""
_MOST_DEMANDS = 5
"""How many of the demands that lose the most traffic are shown."""
_MOST_SMALL_DEMANDS = 3
"""The most small demands that join the table of the biggest losers of traffic, for losing a large share."""

_NOTICEABLE_LOSS = 0.01
"""The share of its traffic that a demand must lose for a planner's report to count it as harmed."""
_SHARE_DECIMALS = 3
"""The decimals to which utilisations and shares of traffic lost are rounded for ranking.

As many are shown, so shares that look equal rank as equal.
"""
_HIGHEST_SHORT_SHARE = 0.999
"""A cap on the share shown as carried for a demand that loses traffic, so that it never reads 100.0%."""


class Answer(NamedTuple):
    """The answer to one of a planner's questions, as a table with a title and a note."""

    title: str
    columns: list[str]
    """The heading of each column."""
    rows: list[list[str]]
    note: str = ""
    """A remark to go under the table. If the table has no rows, the note is the whole answer."""
    words: int = 1
    """How many of the first columns hold words, and are aligned left. The others hold figures."""


def answers(result: ResultFields, traffic: Traffic) -> list[Answer]:
    """Return a planner's tables: the fullest links and, if traffic is lost, whose and what to upgrade."""
    found = [_hottest_links(result, traffic)]
    if goes_short(traffic):
        found.append(_who_goes_short(result, traffic))
        found.append(_what_to_upgrade(result, traffic))
    return found


def _hottest_links(result: ResultFields, traffic: Traffic) -> Answer:
    """Return a table of the fullest links in the plan, and under plain IGP routing if that is known.

    Shadow prices break ties.
    """
    routings = loadings(result, traffic)
    links = result.links

    def heat(loading: Loading, index: int) -> tuple[float, float]:
        return round(loading.utilisation[index], _SHARE_DECIMALS), links[index]["shadow_price"]

    def rank(index: int) -> list[Any]:
        """Return a link's sort key: its utilisation under any IGP routing, and then in the plan.

        Shadow prices break ties in each, and last the order in which the links are listed.
        """
        return [*(heat(loading, index) for loading in reversed(routings)), -index]

    hottest = set[int]()
    for loading in routings:
        used = [index for index, share in enumerate(loading.utilisation) if share]
        used.sort(key=lambda index: heat(loading, index), reverse=True)
        hottest.update(used[:_MOST_LINKS])

    rows = []
    for index in sorted(hottest, key=rank, reverse=True):
        link = links[index]
        shares = [f"{loading.utilisation[index]:.1%}" for loading in routings]
        rows.append([_link_name(result, link), bandwidth_text(traffic, link["capacity"]), *shares])
    headings = [loading.name for loading in routings] if len(routings) > 1 else ["In use"]
    note = "" if rows else "No link carries anything."
    return Answer("Hottest links", ["Link", "Capacity", *headings], rows, note)


def _link_name(result: ResultFields, link: dict[str, Any]) -> str:
    """Return a link's id, with its direction added if the link has one and the id does not show it."""
    if result.direction == "shared" or link["id"].startswith(f"{link['from']}-{link['to']}"):
        return link["id"]
    return f"{link['id']} ({link['from']} to {link['to']})"


def _lost_share(demand: dict[str, Any]) -> float:
    return round(1 - demand["carried"] / demand["offered"], _SHARE_DECIMALS)


def _who_goes_short(result: ResultFields, traffic: Traffic) -> Answer:
    """Return a table of the demands that lose the most traffic, then small ones that lose a larger share."""
    short = [row for row in result.aggregates if row["carried"] < (1 - ROUNDING) * row["offered"]]
    short.sort(key=lambda row: row["carried"] - row["offered"])
    largest = short[:_MOST_DEMANDS]
    share_to_beat = max(_NOTICEABLE_LOSS, min(map(_lost_share, largest), default=0))
    smaller = [row for row in short[_MOST_DEMANDS:] if _lost_share(row) > share_to_beat]
    smaller.sort(key=_lost_share, reverse=True)

    hops = _fewest_hops(result)
    rows = []
    for demand in largest + smaller[:_MOST_SMALL_DEMANDS]:
        name = f"{demand['from']} to {demand['to']}"
        if len(result.classes) > 1:
            name += f" ({demand['class']})"
        if demand["to"] not in hops[demand["from"]]:
            name += ", which has no route"
        offered = traffic_text(traffic, demand["offered"])
        lost = traffic_text(traffic, demand["offered"] - demand["carried"])
        share_carried = min(demand["carried"] / demand["offered"], _HIGHEST_SHORT_SHARE)
        rows.append([name, offered, lost, f"{share_carried:.1%}"])

    note = _shortfall_counts(short, len(result.aggregates)) if len(rows) < len(short) else ""
    return Answer("Who goes short", ["Demand", "Offered", "Not carried", "Share carried"], rows, note)


def _shortfall_counts(short: Rows, demand_count: int) -> str:
    """Return a note of how many demands lose a noticeable share of their traffic, and how many lose all.

    `short` has the rows of the demands that lose any.
    """
    hit = sum(_lost_share(row) > _NOTICEABLE_LOSS for row in short)
    starved = sum(not row["carried"] for row in short)
    note = f"Demands that lose over {_NOTICEABLE_LOSS:.0%}: {hit:,} of {demand_count:,}."
    if starved:
        note += f" Left with nothing: {starved:,}."
    return note


def _fewest_hops(result: ResultFields) -> Hops:
    """Return the fewest hops from each node to each node that it can reach over links with any capacity."""
    links = [Link(row["id"], row["from"], row["to"], row["capacity"]) for row in result.links]
    nodes = [row["name"] for row in result.nodes]
    network: Any = SimpleNamespace(nodes=nodes, links=links, direction=result.direction)
    return Hops(network, 1)


def _what_to_upgrade(result: ResultFields, traffic: Traffic) -> Answer:
    """Return the links whose enlargement would improve the best plan, and what is known of each gain."""
    title = "What to upgrade"
    upgrades = result.upgrades
    if upgrades is None:
        return Answer(title, [], [], "This was not worked out. The links' shadow prices are in links.csv.")
    if not upgrades:
        return Answer(title, [], [], "More capacity on today's links would not improve the best plan.")

    word_columns = {"Links": [_upgrade_name(upgrade) for upgrade in upgrades]}
    if any(upgrade["then"] for upgrade in upgrades):
        heading = "Then full" if upgrades[0]["add"] else "Bound set by"
        word_columns[heading] = _next_bottlenecks(upgrades)
    columns = word_columns | _gain_columns(upgrades, traffic)

    notes = []
    if not (upgrades[0]["add"] or upgrades[0]["gain"]):
        notes.append("This network is too large to tell which of these pay alone.")
    if len(upgrades) > 1:
        notes.append("Each row stands alone, so gains need not add up.")
    if result.direction != "shared":
        notes.append("A link that has two ways is enlarged in both.")
    return Answer(title, list(columns), rows_of(columns.values()), " ".join(notes), len(word_columns))


def _upgrade_name(upgrade: dict[str, Any]) -> str:
    """Return the label of a capacity upgrade: its link's id, or its links and that they pay best together."""
    *others, last = upgrade["links"]
    if not others:
        return last
    how = "more together than apart" if upgrade["apart"] else "only together"
    return f"{', '.join(others)} and {last} pay {how}"


def _next_bottlenecks(upgrades: Rows) -> list[str]:
    """Return, for each capacity upgrade, a text that lists the links which then limit its gain.

    A list of several links that repeats the one before becomes "as above".
    """
    texts = [listing(upgrade["then"], _MOST_LINKS) or "-" for upgrade in upgrades]
    return ["as above" if text == above and "," in text else text for above, text in pairwise(["", *texts])]


def _gain_columns(upgrades: Rows, traffic: Traffic) -> dict[str, list[str]]:
    """Return the table columns that say what each capacity upgrade gains, by heading.

    For a large network they give limits on the gain, rather than the amount to add and its gain. Gains are
    shown as traffic if all traffic earns alike, and otherwise as revenue.
    """
    unit_revenue = upgrades[0]["unit_revenue"]
    verb = "carries" if unit_revenue else "earns"

    def gain_text(gain: float) -> str:
        size = bandwidth_text(traffic, gain / unit_revenue) if unit_revenue else amount(gain)
        return f"{size} more"

    totals = [gain_text(upgrade["total"]) for upgrade in upgrades]
    if upgrades[0]["add"]:
        additions = [bandwidth_text(traffic, upgrade["add"]) for upgrade in upgrades]
        return {"Add to each": additions, f"The best plan {verb}": totals}

    limits = [f"at most {total}" for total in totals]
    if upgrades[0]["gain"]:
        unit_gains = [gain_text(upgrade["gain"]) for upgrade in upgrades]
        return {f"Adding {bandwidth_text(traffic, 1)} {verb}": unit_gains, f"Any amount {verb}": limits}
    return {f"Doubling it {verb}": limits}
