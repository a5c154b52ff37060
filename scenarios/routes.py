"""Checks and follows routes, which are sequences of link ids."""

from collections.abc import Mapping, Sequence

from .scenario import Scenario


class RouteChecker:
    """Checks that routes are loop-free paths in a scenario's network."""

    def __init__(self, scenario: Scenario) -> None:
        self._far_end = {link.id: {link.source: link.target} for link in scenario.links}
        """The node at a link's other end, by link id and then by the node where a route enters the link."""
        if scenario.direction == "shared":
            for link in scenario.links:
                self._far_end[link.id][link.target] = link.source

    def fault(self, source: str, target: str, route: Sequence[str]) -> str | None:
        """Return an error message if the route is not a loop-free path from source to target, else None."""
        node = source
        far_end = self._far_end
        visited = {source}
        try:
            for link in route:
                node = far_end[link][node]
                visited.add(node)
        except KeyError:  # The link does not exist, or cannot be entered at this node.
            node = None
        if node == target and len(visited) == len(route) + 1:
            return None
        return f"{', '.join(map(str, route))} is not a loop-free route from {source} to {target}"


def nodes_along(source: str, route: Sequence[str], ends: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the nodes that a route visits from `source` on, given each link's two `ends` by link id."""
    nodes = [source]
    for link in route:
        link_ends = ends[link]
        nodes.append(link_ends[1] if link_ends[0] == nodes[-1] else link_ends[0])
    return nodes
