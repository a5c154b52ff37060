"""Finds the rules under `agents` and `owners` whose strategies would have little or no effect.

A strategy may be given to agents that it does not act for, or need something that the mechanism or the live
policy never offers. Each such case becomes a warning of `check` and `run`.
"""

import inspect
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, Self

from ....agents.strategies.compiled.strategy_state import CompiledStrategy
from ....agents.strategies.strategy import AnyStrategy, GroupStrategy, Strategy, Truthful, overrides
from ....scenarios.policies import Policy
from ....scenarios.population import AgentKey, Rule, assign_rules, rules_of
from ....scenarios.scenario import Direct, Scenario, policy_of
from ....scenarios.terms import every_terms
from ....scenarios.text.document import Place, canonical_key
from ...mechanisms.mechanism import Mechanism, has_own_process, is_sealed
from .direct_lsps import aggregates_spoken_for, describe_spoken_for, pairs_spoken_for

Remark = tuple[Place, str]
"""A warning about a setting: the keys that lead to the setting in the scenario, and the message."""

_BASE_TICKS = (Strategy.tick, GroupStrategy.tick)
_QUOTING_METHODS = ("bid", "ask", "quote", "supply", "demand_limit", "spend", "spot")
"""The names of the methods by which a strategy sets its agent's prices or the amounts that it trades."""


class RuleAssignment(NamedTuple):
    """Says which of a scenario's rules gives each agent its strategy.

    The rules are the rows under `agents` and then those under `owners`, and are numbered in that order.
    """

    samples: list[AnyStrategy]
    """An instance of the strategy of each row under `agents` or `owners`, to inspect and never to trade."""
    rule_of: dict[AgentKey, int]
    """For each agent, by role and name, the index of the `agents` or `owners` row that sets its strategy."""
    strategic: dict[AgentKey, int]
    """The index of the `agents` or `owners` row that sets each agent's strategy, leaving out truthful agents.

    The keys are each agent's role and name.
    """

    @classmethod
    def of(cls, scenario: Scenario, samples: list[AnyStrategy]) -> Self:
        rule_of = assign_rules(scenario)
        strategic = {agent: rule for agent, rule in rule_of.items() if type(samples[rule]) is not Truthful}
        return cls(samples, rule_of, strategic)

    def strategic_rules(self, role: str) -> set[int]:
        """Return the indices of the rules that give a non-truthful strategy to an agent of this role.

        `role` is "lsp" or "link". A rule is a row under `agents` or `owners`.
        """
        return {rule for (agents_role, _), rule in self.strategic.items() if agents_role == role}


def sets_quotes(strategy: AnyStrategy) -> bool:
    """Return whether a strategy has a say in its agents' prices or amounts, and does not only watch."""
    return any(overrides(strategy, method) for method in _QUOTING_METHODS)


def acts_each_interval(assignment: RuleAssignment, policy: Policy) -> bool:
    """Return whether any agent's strategy is called between a live run's intervals, apart from auctions."""
    in_use = [assignment.samples[rule] for rule in set(assignment.strategic.values())]
    if any(overrides(strategy, "tick") or overrides(strategy, "closed") for strategy in in_use):
        return True
    return policy.prices_calls and bool(assignment.strategic_rules("link"))


def links_only_sell(scenario: Scenario, mechanism: Mechanism) -> bool:
    """Return whether links can never buy bandwidth back: the auction is sealed, and starts with no LSPs.

    That needs a scenario with no `market.start`, and no later auctions in a live run.
    """
    return is_sealed(mechanism) and not (scenario.market.start or policy_of(scenario).reopens)


def muted_rules(scenario: Scenario, assignment: RuleAssignment, direct: Direct) -> dict[int, str]:
    """Return a warning, by index, for each `agents` or `owners` row whose strategy has little to act on.

    Either some of its agents have one-hop LSPs on whose behalf the links trade, or its strategy multiplies a
    link's cost and its links have none.
    """
    spoken_for = defaultdict[int, list[str]](list)
    if assignment.strategic and direct == "link":
        for aggregate in aggregates_spoken_for(scenario):
            name = aggregate.name
            rule = assignment.strategic.get(("lsp", name))
            if rule is not None:
                spoken_for[rule].append(name)

    muted = {
        rule: f"its strategy cannot move {describe_spoken_for(names)}"
        for rule, names in sorted(spoken_for.items())
    }
    for rule in sorted(_rules_that_scale_zero(scenario, assignment, direct)):
        muted[rule] = (
            f"{rules_of(scenario)[rule]['strategy']} has no effect: it multiplies a link's cost, and these "
            "links have none, so they quote as truthful ones do; give them a `cost`"
        )
    return muted


def _rules_that_scale_zero(scenario: Scenario, assignment: RuleAssignment, direct: Direct) -> set[int]:
    """Return the indices of the `agents` or `owners` rows whose strategy would only ever multiply 0.

    Such a strategy only scales an agent's true value, and is given only to links whose true ask is always 0.
    """
    rules = {rule for rule in assignment.strategic.values() if assignment.samples[rule].is_proportional}
    rules -= assignment.strategic_rules("lsp")
    if not rules:
        return rules

    # Bandwidth is worth something to a link that has a cost, or direct LSPs to speak for.
    pairs = pairs_spoken_for(scenario) if direct == "link" else set()
    costly = {link_id for terms in every_terms(scenario) for link_id in terms.costly}
    return rules - {
        assignment.strategic.get(("link", link.id))
        for link in scenario.links
        if link.id in costly or (link.source, link.target) in pairs
    }


def remarks_on_rules(
    scenario: Scenario, mechanism: Mechanism, assignment: RuleAssignment, muted: dict[int, str]
) -> Iterator[Remark]:
    """Yield a warning for each `agents` or `owners` row whose strategy or param has no effect in auctions.

    A row under `agents` that matches no agent gets one too.
    """
    roles_of = defaultdict[int, set[str]](set)
    for (role, _), index in assignment.rule_of.items():
        roles_of[index].add(role)
    has_overrides = any(rule.get("override") for rule in scenario.agents)

    for index, rule in enumerate(rules_of(scenario)):
        is_owner = index >= len(scenario.agents)
        place: Place = ("owners", index - len(scenario.agents)) if is_owner else ("agents", index)
        label = f"owner {rule['name']}" if is_owner else f"agent rule {index + 1}"
        strategy = assignment.samples[index]
        roles = roles_of[index]

        if index in muted:
            yield place, f"{label}: {muted[index]}"
        elif not is_owner and not roles and rule.get("share", 1) and not has_overrides:
            yield place, f"{label} takes no agent"
        if cause := _why_strategy_is_unused(strategy, roles, scenario, mechanism):
            yield place, f"{label}: {rule['strategy']} {cause}"
        for cause in _unused_learning_params(strategy, rule, scenario, mechanism):
            yield (*place, "params"), f"{label}: {cause}"


def _why_strategy_is_unused(
    strategy: AnyStrategy, roles: set[str], scenario: Scenario, mechanism: Mechanism
) -> str | None:
    """Return why a strategy cannot work for agents in these roles under this mechanism, or None if it can.

    The words follow the strategy's name in a warning.
    """
    if roles and roles.isdisjoint(strategy.roles):
        return f"has no effect: it acts only for {' and '.join(strategy.roles)} agents, so these are truthful"

    shows_quotes = has_own_process(mechanism) and mechanism.has_board
    if roles and strategy.reads_book and not shows_quotes:
        cause = f"reads the standing quotes of a double auction, and {scenario.market.mechanism} shows none"
        if isinstance(strategy, CompiledStrategy):
            return f"has no effect, so its agents are truthful: it {cause}"
        return cause

    methods = [name for name in _QUOTING_METHODS if overrides(strategy, name)]
    return _why_methods_are_not_called(methods, roles, scenario, mechanism) if methods else None


def _why_methods_are_not_called(
    methods: list[str], roles: set[str], scenario: Scenario, mechanism: Mechanism
) -> str | None:
    """Return a warning's words on why the mechanism never calls the `methods` that a strategy overrides.

    Returns None if it calls any of them for agents in these roles. But a `spend` method, which names a sum of
    money to bid, always gets a warning if the mechanism takes no such bids.
    """
    if "spend" in methods and not mechanism.takes_spends:
        return f"names a spend, which {scenario.market.mechanism} never asks for"

    called = {"lsp": {"quote", "bid", "demand_limit", "spend"}, "link": {"quote", "ask", "supply"}}
    if links_only_sell(scenario, mechanism):
        where = " in a sealed auction with no market.start"
    else:
        where = ""
        called["lsp"].add("ask")
        called["link"].add("bid")

    if roles and all(called[role].isdisjoint(methods) for role in roles):
        listed = " or ".join(f"`{name}`" for name in methods)
        return f"has no effect: {' and '.join(sorted(roles))} agents are not asked for its {listed}{where}"
    return None


def _unused_learning_params(
    strategy: AnyStrategy, rule: Rule, scenario: Scenario, mechanism: Mechanism
) -> Iterator[str]:
    """Yield a warning for each learning param that a scenario gives a strategy, and the run never uses.

    Such a param applies when no bid meets an ask in a round, or between sessions, and the run has no such
    event.
    """
    # The keys are the strategy's methods that this run gives nothing to learn from.
    why_unused = {}
    if is_sealed(mechanism) or "patience" in mechanism.ignores:
        why_unused["passed"] = f"it is used at pauses in the rounds, and {scenario.market.mechanism} has none"
    if scenario.market.sessions == 1 and not policy_of(scenario).reopens:
        why_unused["closed"] = "it is used from one session to the next, and market.sessions is 1"

    for key, value in rule.get("params", {}).items():
        param = canonical_key(key)
        cause = why_unused.get(strategy.learns_at.get(param))
        if cause:
            parameter = inspect.signature(type(strategy)).parameters.get(param)
            if not parameter or value != parameter.default:
                yield f"{param} has no effect: {cause}"


def remarks_on_spot_strategies(scenario: Scenario, assignment: RuleAssignment) -> Iterator[Remark]:
    """Yield a warning for each strategy that has no effect on the spot market, where only links quote."""
    if any(sets_quotes(assignment.samples[rule]) for rule in assignment.strategic_rules("lsp")):
        cause = "a spot call buys whenever that pays, so LSP agents' strategies are not used"
        yield ("agents",), f"agents: {cause}"

    for rule in sorted(assignment.strategic_rules("link")):
        strategy = assignment.samples[rule]
        sets_prices = isinstance(strategy, GroupStrategy) or overrides(strategy, "spot")
        only_withholds = overrides(strategy, "supply") and not overrides(strategy, "ask")
        name = rules_of(scenario)[rule]["strategy"]
        if strategy.reads_book:
            cause = "reads the standing quotes of a double auction, and there are none"
            yield ("agents",), f"agents: {name} {cause}"
        elif sets_quotes(strategy) and not (sets_prices or only_withholds):
            offered = " for what they supply" if overrides(strategy, "supply") else ""
            cause = f"has no `spot` method, so its links ask their true costs{offered}"
            yield ("agents",), f"agents: {name} {cause}"
        if isinstance(strategy, GroupStrategy) and hasattr(strategy, "spot"):
            yield ("agents",), f"agents: {name} has a `spot`, but a group gives its spot prices in `quote`"
        listens = overrides(strategy, "traded") or overrides(strategy, "heard")
        if listens and not (overrides(strategy, "closed") or overrides(strategy, "tick")):
            cause = "waits for trades, and calls on the spot market are none; use `tick` or `closed`"
            yield ("agents",), f"agents: {name} {cause}"


def remarks_on_ticks(scenario: Scenario, assignment: RuleAssignment, has_intervals: bool) -> Iterator[Remark]:
    """Yield a warning for each strategy in use whose `tick` is never called.

    A strategy that also has a `closed` hears of each session, and so suits a run without intervals too.
    """
    for rule in sorted(set(assignment.strategic.values())):
        strategy = assignment.samples[rule]
        has_own_tick = callable(strategy.tick) and type(strategy).tick not in _BASE_TICKS
        if has_intervals and has_own_tick and not overrides(strategy, "tick"):
            cause = "is not called, since it does not take just the agent or group"
        elif not has_intervals and overrides(strategy, "tick") and not overrides(strategy, "closed"):
            cause = "only a live run calls"
        else:
            continue
        section = "agents" if rule < len(scenario.agents) else "owners"
        yield (section,), f"{section}: {rules_of(scenario)[rule]['strategy']} has a `tick`, which {cause}"
