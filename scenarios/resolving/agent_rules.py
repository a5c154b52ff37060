"""Checks the rows of a scenario file that pick out agents to give them a strategy or an owner."""

from dataclasses import replace

from ..aggregates import aggregate_name
from ..errors import suggestion
from ..population import Rule, ownership
from ..scenario import Scenario
from ..schema.agent_rows import AgentRow, OwnerRow, Selector
from ..text.document import Document, Place


def resolve_agents(
    rows: list[AgentRow], scenario: Scenario, document: Document, place: Place | None = None
) -> list[Rule]:
    """Check the rows that give agents their strategies, and return them as dicts.

    Errors name the file and line in `document`. Give a `place` for a single rule that does not stand under
    `agents`, such as a study's `deviation`.
    """
    scenario = replace(scenario, document=document)
    if place:
        return [resolve_selector(row, scenario, place, str(place[-1])) for row in rows]
    return [
        resolve_selector(row, scenario, ("agents", index), f"agent rule {index + 1}")
        for index, row in enumerate(rows)
    ]


def resolve_owners(rows: list[OwnerRow], scenario: Scenario) -> list[Rule]:
    """Check a scenario file's `owners` rows, which group agents under named owners, and return them as dicts.

    Each owner must have a unique name and at least one agent.
    """
    owners = [
        resolve_selector(row, scenario, ("owners", index), f"owner {row.name}")
        for index, row in enumerate(rows)
    ]
    names_with_agents = set(ownership(replace(scenario, owners=owners)).values())
    names_seen = set()
    for index, row in enumerate(rows):
        if row.name in names_seen:
            raise scenario.fault(("owners", index), f"owner {row.name}: another owner has this name")
        if row.name not in names_with_agents:
            raise scenario.fault(("owners", index), f"owner {row.name}: it takes no agent")
        names_seen.add(row.name)
    return owners


def resolve_selector(row: Selector, scenario: Scenario, place: Place, item: str) -> Rule:
    """Check the names in a scenario file's row that selects agents, and return the row as a dict (a rule).

    Keys that have their default values are left out. In the rule, each agent has its full name, and the name
    of a row with a `count` has become the names of that row's members. Errors point at `place`, and call the
    row `item`.
    """
    rule = row.model_dump(by_alias=True, exclude_defaults=True)
    _expand_counted_rows(rule, scenario)

    if "agent" in rule:
        full_names = agent_names(scenario)
        for name in rule["agent"]:
            if name not in full_names:
                cause = f"there is no agent `{name}`; {suggestion(name, full_names)}"
                raise scenario.fault((*place, "agent"), f"{item}: {cause}")
        rule["agent"] = [full_names[name] for name in rule["agent"]]

    require_known_selectors(rule, scenario, place, item)
    if "link" in rule and (rule.get("role") == "lsp" or "class" in rule):
        raise scenario.fault(place, f"{item}: `link` selects link agents, not LSP agents")
    if "class" in rule and rule.get("role") == "link":
        raise scenario.fault(place, f"{item}: `class` selects LSP agents, not link agents")
    return rule


def _expand_counted_rows(rule: Rule, scenario: Scenario) -> None:
    """In a rule that selects agents, replace the name of a batch of buyers or links with its members' names.

    A batch comes from a row with a `count`: the name c with a count of 3 becomes c1, c2 and c3. A name stays
    as it is if a class, a buyer or a link has that very name.
    """
    link_ids = {link.id for link in scenario.links} if scenario.link_crowds else set()
    buyers = {name: members for name, members in scenario.crowds.items() if name not in scenario.class_of}
    links = {name: members for name, members in scenario.link_crowds.items() if name not in link_ids}
    agents = {name: buyers.get(name, []) + links.get(name, []) for name in buyers | links}
    for key, members_of in (("class", buyers), ("link", links), ("agent", agents)):
        if key in rule:
            rule[key] = [member for name in rule[key] for member in members_of.get(name, [name])]


def agent_names(scenario: Scenario) -> dict[str, str]:
    """Return each agent's full name, by every name that a user may call it.

    A buyer also goes by its own name, and an aggregate in a shared network by its ends the other way round.
    """
    full_names = {}
    for source, target, class_name, _ in scenario.aggregates:
        name = aggregate_name(source, target, class_name)
        full_names[name] = name
        if scenario.direction == "shared":
            full_names[aggregate_name(target, source, class_name)] = name
        if class_name in scenario.buyers:
            full_names[class_name] = name
    return full_names | {link.id: link.id for link in scenario.links}


def require_known_selectors(rule: Rule, scenario: Scenario, place: Place, item: str) -> None:
    """Refuse a rule that names a class, owner, link or node that does not exist."""
    known_names = {
        "class": scenario.class_of,
        "owner": [owner["name"] for owner in scenario.owners],
        "link": [link.id for link in scenario.links] if "link" in rule else [],
        "node": scenario.nodes,
        "from": scenario.nodes,
        "to": scenario.nodes,
    }
    for key, known in known_names.items():
        for name in rule.get(key, []):
            if name not in known:
                noun = "node" if key in ("from", "to") else key
                cause = f"there is no {noun} `{name}`; {suggestion(name, known)}"
                raise scenario.fault((*place, key), f"{item}: {cause}")
