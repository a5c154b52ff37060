"""Finds the rows of a file that are the two directions of one link."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Mapping

from .source import RawLink, Source

_EVIDENCE: tuple[Callable[[RawLink], Hashable], ...] = (
    lambda link: link.circuit,
    lambda link: (link.capacity, link.metric, link.down, link.groups),
    lambda link: (link.capacity,),
    lambda link: (),
)
"""What opposite rows may share, from the surest sign that they are twins to none. None matches nothing."""


def twins_in(rows: Mapping[int, RawLink]) -> list[tuple[int, int]]:
    """The numbers of the rows that pair up, the earlier one first.

    Among parallel links that nothing tells apart, the smallest one way goes with the smallest the other way.
    """
    left = dict(sorted(rows.items(), key=lambda item: item[1].capacity or 0))
    twins = []
    for shared in _EVIDENCE:
        waiting = defaultdict[Hashable, deque[int]](deque)
        for number, link in list(left.items()):
            if (sign := shared(link)) is None:
                continue
            if opposite := waiting.get((link.target, link.source, sign)):
                twin = opposite.popleft()
                twins.append((min(number, twin), max(number, twin)))
                del left[number], left[twin]
            else:
                waiting[link.source, link.target, sign].append(number)
    return sorted(twins)


def same_links(
    source: Source, rows: Mapping[int, RawLink], twins: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """The twins that are one link listed twice. The others are parallel links, written in opposite ways.

    Rows that have names of their own are one link if all rows are mirrored; or, under `if alike`, if they
    name the same circuit, or name none and have the same capacity.
    """
    rule = "same link" if source.directed else source.twins
    even = [(a, b) for a, b in twins if rows[a].capacity == rows[b].capacity]
    if rule == "same link" or (rule != "parallel" and 2 * len(even) == len(rows)):
        return twins
    if rule != "if alike":
        return []

    def are_alike(one: RawLink, other: RawLink) -> bool:
        return (
            one.circuit == other.circuit if one.circuit and other.circuit else one.capacity == other.capacity
        )

    return [(a, b) for a, b in twins if are_alike(rows[a], rows[b])]
