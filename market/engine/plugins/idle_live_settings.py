"""Finds the settings that a live run's policy does not read.

A setting counts as given if it differs from its default, since a log's scenario spells out every default.
"""

from collections.abc import Iterator, Mapping

from ....agents.strategies.strategy import AnyStrategy, GroupStrategy, overrides
from ....scenarios.policies import HOLDING_CV, Policy
from ....scenarios.population import Who, rules_of
from ....scenarios.scenario import MarketRules, Scenario
from ....scenarios.text.document import Place

Remarks = Iterator[tuple[Place, str]]


def idle_live_keys(scenario: Scenario) -> Remarks:
    """Yields a remark for each key of `live` that is given and not read."""
    live = scenario.live
    policy = scenario.policy
    if not (live and policy):
        return
    shortest = min(kind.holding_time for kind in scenario.classes)
    for key, default in policy.defaults(shortest).items():
        if key not in policy.reads and live[key] != default:
            yield ("live", key), f"live.{key} has no effect under the {policy.name} policy"
    if live["holding"] != "lognormal" and live["holding_cv"] != HOLDING_CV:
        yield ("live", "holding_cv"), "live.holding_cv has no effect unless live.holding is lognormal"


def idle_without_auctions(
    scenario: Scenario, policy: Policy, samples: list[AnyStrategy], strategic: Mapping[Who, int]
) -> Remarks:
    """Yields a remark for each setting that only an auction would read."""
    for key, default in vars(MarketRules()).items():
        if getattr(scenario.market, key) != default:
            yield ("market", key), f"market.{key} has no effect: the {policy.name} policy holds no auction"
    if policy.prices_calls:
        yield from _of_spot_strategies(scenario, samples, strategic)
    elif strategic:
        yield ("agents",), f"agents: the {policy.name} policy holds no market, so no strategy is used"
    for index, owner in enumerate(scenario.owners):
        if "budget" in owner:
            cause = f"its budget has no effect: the {policy.name} policy does not apply budgets"
            yield ("owners", index, "budget"), f"owner {owner['name']}: {cause}"


def _of_spot_strategies(
    scenario: Scenario, samples: list[AnyStrategy], strategic: Mapping[Who, int]
) -> Remarks:
    if any(role == "lsp" for role, _ in strategic):
        cause = "a spot call buys whenever that pays, so LSP agents' strategies are not used"
        yield ("agents",), f"agents: {cause}"
    for rule in sorted({rule for (role, _), rule in strategic.items() if role == "link"}):
        strategy = samples[rule]
        sets_prices = isinstance(strategy, GroupStrategy) or overrides(strategy, "spot")
        only_withholds = overrides(strategy, "supply") and not overrides(strategy, "ask")
        name = rules_of(scenario)[rule]["strategy"]
        if strategy.reads_book:
            yield (
                ("agents",),
                f"agents: {name} reads the standing quotes of a double auction, and there are none",
            )
        elif not (sets_prices or only_withholds):
            yield ("agents",), f"agents: {name} has no `spot` method, so its links ask their true costs"
