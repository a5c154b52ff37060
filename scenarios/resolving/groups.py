"""Checks the names of what may fail."""

from collections.abc import Collection
from dataclasses import replace

from ..errors import listing, suggestion
from ..scenario import Scenario
from ..text.document import Place


def parts_of(scenario: Scenario) -> dict[str, None]:
    return dict.fromkeys([*(link.id for link in scenario.links), *scenario.nodes])


def require_known(
    names: list[str], known: Collection[str], scenario: Scenario, place: Place, what: str
) -> None:
    for name in names:
        if name not in known:
            turned = "-".join(name.split("-")[::-1])
            cure = f"did you mean `{turned}`?" if turned in known else suggestion(name, known)
            raise scenario.fault(place, f"{place[0]}: there is no {what} `{name}`; {cure}")


def with_listed_groups(scenario: Scenario, listed: dict[str, list[str]], live: Collection[str]) -> Scenario:
    """Adds the risk groups of the network's file. Those of the scenario and its `live` section come first."""
    parts = parts_of(scenario)
    groups = {f"group {name}" if name in parts else name: links for name, links in listed.items()}
    if replaced := [name for name in groups if name in scenario.groups or name in live]:
        cause = f"these groups replace those of the same name in the network's file: {listing(replaced)}"
        scenario.document.warn(("groups",), cause)
    kept = {name: links for name, links in groups.items() if name not in replaced}
    return replace(scenario, groups=scenario.groups | kept)


def check_groups(groups: dict[str, list[str]], scenario: Scenario, place: Place) -> None:
    parts = parts_of(scenario) if groups else {}
    for name, members in groups.items():
        if name in parts:
            raise scenario.fault((*place, name), f"{place[0]}: group {name} has the name of a link or node")
        if scenario.groups.get(name, members) != members:
            raise scenario.fault((*place, name), f"{place[0]}: group {name} is also under `groups`; keep one")
        require_known(members, parts, scenario, (*place, name), "link or node")
