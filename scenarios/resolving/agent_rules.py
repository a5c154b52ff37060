"""Checks `agents` rules against the scenario they are for."""

from dataclasses import replace
from typing import Any

from ..errors import suggestion
from ..population import ownership
from ..scenario import Scenario, aggregate_name
from ..schema.agent_rows import AgentRow, OwnerRow, Selector
from ..text.document import Document, Place


def resolve_agents(
    rows: list[AgentRow], scenario: Scenario, document: Document, place: Place | None = None
) -> list[dict[str, Any]]:
    """`place` is where a single rule stands, if not under `agents`."""
    return [
        resolve_selector(
            row,
            replace(scenario, document=document),
            place or ("agents", index),
            str(place[-1]) if place else f"agent rule {index + 1}",
        )
        for index, row in enumerate(rows)
    ]


def resolve_owners(rows: list[OwnerRow], scenario: Scenario) -> list[dict[str, Any]]:
    owners = [
        resolve_selector(row, scenario, ("owners", index), f"owner {row.name}")
        for index, row in enumerate(rows)
    ]
    seen = set()
    owning = set(ownership(replace(scenario, owners=owners)).values())
    for index, row in enumerate(rows):
        if row.name in seen or row.name not in owning:
            cause = "another owner has this name" if row.name in seen else "it takes no agent"
            raise scenario.fault(("owners", index), f"owner {row.name}: {cause}")
        seen.add(row.name)
    return owners


def resolve_selector(row: Selector, scenario: Scenario, place: Place, item: str) -> dict[str, Any]:
    """The row's keys, with each agent under its proper name, and the members of a row with a `count`."""
    rule = row.model_dump(by_alias=True, exclude_defaults=True)
    document = scenario.document
    ids = {link.id for link in scenario.links} if scenario.link_crowds else set()
    buyers = {name: members for name, members in scenario.crowds.items() if name not in scenario.class_of}
    links = {name: members for name, members in scenario.link_crowds.items() if name not in ids}
    both = {name: buyers.get(name, []) + links.get(name, []) for name in buyers | links}
    for key, crowds in (("class", buyers), ("link", links), ("agent", both)):
        if key in rule:
            rule[key] = [member for name in rule[key] for member in crowds.get(name, [name])]
    if "agent" in rule:
        names = agent_names(scenario)
        for name in (name for name in rule["agent"] if name not in names):
            raise document.fault(
                (*place, "agent"), f"{item}: there is no agent `{name}`; {suggestion(name, names)}"
            )
        rule["agent"] = [names[name] for name in rule["agent"]]
    require_selection(rule, scenario, document, place, item)
    if "link" in rule and (rule.get("role") == "lsp" or "class" in rule):
        raise document.fault(place, f"{item}: `link` selects link agents, not LSP agents")
    if "class" in rule and rule.get("role") == "link":
        raise document.fault(place, f"{item}: `class` selects LSP agents, not link agents")
    return rule


def agent_names(scenario: Scenario) -> dict[str, str]:
    """Agents' proper names, also by a buyer's own name and by a shared pair's the other way round."""
    names = {}
    for source, target, kind, _ in scenario.aggregates:
        name = aggregate_name(source, target, kind)
        names[name] = name
        if scenario.direction == "shared":
            names[aggregate_name(target, source, kind)] = name
        if kind in scenario.buyers:
            names[kind] = name
    return names | {link.id: link.id for link in scenario.links}


def require_selection(
    rule: dict[str, Any], scenario: Scenario, document: Document, place: Place, item: str
) -> None:
    """Refuse a rule that names a class, link or node that does not exist."""
    known = {
        "class": scenario.class_of,
        "owner": [owner["name"] for owner in scenario.owners],
        "link": [link.id for link in scenario.links] if "link" in rule else [],
        **dict.fromkeys(("node", "from", "to"), scenario.nodes),
    }
    for key, names in known.items():
        for name in rule.get(key, []):
            if name not in names:
                kind = "node" if key in ("from", "to") else key
                raise document.fault(
                    (*place, key), f"{item}: there is no {kind} `{name}`; {suggestion(name, names)}"
                )
