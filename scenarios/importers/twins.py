"""Finds the rows of a file that are the two directions of one link."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Mapping

from .source import RawLink

_EVIDENCE: tuple[Callable[[RawLink], Hashable], ...] = (
    lambda link: link.circuit,
    lambda link: (link.capacity, link.metric),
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
