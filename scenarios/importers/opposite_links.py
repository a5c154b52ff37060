"""Pairs the rows A-B and B-A of a file, and decides which such pairs are the two directions of one link."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Mapping

from .source import RawLink, Source

_MATCHING_KEYS: tuple[Callable[[RawLink], Hashable], ...] = (
    lambda link: link.circuit,
    lambda link: (link.capacity, link.metric, link.down, link.groups),
    lambda link: (link.capacity,),
    lambda link: (),
)
"""The functions whose equal results pair a link A-B with a link B-A, in the order in which they are tried.

They compare circuit names, then all properties, then capacities, and last nothing at all.

A key of None matches nothing.
"""


def opposite_pairs(rows: Mapping[int, RawLink]) -> list[tuple[int, int]]:
    """Pair each link from A to B with one from B to A, where there is one, and return the pairs of indices.

    `rows` holds the links by index, and each pair has its lower index first. Among parallel links that
    nothing else tells apart, the smallest one way goes with the smallest the other way.
    """
    unpaired = dict(sorted(rows.items(), key=lambda item: item[1].capacity or 0))
    pairs = []
    for key_of in _MATCHING_KEYS:
        waiting = defaultdict[Hashable, deque[int]](deque)
        for index, link in list(unpaired.items()):
            key = key_of(link)
            if key is None:
                continue
            if opposites := waiting.get((link.target, link.source, key)):
                opposite = opposites.popleft()
                pairs.append((min(index, opposite), max(index, opposite)))
                del unpaired[index], unpaired[opposite]
            else:
                waiting[link.source, link.target, key].append(index)
    return sorted(pairs)


def links_listed_twice(
    source: Source, rows: Mapping[int, RawLink], pairs: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Return those pairs of a file's rows A-B and B-A that are one link, by `source.opposite_rows`.

    The other pairs are parallel links whose ends happen to be written in opposite orders.
    """
    rule = "same link" if source.directed else source.opposite_rows
    if rule == "parallel":
        return []
    equal_pairs = [(one, other) for one, other in pairs if rows[one].capacity == rows[other].capacity]
    all_rows_are_mirrored = 2 * len(equal_pairs) == len(rows)
    if rule == "same link" or all_rows_are_mirrored:
        return pairs
    if rule == "if alike":
        return [(one, other) for one, other in pairs if _are_alike(rows[one], rows[other])]
    return []


def _are_alike(one: RawLink, other: RawLink) -> bool:
    if one.circuit and other.circuit:
        return one.circuit == other.circuit
    return one.capacity == other.capacity
