"""Works out which agents each row of a scenario's `owners`, `agents` and `market.shocks` applies to.

That gives each agent's owner, its strategy, and whether a shock changes its values or costs.
"""

import math
from typing import Any

from .aggregates import BUYERS, aggregate_name
from .scenario import Scenario
from .streams import derive_seed

Rule = dict[str, Any]
"""A checked row of a scenario file that picks out some agents, to give them a strategy, owner or shock.

It is a dict with the row's keys, from `agents`, `owners` or `market.shocks`.
"""
AgentKey = tuple[str, str]
"""An agent's role ("lsp" or "link") and its name, which together identify it."""

_Traits = tuple[str, str, str]
"""The facts by which a scenario's rules pick out an agent: source, target, and class name or link id."""


def stream_name(source: str, target: str, traffic_class: str, shared: bool) -> str:
    """Return the name that, with the master seed, seeds the random numbers of an aggregate's LSP agent.

    In a shared network, the name is the same whichever way round the pair of nodes was written.
    """
    if shared and target < source:
        source, target = target, source
    return aggregate_name(source, target, traffic_class)


def rules_of(scenario: Scenario) -> list[Rule]:
    """Return the scenario's rows that can give agents a strategy: those of `agents`, then those of `owners`.

    `assign_rules` returns indexes into this list.
    """
    return [*scenario.agents, *scenario.owners]


def ownership(scenario: Scenario) -> dict[AgentKey, str]:
    """Return the name of the owner of each agent that has one."""
    index_of = _apply_rules(scenario, scenario.owners, "owners", taken={}, owner_of={})
    return {agent: scenario.owners[index]["name"] for agent, index in index_of.items()}


def assign_rules(scenario: Scenario) -> dict[AgentKey, int]:
    """Return the rule that gives each agent its strategy, as an index in `rules_of(scenario)`.

    Agents that no rule takes are left out. An owner's own strategy beats any rule that lacks `override`.
    """
    owner_of = ownership(scenario)
    rule_of_owner = {
        owner["name"]: index
        for index, owner in enumerate(scenario.owners, start=len(scenario.agents))
        if "strategy" in owner
    }
    taken = {agent: rule_of_owner[owner] for agent, owner in owner_of.items() if owner in rule_of_owner}
    return _apply_rules(scenario, scenario.agents, "population", taken, owner_of)


def shocked_agents(scenario: Scenario, shock: Rule) -> set[AgentKey]:
    """Return the agents whose values or costs are changed by `shock`, a row of `market.shocks`.

    Shocks that select agents by the same keys hit the same agents.
    """
    owner_of = ownership(scenario) if "owner" in shock else {}
    return set(_apply_rules(scenario, [shock], "shocks", taken={}, owner_of=owner_of))


def _apply_rules(
    scenario: Scenario,
    rules: list[Rule],
    purpose: str,
    taken: dict[AgentKey, int],
    owner_of: dict[AgentKey, str],
) -> dict[AgentKey, int]:
    """Assign agents to the rules that select them, recording each agent's rule index in `taken`. Return that.

    A rule takes its `share` of all the agents that it matches, from among those that are not yet taken; with
    `override`, it takes them regardless. Agents are taken in one order, drawn from the seed and `purpose`,
    so a larger share includes the agents of a smaller one.
    """
    if not rules:
        return taken
    rules = [_with_sets(rule, scenario) for rule in rules]
    has_shares = any(rule.get("share", 1) < 1 for rule in rules)
    direction = scenario.direction

    for role, agents in _agents_by_role(scenario).items():
        order = _drawn_order(scenario, purpose, role, agents) if has_shares else list(agents)
        # Rounding is carried from rule to rule, so that shares which add up to 1 leave nobody out.
        carry = 0.0
        for index, rule in enumerate(rules):
            matching = [
                name
                for name in order
                if ("agent" not in rule or name in rule["agent"])
                and ("owner" not in rule or owner_of.get((role, name)) in rule["owner"])
                and matches(rule, role, agents[name], direction)
            ]
            if rule.get("override"):
                carry = 0.0
                available = matching
            else:
                available = [name for name in matching if (role, name) not in taken]

            wanted = rule.get("share", 1.0) * len(matching)
            count = math.floor(wanted + carry + 0.5) if 0 < wanted < len(matching) else int(wanted)
            carry += wanted - count
            for name in available[:count]:
                taken[role, name] = index
    return taken


def _agents_by_role(scenario: Scenario) -> dict[str, dict[str, _Traits]]:
    """Return each agent's source, target, and class name or link id, by role ("lsp" or "link") and name."""
    return {
        "lsp": {
            aggregate_name(source, target, class_name): (source, target, class_name)
            for source, target, class_name, _ in scenario.aggregates
        },
        "link": {link.id: (link.source, link.target, link.id) for link in scenario.links},
    }


def _drawn_order(scenario: Scenario, purpose: str, role: str, agents: dict[str, _Traits]) -> list[str]:
    """Return the names of all LSP agents or all link agents, shuffled by the seed and `purpose`.

    The result does not depend on the order in which the scenario file lists them.
    """
    shared = scenario.direction == "shared"

    def draw(name: str) -> int:
        drawn_as = stream_name(*agents[name], shared) if role == "lsp" else name
        return derive_seed(scenario.seed, purpose, role, drawn_as)

    return sorted(agents, key=draw)


def _with_sets(rule: Rule, scenario: Scenario) -> Rule:
    """Return a copy of a rule that selects agents, with its lists of names turned into sets for fast lookup.

    If the rule selects the class `buyers`, every buyer's name is added to its classes.
    """
    rule = {key: set(value) if isinstance(value, list) else value for key, value in rule.items()}
    if BUYERS in rule.get("class", ()):
        rule["class"] |= scenario.buyers.keys()
    return rule


def matches(rule: Rule, role: str, agent: _Traits, direction: str) -> bool:
    """Return whether an agent meets a rule's `role`, `class`, `link`, `node`, `from` and `to`.

    `agent` holds the agent's source, its target, and its class's name or its link's id.
    """
    source, target, class_or_link = agent
    if rule.get("role", role) != role:
        return False

    # `class` selects only LSP agents, and `link` only link agents.
    own_key = "class" if role == "lsp" else "link"
    other_key = "link" if role == "lsp" else "class"
    if other_key in rule or (own_key in rule and class_or_link not in rule[own_key]):
        return False

    if "node" in rule and source not in rule["node"] and target not in rule["node"]:
        return False
    if "from" not in rule and "to" not in rule:
        return True
    ways = [(source, target), (target, source)] if direction == "shared" else [(source, target)]
    return any(start in rule.get("from", [start]) and end in rule.get("to", [end]) for start, end in ways)
