"""Finds the settings of a scenario that would have no effect, or less than they seem to."""

from collections import defaultdict
from collections.abc import Iterator

from ...agents.strategies.strategy import AnyStrategy, overrides
from ...scenarios.errors import listing
from ...scenarios.population import rules_of
from ...scenarios.scenario import MarketRules, Scenario, aggregate_name
from ...scenarios.text.document import Place
from ..mechanisms.mechanism import Mechanism
from .idle_live_settings import idle_live_keys, idle_without_auctions

Assignment = dict[tuple[str, str], int]
"""The rule of each agent, by role and name."""


def muted_rules(scenario: Scenario, strategic: Assignment) -> dict[int, str]:
    """What to say of each rule that takes aggregates whose links speak for their direct LSPs."""
    pairs = {link[1:3] for link in scenario.links}
    pairs |= {pair[::-1] for pair in pairs} if scenario.direction == "shared" else set()
    names = defaultdict[int, list[str]](list)
    for row in scenario.aggregates if strategic else ():
        if (
            row[:2] in pairs
            and row[2] not in scenario.buyers
            and (rule := strategic.get(("lsp", name := aggregate_name(*row[:3])))) is not None
        ):
            names[rule].append(name)
    return {
        rule: f"its strategy cannot move the direct LSPs of {len(found):,} aggregate(s) between neighbours "
        f"({listing(found, 3)}), as their links speak for them; set market.direct to trade to have them bid"
        for rule, found in sorted(names.items())
    }


def idle_settings(
    scenario: Scenario,
    mechanism: Mechanism,
    samples: list[AnyStrategy],
    assigned: Assignment,
    strategic: Assignment,
    muted: dict[int, str],
) -> list[str]:
    """The warnings, each with its line."""
    if scenario.policy and not scenario.policy.has_lsps:
        found = [*idle_without_auctions(scenario, scenario.policy, samples, strategic)]
    else:
        found = [
            *_of_rules(scenario, mechanism, samples, assigned, muted),
            *_of_market(scenario, mechanism, strategic),
        ]
    found += idle_live_keys(scenario)
    return [scenario.document.remark(place, cause) for place, cause in found]


def _of_rules(
    scenario: Scenario,
    mechanism: Mechanism,
    samples: list[AnyStrategy],
    assigned: Assignment,
    muted: dict[int, str],
) -> Iterator[tuple[Place, str]]:
    used, overridden = set(assigned.values()), any(rule.get("override") for rule in scenario.agents)
    for index, rule in enumerate(rules_of(scenario)):
        owner = index - len(scenario.agents)
        place, item = (
            (("owners", owner), f"owner {rule['name']}")
            if owner >= 0
            else (("agents", index), f"agent rule {index + 1}")
        )
        if index in muted:
            yield place, f"{item}: {muted[index]}"
        elif owner < 0 and index not in used and rule.get("share", 1) and not overridden:
            yield place, f"{item} takes no agent"
        if overrides(samples[index], "spend") and not mechanism.takes_spends:
            cause = f"{rule['strategy']} names a spend, which {scenario.market.mechanism} never asks for"
            yield place, f"{item}: {cause}; kelly does"


def _of_market(
    scenario: Scenario, mechanism: Mechanism, strategic: Assignment
) -> Iterator[tuple[Place, str]]:
    rules, kind = scenario.market, type(mechanism)
    if rules.direct == "link" and not mechanism.links_may_speak:
        yield (
            ("market", "direct"),
            f"market.direct: link has no effect: under {rules.mechanism}, direct LSPs trade",
        )
    plan_alone = kind.conduct is Mechanism.conduct and not mechanism.keeps_trading
    for key in ("units", "patience", "settlement") if plan_alone else mechanism.ignores:
        if getattr(rules, key) != getattr(MarketRules(), key):
            yield ("market", key), f"market.{key} has no effect: {rules.mechanism} holds no rounds"
    rounds_alone = kind.conduct is Mechanism.conduct and kind.plan is Mechanism.plan
    reopens = scenario.policy and scenario.policy.reopens
    if rounds_alone and reopens and rules.direct == "trade" and all(role != "link" for role, _ in strategic):
        cause = "truthful links with no direct LSPs to speak for never buy back, so bandwidth is not moved"
        yield ("market", "direct"), f"market.direct is trade: {cause} as the loads change"
