"""Which agent has which owner, and follows which rule."""

import math
from typing import Any

from .chance.streams import derive
from .scenario import BUYERS, Scenario, aggregate_name

Rule = dict[str, Any]
Who = tuple[str, str]
"""An agent's role and name."""


def stream_name(source: str, target: str, traffic_class: str, shared: bool) -> str:
    """The name from which an LSP agent's draws derive: the same whichever way round its pair was written."""
    if shared and target < source:
        source, target = target, source
    return aggregate_name(source, target, traffic_class)


def rules_of(scenario: Scenario) -> list[Rule]:
    """What `assign` counts in: the `agents` rules, and then the owners."""
    return [*scenario.agents, *scenario.owners]


def ownership(scenario: Scenario) -> dict[Who, str]:
    """The owner of each agent that has one."""
    chosen = _choose(scenario, scenario.owners, "owners", {}, {})
    return {agent: scenario.owners[index]["name"] for agent, index in chosen.items()}


def assign(scenario: Scenario) -> dict[Who, int]:
    """The rule of each agent that has one. An owner's own strategy goes before all that do not `override`."""
    owners = ownership(scenario)
    index = {
        row["name"]: i for i, row in enumerate(scenario.owners, len(scenario.agents)) if "strategy" in row
    }
    taken = {agent: index[owner] for agent, owner in owners.items() if owner in index}
    return _choose(scenario, scenario.agents, "population", taken, owners)


def struck(scenario: Scenario, shock: Rule) -> set[Who]:
    """The agents that a shock takes. Shocks with the same selectors take the same ones."""
    owners = ownership(scenario) if "owner" in shock else {}
    return set(_choose(scenario, [shock], "shocks", {}, owners))


def _choose(
    scenario: Scenario, rules: list[Rule], purpose: str, taken: dict[Who, int], owners: dict[Who, str]
) -> dict[Who, int]:
    """A rule takes its `share` of all the agents that it matches, from those that no earlier rule took.

    Agents are drawn in one seeded order, so a larger share holds the agents of a smaller one.
    """
    if not rules:
        return taken
    agents = {
        "lsp": {aggregate_name(a, b, kind): (a, b, kind) for a, b, kind, _ in scenario.aggregates},
        "link": {id: (a, b, id) for id, a, b, _ in scenario.links},
    }
    direction = scenario.direction
    rules = [_with_sets(rule, scenario) for rule in rules]
    for role, members in agents.items():
        order = list(members)
        if any(rule.get("share", 1) < 1 for rule in rules):
            drawn_as = {
                name: stream_name(*agent, direction == "shared") if role == "lsp" else name
                for name, agent in members.items()
            }
            order.sort(key=lambda name: derive(scenario.seed, purpose, role, drawn_as[name]))
        owed = 0.0
        for index, rule in enumerate(rules):
            matching = [
                name
                for name in order
                if name in rule.get("agent", (name,))
                and ("owner" not in rule or owners.get((role, name)) in rule["owner"])
                and matches(rule, role, members[name], direction)
            ]
            # Rounding is carried from rule to rule, so that shares which add up to 1 leave nobody out.
            wanted = rule.get("share", 1.0) * len(matching)
            owed = 0.0 if rule.get("override") else owed
            count = math.floor(wanted + owed + 0.5) if 0 < wanted < len(matching) else int(wanted)
            owed += wanted - count
            free = [name for name in matching if rule.get("override") or (role, name) not in taken]
            taken.update(((role, name), index) for name in free[:count])
    return taken


def _with_sets(rule: Rule, scenario: Scenario) -> Rule:
    rule = {key: set(value) if isinstance(value, list) else value for key, value in rule.items()}
    if BUYERS in rule.get("class", ()):
        rule["class"] |= scenario.buyers.keys()
    return rule


def matches(rule: Rule, role: str, agent: tuple[str, str, str], direction: str) -> bool:
    source, target, label = agent
    own, other = ("class", "link") if role == "lsp" else ("link", "class")
    if rule.get("role", role) != role or other in rule or (own in rule and label not in rule[own]):
        return False
    if "node" in rule and source not in rule["node"] and target not in rule["node"]:
        return False
    if "from" not in rule and "to" not in rule:
        return True
    ways = [(source, target), (target, source)] if direction == "shared" else [(source, target)]
    return any(a in rule.get("from", [a]) and b in rule.get("to", [b]) for a, b in ways)
