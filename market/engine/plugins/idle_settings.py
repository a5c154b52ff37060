"""Finds the settings of a scenario that would have no effect, or less than they seem to."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Iterator

from ....agents.strategies.compiled.strategy_state import CompiledStrategy
from ....agents.strategies.strategy import AnyStrategy, overrides
from ....scenarios.errors import listing
from ....scenarios.population import Rule, ownership, rules_of
from ....scenarios.scenario import Aggregate, Direct, MarketRules, Scenario, TrafficClass
from ....scenarios.sessions import in_session
from ....scenarios.text.document import Place, canonical_key
from ...mechanisms.mechanism import Mechanism, has_own_process, has_plan, is_sealed
from .idle_live_settings import Remarks, idle_live_keys, idle_without_auctions

Assignment = dict[tuple[str, str], int]
"""The rule of each agent, by role and name."""
_QUOTING = ("bid", "ask", "quote", "supply", "demand_limit", "spend", "spot")
"""The methods by which a strategy acts on the market."""
_OF_ROUNDS = ("units", "patience", "settlement")
"""The keys under `market` that only rounds read."""


def _with_returns(scenario: Scenario, pairs: set[tuple[str, str]]) -> set[tuple[str, str]]:
    return pairs | {(b, a) for a, b in pairs} if scenario.direction == "shared" else pairs


def _spoken_for(scenario: Scenario) -> Iterator[Aggregate]:
    """The aggregates for which a link speaks under `direct: link`."""
    pairs = _with_returns(scenario, {(link.source, link.target) for link in scenario.links})
    for row in scenario.aggregates:
        if (row.source, row.target) in pairs and row.traffic_class not in scenario.buyers:
            yield row


def unfit_to_speak(scenario: Scenario) -> list[str]:
    """The links that have direct LSPs, and costs by unit. A link weighs its direct LSPs against one cost."""
    if not scenario.unit_costs:
        return []
    used = _with_returns(scenario, {(row.source, row.target) for row in _spoken_for(scenario)})
    return [link.id for link in scenario.links if link.id in scenario.unit_costs and link[1:3] in used]


def _left_to_links(names: list[str]) -> str:
    return (
        f"the direct LSPs of {len(names):,} aggregate(s) between neighbours ({listing(names, 3)}), "
        "as their links speak for them; set market.direct to trade to have them bid"
    )


def _without_worth(
    scenario: Scenario, samples: list[AnyStrategy], strategic: Assignment, direct: Direct
) -> set[int]:
    """The rules with a proportional strategy that take only links to which bandwidth is worth nothing."""
    rules = {rule for rule in strategic.values() if samples[rule].is_proportional}
    rules -= {rule for (role, _), rule in strategic.items() if role == "lsp"}
    if not rules:
        return rules
    spoken_for = _spoken_for(scenario) if direct == "link" else ()
    used = _with_returns(scenario, {(row.source, row.target) for row in spoken_for})
    costly = in_session(scenario, scenario.market.sessions, scenario.seed).costly
    return rules - {
        strategic.get(("link", link.id))
        for link in scenario.links
        if link.id in costly or (link.source, link.target) in used
    }


def muted_rules(
    scenario: Scenario, samples: list[AnyStrategy], strategic: Assignment, direct: Direct
) -> dict[int, str]:
    """What to say of each rule whose agents leave its strategy little or nothing to act on."""
    names = defaultdict[int, list[str]](list)
    for row in _spoken_for(scenario) if strategic and direct == "link" else ():
        if (rule := strategic.get(("lsp", name := row.name))) is not None:
            names[rule].append(name)
    muted = {
        rule: f"its strategy cannot move {_left_to_links(found)}" for rule, found in sorted(names.items())
    }
    for rule in sorted(_without_worth(scenario, samples, strategic, direct)):
        muted[rule] = (
            f"{rules_of(scenario)[rule]['strategy']} has no effect: it multiplies a link's cost, and these "
            "links have none, so they quote as truthful ones do; give them a `cost`"
        )
    return muted


def idle_settings(
    scenario: Scenario,
    mechanism: Mechanism,
    samples: list[AnyStrategy],
    assigned: Assignment,
    strategic: Assignment,
    muted: dict[int, str],
) -> list[tuple[Place, str]]:
    """The warnings, each with its place in the scenario."""
    if scenario.policy and not scenario.policy.has_lsps:
        found = [*idle_without_auctions(scenario, scenario.policy, samples, strategic)]
    else:
        found = [
            *_of_rules(scenario, mechanism, samples, assigned, muted),
            *_of_market(scenario, mechanism, strategic),
            *_of_ceiling(scenario, [samples[rule] for rule in dict.fromkeys(strategic.values())]),
            *_of_budgets(scenario, mechanism),
        ]
    return [*found, *idle_live_keys(scenario), *_of_classes(scenario)]


def _of_rules(
    scenario: Scenario,
    mechanism: Mechanism,
    samples: list[AnyStrategy],
    assigned: Assignment,
    muted: dict[int, str],
) -> Remarks:
    roles = defaultdict[int, set[str]](set)
    for (role, _), rule in assigned.items():
        roles[rule].add(role)
    overridden = any(rule.get("override") for rule in scenario.agents)
    for index, rule in enumerate(rules_of(scenario)):
        owner = index - len(scenario.agents)
        strategy = samples[index]
        place: Place = ("owners", owner) if owner >= 0 else ("agents", index)
        item = f"owner {rule['name']}" if owner >= 0 else f"agent rule {index + 1}"
        if index in muted:
            yield place, f"{item}: {muted[index]}"
        elif owner < 0 and index not in roles and rule.get("share", 1) and not overridden:
            yield place, f"{item} takes no agent"
        if index in roles and roles[index].isdisjoint(strategy.roles):
            cause = (
                f"{rule['strategy']} has no effect: it acts only for {' and '.join(strategy.roles)} agents, "
                "so these are truthful"
            )
            yield place, f"{item}: {cause}"
        elif index in roles and strategy.reads_book and not _has_board(mechanism):
            yield place, f"{item}: {rule['strategy']} {_without_book(strategy, scenario)}"
        elif own := [name for name in _QUOTING if overrides(strategy, name)]:
            for cause in _unasked(own, roles.get(index, set()), scenario, mechanism):
                yield place, f"{item}: {rule['strategy']} {cause}"
        for cause in _unread_params(strategy, rule, scenario, mechanism):
            yield (*place, "params"), f"{item}: {cause}"


def _has_board(mechanism: Mechanism) -> bool:
    return has_own_process(mechanism) and mechanism.has_board


def _without_book(strategy: AnyStrategy, scenario: Scenario) -> str:
    cause = f"reads the standing quotes of a double auction, and {scenario.market.mechanism} shows none"
    return (
        f"has no effect, so its agents are truthful: it {cause}"
        if isinstance(strategy, CompiledStrategy)
        else cause
    )


def _only_sells(scenario: Scenario, mechanism: Mechanism) -> bool:
    """Whether links only ever sell, as nobody holds anything when quotes are asked for."""
    reopens = scenario.policy and scenario.policy.reopens
    return is_sealed(mechanism) and not (scenario.market.start or reopens)


def _unread_params(
    strategy: AnyStrategy, rule: Rule, scenario: Scenario, mechanism: Mechanism
) -> Iterator[str]:
    """The params by which it learns, where it has nothing to learn from."""
    lacking = {}
    if is_sealed(mechanism) or "patience" in mechanism.ignores:
        lacking["passed"] = f"it is used at pauses in the rounds, and {scenario.market.mechanism} has none"
    if scenario.market.sessions == 1 and not (scenario.policy and scenario.policy.reopens):
        lacking["closed"] = "it is used from one session to the next, and market.sessions is 1"
    for key, value in rule.get("params", {}).items():
        if cause := lacking.get(strategy.learns_at.get(param := canonical_key(key))):
            usual = inspect.signature(type(strategy)).parameters.get(param)
            if not usual or value != usual.default:
                yield f"{param} has no effect: {cause}"


def _unasked(own: list[str], roles: set[str], scenario: Scenario, mechanism: Mechanism) -> Iterator[str]:
    """What is never asked of a strategy that has these methods of its `own`, for agents in these roles."""
    if "spend" in own and not mechanism.takes_spends:
        yield f"names a spend, which {scenario.market.mechanism} never asks for"
        return
    asked = {"lsp": {"quote", "bid", "demand_limit", "spend"}, "link": {"quote", "ask", "supply"}}
    where = ""
    if _only_sells(scenario, mechanism):
        where = " in a sealed auction with no market.start"
    else:
        asked["lsp"].add("ask")
        asked["link"].add("bid")
    if roles and all(asked[role].isdisjoint(own) for role in roles):
        methods = " or ".join(f"`{name}`" for name in own)
        yield f"has no effect: {' and '.join(sorted(roles))} agents are not asked for its {methods}{where}"


def _rival_suppliers(scenario: Scenario) -> list[str]:
    """The links with costs by unit that have a parallel link."""
    if not scenario.unit_costs:
        return []
    ends = {link.id: frozenset(_with_returns(scenario, {link[1:3]})) for link in scenario.links}
    counts = Counter(ends.values())
    return [id for id in scenario.unit_costs if counts[ends[id]] > 1]


def _of_market(scenario: Scenario, mechanism: Mechanism, strategic: Assignment) -> Remarks:
    rules = scenario.market
    name = scenario.market.mechanism
    if rules.direct == "link" and not mechanism.links_may_speak:
        yield ("market", "direct"), f"market.direct: link has no effect: under {name}, direct LSPs trade"
    elif mechanism.links_may_speak and rules.direct != "trade" and (unfit := unfit_to_speak(scenario)):
        cause = f"links with `costs` by unit cannot speak for theirs ({listing(unfit, 3)})"
        yield (
            ("market", "direct"),
            f"all direct LSPs trade for themselves, as with market.direct: trade; {cause}",
        )
    if mechanism.keeps_one_route and (rivals := _rival_suppliers(scenario)):
        cause = f"so the `costs` of parallel links do not make one supply curve ({listing(rivals, 3)})"
        yield ("market", "mechanism"), f"{name} keeps each aggregate on one route, {cause}; try clearing"
    if mechanism.prefers_headroom and not any(kind.is_steady for kind in scenario.classes):
        cause = "it is for steady traffic, and no class has `valuation: fixed`"
        yield ("market", "params", "prefer"), f"market.params.prefer has no effect: {cause}"
    idle = dict.fromkeys(mechanism.ignores, f"{name} has no use for it")
    if _only_sells(scenario, mechanism):
        idle["resale"] = f"under {name} with no market.start, nobody has anything to sell back"
    if is_sealed(mechanism):
        idle |= dict.fromkeys(_OF_ROUNDS, f"{name} holds no rounds")
    elif not (strategic or scenario.owners or has_own_process(mechanism)):
        idle["patience"] = "truthful agents never change their quotes at a pause"
    for key, cause in idle.items():
        if getattr(rules, key) != getattr(MarketRules(), key):
            yield ("market", key), f"market.{key} has no effect: {cause}"
    only_rounds = not (has_own_process(mechanism) or has_plan(mechanism))
    reopens = scenario.policy and scenario.policy.reopens
    if only_rounds and reopens and rules.direct == "trade" and all(role != "link" for role, _ in strategic):
        cause = "truthful links with no direct LSPs to speak for never buy back, so bandwidth is not moved"
        yield ("market", "direct"), f"market.direct is trade: {cause} as the loads change"


def _of_ceiling(scenario: Scenario, strategies: list[AnyStrategy]) -> Remarks:
    if scenario.market.ceiling and not any(strategy.reads_ceiling for strategy in strategies):
        yield ("market", "ceiling"), "market.ceiling has no effect: no agent's strategy uses it"


def _of_budgets(scenario: Scenario, mechanism: Mechanism) -> Remarks:
    budgeted = {index: owner["name"] for index, owner in enumerate(scenario.owners) if "budget" in owner}
    owners = ownership(scenario) if budgeted else {}
    buying = {owner for (role, _), owner in owners.items() if role == "lsp"}
    direct = defaultdict[str | None, list[str]](list)
    if (
        budgeted
        and mechanism.links_may_speak
        and scenario.market.direct != "trade"
        and not unfit_to_speak(scenario)
    ):
        for row in _spoken_for(scenario):
            direct[owners.get(("lsp", row.name))].append(row.name)
    for index, name in budgeted.items():
        if name not in buying and _only_sells(scenario, mechanism):
            cause = f"has no effect: it has only links, which buy nothing under {scenario.market.mechanism}"
        elif name in direct:
            cause = f"does not limit {_left_to_links(direct[name])}"
        else:
            continue
        yield ("owners", index, "budget"), f"owner {name}: its budget {cause}"


def _of_classes(scenario: Scenario) -> Remarks:
    for index, kind in enumerate(() if scenario.live else scenario.classes):
        if kind.holding_time != TrafficClass.holding_time:
            cause = "holding_time has no effect without a `live` section, since loads are in erlangs"
            yield ("classes", index, "holding_time"), f"class {kind.name}: {cause}"
