"""Finds the settings of a scenario that would have no effect, or less than they seem to, for its warnings.

A setting counts as given only if it differs from its default, since a log's scenario spells out every
default. The checks of agents' strategies are in `ineffective_strategies`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ....scenarios.aggregates import TrafficClass
from ....scenarios.errors import listing
from ....scenarios.policies import HOLDING_CV, TRUE_LOADS, Policy
from ....scenarios.population import ownership
from ....scenarios.resolving.live import holding_times
from ....scenarios.scenario import MarketRules, Scenario, call_classes, policy_of
from ...mechanisms.mechanism import Mechanism, has_own_process, has_plan, is_sealed
from .direct_lsps import aggregates_spoken_for, describe_spoken_for, links_unfit_to_speak, with_reverses
from .ineffective_strategies import (
    Remark,
    RuleAssignment,
    acts_each_interval,
    links_only_sell,
    remarks_on_rules,
    remarks_on_spot_strategies,
    remarks_on_ticks,
    sets_quotes,
)

_KEYS_FOR_ROUNDS = ("units", "patience", "settlement")
"""The settings under a scenario's `market` that matter only if the mechanism trades in rounds of quoting."""


def ineffective_settings(
    scenario: Scenario, mechanism: Mechanism, assignment: RuleAssignment, muted: dict[int, str]
) -> list[Remark]:
    """Return a warning for each setting of a scenario that has no effect, as (keys of the setting, message).

    `muted` has the warnings already found by `muted_rules`, about strategies with little to act on.
    """
    policy = policy_of(scenario)
    if not policy.has_lsps:
        remarks = list(_remarks_without_auctions(scenario, policy, assignment))
    else:
        remarks = [
            *remarks_on_rules(scenario, mechanism, assignment, muted),
            *_remarks_on_direct(scenario, mechanism),
            *_remarks_on_routing(scenario, mechanism),
            *_remarks_on_market_keys(scenario, mechanism, assignment),
            *_remarks_on_reopening(scenario, mechanism, assignment),
            *_remarks_on_ceiling(scenario, assignment),
            *_remarks_on_budgets(scenario, mechanism),
        ]
    return [*remarks, *_remarks_on_live_keys(scenario, assignment), *_remarks_on_calls(scenario)]


def _remarks_without_auctions(
    scenario: Scenario, policy: Policy, assignment: RuleAssignment
) -> Iterator[Remark]:
    """Yield a warning for each setting that only an auction reads, under a live policy that holds none."""
    for key, default in vars(MarketRules()).items():
        if key not in policy.market_keys and getattr(scenario.market, key) != default:
            yield ("market", key), f"market.{key} has no effect: the {policy.name} policy holds no auction"

    if policy.prices_calls:
        yield from remarks_on_spot_strategies(scenario, assignment)
        yield from _remarks_on_ceiling(scenario, assignment)
    elif any(sets_quotes(assignment.samples[rule]) for rule in assignment.strategic.values()):
        yield ("agents",), f"agents: the {policy.name} policy holds no market, so no strategy is used"

    for index, owner in enumerate(scenario.owners):
        if "budget" in owner:
            cause = f"its budget has no effect: the {policy.name} policy does not apply budgets"
            yield ("owners", index, "budget"), f"owner {owner['name']}: {cause}"


def _remarks_on_direct(scenario: Scenario, mechanism: Mechanism) -> Iterator[Remark]:
    """Yield a warning if links were meant to trade on behalf of the one-hop LSPs over them, but cannot."""
    rules = scenario.market
    place = ("market", "direct")
    if rules.direct == "link" and not mechanism.links_may_speak:
        yield place, f"market.direct: link has no effect: under {rules.mechanism}, direct LSPs trade"
    elif mechanism.links_may_speak and rules.direct != "trade" and (unfit := links_unfit_to_speak(scenario)):
        cause = f"links with `costs` by unit cannot speak for theirs ({listing(unfit, 3)})"
        yield place, f"all direct LSPs trade for themselves, as with market.direct: trade; {cause}"


def _remarks_on_routing(scenario: Scenario, mechanism: Mechanism) -> Iterator[Remark]:
    """Yield a warning where the mechanism's way of choosing routes does not suit the links or the traffic."""
    name = scenario.market.mechanism
    if mechanism.keeps_one_route and (rivals := _parallel_links_with_unit_costs(scenario)):
        cause = f"so the `costs` of parallel links do not make one supply curve ({listing(rivals, 3)})"
        yield ("market", "mechanism"), f"{name} keeps each aggregate on one route, {cause}; try clearing"
    if mechanism.prefers_headroom and not any(traffic_class.is_steady for traffic_class in scenario.classes):
        cause = "it is for steady traffic, and no class has `valuation: fixed`"
        yield ("market", "params", "prefer"), f"market.params.prefer has no effect: {cause}"


def _parallel_links_with_unit_costs(scenario: Scenario) -> list[str]:
    """Return the ids of the links that list a cost for each unit, and join the same nodes as another link."""
    if not scenario.unit_costs:
        return []
    ends_of = {
        link.id: frozenset(with_reverses(scenario, {(link.source, link.target)})) for link in scenario.links
    }
    links_between = Counter(ends_of.values())
    return [link_id for link_id in scenario.unit_costs if links_between[ends_of[link_id]] > 1]


def _remarks_on_market_keys(
    scenario: Scenario, mechanism: Mechanism, assignment: RuleAssignment
) -> Iterator[Remark]:
    """Yield a warning for each setting under the scenario's `market` that the mechanism will not use."""
    name = scenario.market.mechanism
    why_unused = dict.fromkeys(mechanism.ignores, f"{name} has no use for it")
    if links_only_sell(scenario, mechanism):
        why_unused["resale"] = f"under {name} with no market.start, nobody has anything to sell back"
    if is_sealed(mechanism):
        why_unused |= dict.fromkeys(_KEYS_FOR_ROUNDS, f"{name} holds no rounds")
    elif not (assignment.strategic or scenario.owners or has_own_process(mechanism)):
        why_unused["patience"] = "truthful agents never change their quotes at a pause"

    for key, cause in why_unused.items():
        if getattr(scenario.market, key) != getattr(MarketRules(), key):
            yield ("market", key), f"market.{key} has no effect: {cause}"


def _remarks_on_reopening(
    scenario: Scenario, mechanism: Mechanism, assignment: RuleAssignment
) -> Iterator[Remark]:
    """Yield a warning if a live run's later auctions could move no bandwidth, as no link would buy back."""
    holds_only_rounds = not (has_own_process(mechanism) or has_plan(mechanism))
    if not (holds_only_rounds and policy_of(scenario).reopens and scenario.market.direct == "trade"):
        return
    if not assignment.strategic_rules("link"):
        cause = "truthful links with no direct LSPs to speak for never buy back, so bandwidth is not moved"
        yield ("market", "direct"), f"market.direct is trade: {cause} as the loads change"


def _remarks_on_ceiling(scenario: Scenario, assignment: RuleAssignment) -> Iterator[Remark]:
    """Yield a warning if the scenario sets a highest unit price, `market.ceiling`, that no strategy reads."""
    if not scenario.market.ceiling:
        return
    if not any(assignment.samples[rule].reads_ceiling for rule in assignment.strategic.values()):
        yield ("market", "ceiling"), "market.ceiling has no effect: no agent's strategy uses it"


def _remarks_on_budgets(scenario: Scenario, mechanism: Mechanism) -> Iterator[Remark]:
    """Yield a warning for each owner of agents whose spending budget is wholly or partly without effect.

    Either it has only links, which buy nothing under this mechanism, or links trade on behalf of its one-hop
    LSPs.
    """
    budgeted = {index: owner["name"] for index, owner in enumerate(scenario.owners) if "budget" in owner}
    if not budgeted:
        return
    owner_of = ownership(scenario)
    owners_of_lsps = {owner for (role, _), owner in owner_of.items() if role == "lsp"}

    spoken_for = defaultdict[str | None, list[str]](list)
    if mechanism.links_may_speak and scenario.market.direct != "trade" and not links_unfit_to_speak(scenario):
        for aggregate in aggregates_spoken_for(scenario):
            owner = owner_of.get(("lsp", aggregate.name))
            spoken_for[owner].append(aggregate.name)

    for index, name in budgeted.items():
        if name not in owners_of_lsps and links_only_sell(scenario, mechanism):
            cause = f"has no effect: it has only links, which buy nothing under {scenario.market.mechanism}"
        elif name in spoken_for:
            cause = f"does not limit {describe_spoken_for(spoken_for[name])}"
        else:
            continue
        yield ("owners", index, "budget"), f"owner {name}: its budget {cause}"


def _remarks_on_live_keys(scenario: Scenario, assignment: RuleAssignment) -> Iterator[Remark]:
    """Yield a warning for each setting given under the scenario's `live` that the run will ignore.

    Without that section, yield one for each strategy that waits for ticks.
    """
    live = scenario.live
    policy = policy_of(scenario)
    if not live:
        yield from remarks_on_ticks(scenario, assignment)
        return
    for key, default in policy.defaults(min(holding_times(scenario))).items():
        if key in policy.reads or live[key] == default:
            continue
        warning = f"live.{key} has no effect under the {policy.name} policy"
        if key != "interval":
            yield ("live", key), warning
        elif not acts_each_interval(assignment, policy):
            yield ("live", key), f"{warning}, since no agent's strategy acts between intervals"
    if live["holding"] != "lognormal" and live["holding_cv"] != HOLDING_CV:
        yield ("live", "holding_cv"), "live.holding_cv has no effect unless live.holding is lognormal"

    if not call_classes(scenario):
        defaults = {"holding": "exponential", "loads": TRUE_LOADS, "log_calls": False}
        for key in defaults:
            if live[key] != defaults[key]:
                yield ("live", key), f"live.{key} has no effect: steady traffic and buyers make no calls"


def _remarks_on_calls(scenario: Scenario) -> Iterator[Remark]:
    """Yield a warning for each setting of a traffic class that is about calls, if the run simulates none."""
    simulated = call_classes(scenario) if scenario.live else {}
    for index, traffic_class in enumerate(scenario.classes):
        if traffic_class.name in simulated:
            continue
        label = f"class {traffic_class.name}"
        if traffic_class.holding_time != TrafficClass.holding_time:
            where = "for steady traffic" if traffic_class.is_steady else "without a `live` section"
            cause = f"holding_time has no effect {where}, since loads are in erlangs"
            yield ("classes", index, "holding_time"), f"{label}: {cause}"
        if traffic_class.call_value:
            cause = f"without a `live` section only call_value's mean, {traffic_class.revenue:g}, is used"
            yield ("classes", index, "call_value"), f"{label}: {cause}"
