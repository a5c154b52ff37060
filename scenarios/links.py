"""The links of a network: their default ids, and the reverse links of a duplex network."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Direction = Literal["shared", "duplex", "one-way"]
"""How a network's links carry traffic: both ways on one capacity (`shared`), both ways with that capacity
each way (`duplex`), or only from source to target (`one-way`)."""


class Link(NamedTuple):
    """A link between two nodes. Each parallel link, and each way of a duplex link, is a separate `Link`."""

    id: str
    """The link's unique name, such as "A-B". It is also the name of the link's agent."""
    source: str
    """The name of the node where the link starts. If the link is undirected, traffic may also exit there."""
    target: str
    """The name of the node where the link ends. If the link is undirected, traffic may also enter there."""
    capacity: int
    """The link's bandwidth, in whole units."""


class LinkIds:
    """Hands out default link ids: "A-B", then "A-B#2" and so on, avoiding any id that is taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._last_suffix: dict[str, int] = {}

    def new(self, source: str, target: str) -> str:
        """Return an unused id for a link between two nodes, and mark it as taken."""
        base = f"{source}-{target}"
        link_id = base
        while link_id in self._taken:
            self._last_suffix[base] = self._last_suffix.get(base, 1) + 1
            link_id = f"{base}#{self._last_suffix[base]}"
        self._taken.add(link_id)
        return link_id


def with_reverses(listed: list[Link]) -> list[Link]:
    """Return the links of a duplex network: each listed link, followed by a reverse of the same capacity."""
    ids = LinkIds(link.id for link in listed)
    links = []
    for link in listed:
        reverse_id = ids.new(link.target, link.source)
        links += [link, Link(reverse_id, link.target, link.source, link.capacity)]
    return links


def both_ways[T](by_link: dict[str, T], links: list[Link], direction: Direction) -> dict[str, T]:
    """Return a copy of the dict `by_link` in which each duplex link's reverse has that link's value too."""
    table = dict(by_link)
    if direction == "duplex":
        for link, reverse in zip(links[::2], links[1::2], strict=True):
            if link.id in by_link:
                table[reverse.id] = by_link[link.id]
    return table
