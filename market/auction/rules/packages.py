"""Finds the trades that lead from the present LSPs to a plan's, and groups those that must go together.

A package is a set of trades that stand or fall together, because some free the bandwidth that others use.
"""

from collections import defaultdict
from collections.abc import Iterator

from ....logs.journal.events import Route
from ..call import Call, Lsps

Changes = list[tuple[Route, int]]
"""One aggregate's trades: each is a route, and the units gained on it, which are negative for a sale."""


def changes_to(call: Call, lsps: Lsps) -> dict[int, Changes]:
    """Return the trades that lead from the present LSPs to the given ones, by rising aggregate number."""
    differences = dict(lsps)
    for lsp, size in call.named(call.held).items():
        differences[lsp] = differences.get(lsp, 0) - size

    changes = defaultdict(list)
    for (aggregate, route), change in differences.items():
        if change:
            changes[aggregate].append((route, change))
    return dict(sorted(changes.items()))


def packages(changes: dict[int, Changes]) -> Iterator[tuple[list[int], bool]]:
    """Group aggregates' trades into packages, which are sets of trades that must all be made or none.

    Yield each package as the numbers of its aggregates, and whether any of them sells.

    An aggregate's trades go together, and with all other trades on the links on which it sells. So the
    packages are the connected components of a graph of aggregates and the links on which anyone sells.
    """
    traders_on, links_of = _sales_graph(changes)
    packaged: set[int] = set()
    for first in changes:
        if first not in links_of:
            yield [first], False
        elif first not in packaged:
            package = [first]
            packaged.add(first)
            for aggregate in package:  # The list grows as it is read, which is a breadth-first search.
                for link in links_of[aggregate]:
                    for other in traders_on.pop(link, ()):
                        if other not in packaged:
                            package.append(other)
                            packaged.add(other)
            yield sorted(package), True


def _sales_graph(changes: dict[int, Changes]) -> tuple[dict[str, list[int]], dict[int, list[str]]]:
    """Return the graph that joins aggregates to the links they trade on, of those on which anyone sells.

    It comes as two maps: the aggregates that trade on each such link, and such links for each aggregate.
    """
    traders_on: dict[str, list[int]] = {}
    for own_changes in changes.values():
        for route, change in own_changes:
            if change < 0:
                traders_on |= {link: [] for link in route}
    if not traders_on:
        return {}, {}

    links_of: dict[int, list[str]] = {}
    for aggregate, own_changes in changes.items():
        for route, _ in own_changes:
            for link in route:
                if link in traders_on:
                    traders_on[link].append(aggregate)
                    links_of.setdefault(aggregate, []).append(link)
    return traders_on, links_of
