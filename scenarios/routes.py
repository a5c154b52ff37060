"""Routes, which are lists of link ids."""

from collections.abc import Mapping, Sequence

from .scenario import Scenario


class RouteChecker:
    def __init__(self, scenario: Scenario) -> None:
        self._far_end = {id: {source: target} for id, source, target, _ in scenario.links}
        if scenario.direction == "shared":
            for id, source, target, _ in scenario.links:
                self._far_end[id][target] = source

    def fault(self, source: str, target: str, route: Sequence[str]) -> str | None:
        """What is wrong with a route, if anything."""
        node = source
        far_end = self._far_end
        visited = {source}
        try:
            for link in route:
                node = far_end[link][node]
                visited.add(node)
        except KeyError:
            node = None
        if node == target and len(visited) == len(route) + 1:
            return None
        return f"{', '.join(map(str, route))} is not a loop-free route from {source} to {target}"


def nodes_along(source: str, route: Sequence[str], ends: Mapping[str, Sequence[str]]) -> list[str]:
    """The nodes that a route passes, given each link's two `ends`."""
    nodes = [source]
    for link in route:
        nodes.append(ends[link][ends[link][0] == nodes[-1]])
    return nodes
