"""Which links go down when a link, a node or a group fails."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from ...scenarios.scenario import Scenario, circuits_of


class Part(NamedTuple):
    """Something that fails, and is repaired, as one. A duplex link goes by the id of its first way."""

    kind: Literal["link", "node"]
    name: str


class Parts:
    """A network's parts. A node takes its links with it, and a duplex link fails both ways."""

    def __init__(self, scenario: Scenario) -> None:
        circuits = circuits_of(scenario)
        self.links = [Part("link", first) for first in circuits]
        self.nodes = [Part("node", node) for node in scenario.nodes]
        self.groups: dict[str, list[str]] = scenario.live["groups"] if scenario.live else scenario.groups
        self._by_name = {part.name: part for part in self.nodes}
        self._taken: dict[Part, list[str]] = {part: [] for part in self.nodes}
        for part in self.links:
            self._taken[part] = circuits[part.name]
            self._by_name |= dict.fromkeys(circuits[part.name], part)
        for link in scenario.links:
            self._taken[Part("node", link.source)].append(link.id)
            self._taken[Part("node", link.target)].append(link.id)

    def names(self) -> list[str]:
        """Returns every name that `named` accepts."""
        return [*self._by_name, *self.groups]

    def named(self, name: str) -> list[Part]:
        """Returns the link or the node of this name, or the members of the group."""
        return [self._by_name[member] for member in self.groups.get(name, [name])]

    def links_down(self, failed: Iterable[Part]) -> list[str]:
        """Returns the ids of the links that these parts take down, once for each part that does."""
        return [link for part in failed for link in self._taken[part]]
