"""Expands a mechanism's param that is given by class, group or role into a value for each single agent.

A mechanism lists such params in `Mechanism.by_agent`. The double auction's `latency` is one.
"""

from collections.abc import Mapping
from dataclasses import replace
from string import digits
from typing import Any

from ....scenarios.errors import suggestion
from ....scenarios.population import AgentKey, assign_rules, rules_of
from ....scenarios.scenario import Scenario


def values_by_agent(given: Mapping[str, Any], scenario: Scenario, param: str) -> dict[str, Any]:
    """Return the value of a mechanism's param for each agent that has one, by the agent's own name.

    `given` may refer to an agent in several ways, and the most particular wins. In order they are its own
    name, its class, the name of its row with a `count`, its group, and its role. Raises `InputError` if a
    name in `given` is none of these.
    """
    names_of: dict[AgentKey, list[str]] = {("link", link.id): [link.id] for link in scenario.links}
    for aggregate in scenario.aggregates:
        names_of["lsp", aggregate.name] = [aggregate.name, aggregate.traffic_class]
    own_names = {name: None for names in names_of.values() for name in names}

    # Links and buyers can be made in numbers by one row with a `count`. A buyer's name is its class's.
    for (role, _), names in names_of.items():
        if role == "link" or names[-1] in scenario.buyers:
            names += [row for row in _possible_row_names(names[-1]) if row not in own_names]

    grouped = _without_final_overrides(scenario)
    rules = rules_of(grouped)
    for agent, index in assign_rules(grouped).items():
        if "name" in rules[index]:
            names_of[agent].append(rules[index]["name"])

    valid_names = {"lsp", "link", *(rule.get("name") for rule in rules)}
    valid_names.update(name for names in names_of.values() for name in names)
    for name in given:
        if name not in valid_names:
            cause = f"there is no agent `{name}`; {suggestion(name, own_names)}"
            raise scenario.fault(("market", "params", param), f"market.params.{param}: {cause}")

    matches = {
        own_name: [given[name] for name in (*names, role) if name in given]
        for (role, own_name), names in names_of.items()
    }
    return {own_name: values[0] for own_name, values in matches.items() if values}


def _without_final_overrides(scenario: Scenario) -> Scenario:
    """Return the scenario without the last rules under `agents` that have `override` set and no `name`.

    Those rules assign strategies to agents. Games, studies and learners append them to give some agents
    another strategy, and those agents should still count as members of the named group that they were in.
    """
    rules = list(scenario.agents)
    while rules and rules[-1].get("override") and "name" not in rules[-1]:
        rules.pop()
    return replace(scenario, agents=rules)


def _possible_row_names(name: str) -> list[str]:
    """Return the names from which an agent's name could have been made by adding a number, the longest first.

    A scenario's row with a `count` makes several links or buyers and numbers them, so "seller12" may come
    from a row named "seller1" or "seller".
    """
    shortest = max(1, len(name.rstrip(digits)))
    return [name[:length] for length in range(len(name) - 1, shortest - 1, -1)]
