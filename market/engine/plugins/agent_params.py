"""Spells out a mechanism's params that give a value by agent."""

from collections.abc import Mapping
from dataclasses import replace
from string import digits
from typing import Any

from ....scenarios.errors import suggestion
from ....scenarios.population import assign, rules_of
from ....scenarios.scenario import Scenario


def by_proper_name(given: Mapping[str, Any], scenario: Scenario, param: str) -> dict[str, Any]:
    """The value for each agent that has one. The most particular name for an agent wins.

    That is its own, its class's, that of its row with a `count`, its group's, and last its role.
    """
    names = {("link", link.id): [link.id] for link in scenario.links}
    names |= {("lsp", row.name): [row.name, row.traffic_class] for row in scenario.aggregates}
    known = {name: None for own in names.values() for name in own}
    for (role, _), own in names.items():
        if role == "link" or own[-1] in scenario.buyers:
            own += [row for row in _rows_of(own[-1]) if row not in known]
    seated = _before_recasting(scenario)
    rules = rules_of(seated)
    for who, rule in assign(seated).items():
        names[who] += [rules[rule]["name"]] if "name" in rules[rule] else []
    usable = {
        "lsp",
        "link",
        *(rule.get("name") for rule in rules),
        *(n for own in names.values() for n in own),
    }
    for name in (name for name in given if name not in usable):
        cause = f"there is no agent `{name}`; {suggestion(name, known)}"
        raise scenario.fault(("market", "params", param), f"market.params.{param}: {cause}")
    found = {who[1]: [given[name] for name in (*own, who[0]) if name in given] for who, own in names.items()}
    return {agent: values[0] for agent, values in found.items() if values}


def _before_recasting(scenario: Scenario) -> Scenario:
    """Without the nameless overrides at its end. A player, a deviant or a learner keeps its group's value."""
    rules = list(scenario.agents)
    while rules and rules[-1].get("override") and "name" not in rules[-1]:
        rules.pop()
    return replace(scenario, agents=rules)


def _rows_of(name: str) -> list[str]:
    """The names of the rows with a `count` that could have made this one."""
    return [name[:end] for end in range(len(name) - 1, max(0, len(name.rstrip(digits)) - 1), -1)]
