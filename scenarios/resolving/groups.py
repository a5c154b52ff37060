"""Checks a scenario's named groups of links and nodes that fail together.

It also adds the shared-risk link groups that an imported network file defines.
"""

from collections.abc import Collection
from dataclasses import replace

from ..errors import listing, suggestion
from ..scenario import Scenario
from ..text.document import Place


def link_and_node_names(scenario: Scenario) -> dict[str, None]:
    """Return all link ids and node names, as the keys of a dict (an ordered set)."""
    return dict.fromkeys([*(link.id for link in scenario.links), *scenario.nodes])


def require_known(
    names: list[str], known: Collection[str], scenario: Scenario, place: Place, noun: str
) -> None:
    """Raise `InputError` for the first of `names` that is not in `known`, and suggest a correction.

    `noun` is the error's word for the thing, such as "link or node".
    """
    for name in names:
        if name not in known:
            reversed_name = "-".join(name.split("-")[::-1])  # The link A-B is easily written as B-A.
            cure = f"did you mean `{reversed_name}`?" if reversed_name in known else suggestion(name, known)
            raise scenario.fault(place, f"{place[0]}: there is no {noun} `{name}`; {cure}")


def with_risk_groups(
    scenario: Scenario, risk_groups: dict[str, list[str]], live_groups: Collection[str]
) -> Scenario:
    """Return the scenario with an imported network's shared-risk link groups added to its failure `groups`.

    A group under `groups` or `live.groups` replaces a risk group of the same name.
    """
    taken_names = link_and_node_names(scenario)
    groups = {f"group {name}" if name in taken_names else name: links for name, links in risk_groups.items()}
    if replaced := [name for name in groups if name in scenario.groups or name in live_groups]:
        cause = f"these groups replace those of the same name in the network's file: {listing(replaced)}"
        scenario.document.warn(("groups",), cause)
    added = {name: links for name, links in groups.items() if name not in replaced}
    return replace(scenario, groups=scenario.groups | added)


def check_groups(groups: dict[str, list[str]], scenario: Scenario, place: Place) -> None:
    """Check named groups of links and nodes that fail together, and raise `InputError` for a bad one.

    A group is bad if it has an unknown member, or the name of a link, a node or a different group.
    """
    if not groups:
        return
    known = link_and_node_names(scenario)
    for name, members in groups.items():
        if name in known:
            raise scenario.fault((*place, name), f"{place[0]}: group {name} has the name of a link or node")
        if scenario.groups.get(name, members) != members:
            raise scenario.fault((*place, name), f"{place[0]}: group {name} is also under `groups`; keep one")
        require_known(members, known, scenario, (*place, name), "link or node")
