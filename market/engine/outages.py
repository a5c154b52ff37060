"""Says which links go down when a link, a node or a group fails, in live runs and in `xfg failures`."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from ...scenarios.scenario import Scenario, circuits_of, failure_groups


class Part(NamedTuple):
    """A link or a node, which fails and is repaired as one.

    Both ways of a duplex link are a single part, as are all links that the scenario gives the same `circuit`.
    """

    kind: Literal["link", "node"]
    name: str
    """The node's name or the link's id. Several links that fail as one go by the first one's id."""


class Parts:
    """The parts of a network that can fail, and the links that each takes down.

    A node takes its links with it, and a duplex link fails both ways.
    """

    def __init__(self, scenario: Scenario) -> None:
        circuits = circuits_of(scenario)
        self.links = [Part("link", first_id) for first_id in circuits]
        self.nodes = [Part("node", node) for node in scenario.nodes]
        self.groups = failure_groups(scenario)
        """The names of the links and nodes that fail together, by the name of their group."""

        self._by_name = {part.name: part for part in self.nodes}
        self._links_of: dict[Part, list[str]] = {part: [] for part in self.nodes}
        """The ids of the links that go down when each node or link fails."""
        for part in self.links:
            self._links_of[part] = circuits[part.name]
            self._by_name |= dict.fromkeys(circuits[part.name], part)
        for link in scenario.links:
            self._links_of[Part("node", link.source)].append(link.id)
            self._links_of[Part("node", link.target)].append(link.id)

    def names(self) -> list[str]:
        """Return the names of all nodes, links and groups."""
        return [*self._by_name, *self.groups]

    def named(self, name: str) -> list[Part]:
        """Return the link or the node of this name, or the members of the group of this name."""
        members = self.groups.get(name, [name])
        return [self._by_name[member] for member in members]

    def links_down(self, failed: Iterable[Part]) -> list[str]:
        """Return the ids of the links that these failed nodes and links take down, once for each cause."""
        return [link for part in failed for link in self._links_of[part]]
