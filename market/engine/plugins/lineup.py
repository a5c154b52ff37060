"""Turns the names and params in a scenario into valuations, strategies and a mechanism, and checks them."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from ....agents.faults import blame
from ....agents.strategies.strategy import AnyStrategy, GroupStrategy, Truthful
from ....agents.valuations.private import PrivateValues, demand_of
from ....agents.valuations.valuation import Valuation, most_bandwidth, require_room
from ....scenarios.aggregates import BUYERS, TrafficClass
from ....scenarios.errors import InputError, suggestion
from ....scenarios.population import AgentKey, Rule, assign_rules, ownership
from ....scenarios.scenario import Direct, MarketRules, Scenario, policy_of
from ....scenarios.text.document import Place, canonical_key
from ...mechanisms.built_in import MECHANISMS
from ...mechanisms.mechanism import MarketSize, Mechanism
from .agent_params import values_by_agent
from .catalogue import Catalogue, Plugin
from .direct_lsps import links_unfit_to_speak
from .ineffective_settings import ineffective_settings
from .ineffective_strategies import Remark, RuleAssignment, muted_rules

_MECHANISM_PLACE: Place = ("market", "mechanism")

_cached_signature = cache(inspect.signature)


class _Factory(NamedTuple):
    """A valuation, a strategy or a mechanism that a scenario names, with its params checked."""

    name: str
    """The standard spelling of the name by which a scenario refers to this valuation, strategy or mechanism.
    """
    params: dict[str, Any]
    """The scenario's params for the class, with their keys spelt as its constructor spells them."""
    make: Callable[[], Any]
    """Makes a new instance of the class, from a copy of the params."""


class Lineup:
    """The valuations, the strategies and the mechanism that a scenario names, ready for a market to use.

    Making a lineup checks every name and param, and raises `InputError` at the first that is wrong.
    """

    def __init__(self, scenario: Scenario, plugins: Iterable[Plugin] = ()) -> None:
        self._catalogue = Catalogue(plugins)
        self.scenario = scenario
        """The scenario to run, with its valuations, strategies and mechanism named in standard spelling.

        If the mechanism has a default strategy for links, a row under `agents` is added for it. If the live
        policy holds no auction, the keys of `market` that it does not read are reset to their defaults.
        """
        policy = policy_of(scenario)
        self._holds_auctions = policy.has_lsps
        self.own_classes: dict[str, type] = {}
        """The plug-in classes that the scenario names, under keys such as "strategy Shy"."""
        self.valuations: dict[str, Valuation] = {}
        """The valuation of each traffic class, by the class's name."""
        self._strategy_makers: list[Callable[[], AnyStrategy]] = []
        """For each row under the scenario's `agents` and then `owners`, a maker of the row's strategy."""

        classes = self._make_valuations(scenario)
        params, misplaced_params = self._split_mechanism_params(scenario)
        mechanism, market_rules = self._make_mechanism(scenario, params)
        self.mechanism: Mechanism = mechanism
        agents = self._add_strategies("agents", self._rules_with_link_default(scenario))
        owners = self._add_strategies("owners", scenario.owners)
        as_given = replace(scenario, classes=classes, agents=agents, owners=owners, market=market_rules)

        self.scenario = as_given
        if not self._holds_auctions:
            read = {key: getattr(market_rules, key) for key in policy.market_keys}
            self.scenario = replace(as_given, market=MarketRules(**read))
            _, default_mechanism = self._catalogue.find("mechanism", self.scenario.market.mechanism)
            self.mechanism = default_mechanism()
        self.direct: Direct = self._who_speaks_for_direct_lsps()
        """Who trades for one-hop LSPs in this run: their links ("link"), or their own agents ("trade")."""
        if self._holds_auctions and (refusal := self.mechanism.refusal(MarketSize.of(scenario))):
            raise scenario.fault(_MECHANISM_PLACE, f"mechanism {market_rules.mechanism}: {refusal}")

        self._assignment = RuleAssignment.of(self.scenario, [make() for make in self._strategy_makers])
        self.muted = muted_rules(self.scenario, self._assignment, self.direct) if self._holds_auctions else {}
        """A warning for each `agents` or `owners` row whose strategy has little to act on, by its index."""
        self.remarks = misplaced_params + ineffective_settings(
            as_given, self.mechanism, self._assignment, self.muted
        )
        """For each setting that has no effect, the keys that lead to it in the scenario, and a warning."""
        self.warnings = [scenario.document.message_at(place, message) for place, message in self.remarks]
        """The warnings about settings that have no effect, each with its file and line if those are known."""

    def _make_valuations(self, scenario: Scenario) -> list[TrafficClass]:
        """Fill in `valuations`, and return the traffic classes with their valuations spelt properly."""
        classes = []
        for index, traffic_class in enumerate(scenario.classes):
            place = ("classes", index, "valuation")
            factory = self._factory(place, traffic_class.valuation, traffic_class.params)
            classes.append(replace(traffic_class, valuation=factory.name, params=factory.params))
            valuation = factory.make()
            self.valuations[traffic_class.name] = valuation
            try:
                valuation.step(traffic_class.bandwidth)  # This refuses params that do not suit the bandwidth.
            except ValueError as error:
                cause = f"class {traffic_class.name}: {error}"
                raise scenario.fault(("classes", index, "params"), cause) from None
        self.valuations[BUYERS] = self.valuations.get(BUYERS) or PrivateValues()
        return classes

    def _split_mechanism_params(self, scenario: Scenario) -> tuple[dict[str, Any], list[Remark]]:
        """Return the scenario's params for its mechanism, less any that only other built-in mechanisms take.

        Also returns a warning for each one left out. A plug-in mechanism keeps all the params.

        So a scenario that sets one mechanism's params can still be run with another.
        """
        params = dict(scenario.market.params)
        remarks: list[Remark] = []
        name, mechanism_class = self._find(_MECHANISM_PLACE, scenario.market.mechanism)
        if mechanism_class is not MECHANISMS.get(name):
            return params, remarks
        for key in list(params):
            takers = _mechanisms_taking(canonical_key(key))
            if takers and name not in takers:
                del params[key]
                cause = f"market.params.{key} has no effect: it is for {takers[0]}, not {name}"
                remarks.append((("market", "params", key), cause))
        return params, remarks

    def _make_mechanism(self, scenario: Scenario, params: dict[str, Any]) -> tuple[Mechanism, MarketRules]:
        """Return the mechanism, and the scenario's `market` with its name and params spelt properly."""
        factory = self._factory(_MECHANISM_PLACE, scenario.market.mechanism, params)
        mechanism: Mechanism = factory.make()

        # Params that are given by class, group or role reach the mechanism by each agent's own name.
        expanded = {
            key: values_by_agent(factory.params[key], scenario, key)
            for key in type(mechanism).by_agent
            if isinstance(factory.params.get(key), Mapping)
        }
        if expanded:
            mechanism = self._factory(_MECHANISM_PLACE, factory.name, factory.params | expanded).make()
        return mechanism, replace(scenario.market, mechanism=factory.name, params=factory.params)

    def _rules_with_link_default(self, scenario: Scenario) -> list[Rule]:
        """Return the scenario's `agents` rows, which assign strategies, plus one for links they omit.

        That row gives them the mechanism's `link_strategy`. It is added only if the mechanism sets its own,
        and the run holds auctions.
        """
        rules = list(scenario.agents)
        strategy = self.mechanism.link_strategy
        if strategy == Mechanism.link_strategy or not self._holds_auctions:
            return rules

        taken = assign_rules(scenario)
        if any(("link", link.id) not in taken for link in scenario.links):
            # The new rule goes before any final overrides, which studies and games expect to come last.
            position = len(rules)
            while position and rules[position - 1].get("override"):
                position -= 1
            rules.insert(position, {"role": "link", "strategy": strategy})
        return rules

    def _add_strategies(self, section: str, rules: Iterable[Rule]) -> list[Rule]:
        """Check the strategy of each row under `agents` or `owners`, and keep a function that makes it.

        `section` says which of the two lists `rules` is. Returns the rows with their strategies' names in
        standard spelling. A row that names no strategy is truthful.
        """
        spelt_rules = []
        for index, rule in enumerate(rules):
            if "strategy" in rule:
                place = (section, index, "strategy")
                factory = self._factory(place, rule["strategy"], rule.get("params", {}))
                spelt_rules.append({**rule, "strategy": factory.name})
                self._strategy_makers.append(factory.make)
            else:
                spelt_rules.append(rule)
                self._strategy_makers.append(Truthful)
        return spelt_rules

    def _who_speaks_for_direct_lsps(self) -> Direct:
        if self.mechanism.links_may_speak and not links_unfit_to_speak(self.scenario):
            return self.scenario.market.direct or "link"
        return "trade"

    def strategies(self) -> dict[AgentKey, AnyStrategy]:
        """Make a new strategy for each agent that is not truthful, by the agent's role and name.

        Under one rule, all of an owner's agents share one instance. If the rule has a `GroupStrategy`, all
        its agents without an owner share one too.
        """
        owners = ownership(self.scenario)
        instances = {}
        strategies = {}
        for agent, rule in self._assignment.strategic.items():
            if agent in owners:
                sharers = owners[agent]
            elif isinstance(self._assignment.samples[rule], GroupStrategy):
                sharers = None
            else:
                sharers = agent
            if (rule, sharers) not in instances:
                instances[rule, sharers] = self._strategy_makers[rule]()
            strategies[agent] = instances[rule, sharers]
        return strategies

    def require_room(self) -> None:
        """Raise `InputError` if the aggregates' tables of revenue by bandwidth would be too large to hold.

        Their sizes are worked out without making the tables.
        """
        scenario = self.scenario
        most = most_bandwidth(scenario)
        # Aggregates that are alike share one curve.
        distinct = {(aggregate.traffic_class, aggregate.load): aggregate for aggregate in scenario.aggregates}
        demands = {
            (scenario.class_of[aggregate.traffic_class].name, demand_of(scenario, aggregate))
            for aggregate in distinct.values()
        }
        points = sum(self.valuations[name].curve_size(demand, most) for name, demand in demands)
        require_room(scenario, points)

    def _find(self, place: Place, name: str) -> tuple[str, type]:
        """Return the standard spelling and the class of a scenario's valuation, strategy or mechanism.

        `place` is the keys that lead to the name in the scenario. Its last key says which of the three is
        meant. Raises `InputError` at that place if there is no such class.
        """
        try:
            return self._catalogue.find(str(place[-1]), name)
        except InputError as error:
            raise self.scenario.fault(place, error.cause) from None

    def _factory(self, place: Place, name: str, given_params: dict[str, Any]) -> _Factory:
        """Return a maker for the valuation, strategy or mechanism named at the scenario's keys `place`.

        The params are checked by making one instance.
        """
        name, found = self._find(place, name)
        label = f"{place[-1]} {name}"
        if not _is_built_in(found):
            self.own_classes[label] = found
        params_place = (*place[:-1], "params")
        params = self._checked_params(found, given_params, params_place, label)

        def make() -> Any:
            try:
                return found(**deepcopy(params)) if params else found()
            except Exception as error:
                if _is_built_in(found):
                    raise self.scenario.fault(params_place, f"{label}: {error}") from None
                raise self.scenario.fault(params_place, str(blame(error, label, found))) from error

        make()
        return _Factory(name, params, make)

    def _checked_params(self, found: type, given: dict[str, Any], place: Place, label: str) -> dict[str, Any]:
        """Spell params as a class's constructor does, and raise `InputError` if one is unknown or missing."""
        accepted = _constructor_parameters(found)
        spelling = {canonical_key(key): key for key in accepted}
        params = {}
        for key, value in given.items():
            proper_key = key if key in accepted else spelling.get(canonical_key(key), key)
            params[proper_key] = value

        takes_any_keyword = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
        for key in params:
            if key not in accepted and not takes_any_keyword:
                raise self.scenario.fault(place, f"{label} has no param `{key}`; {suggestion(key, accepted)}")

        for key, parameter in accepted.items():
            has_default_capacity = parameter.default is not parameter.empty
            if (
                key not in params
                and not has_default_capacity
                and parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            ):
                raise self.scenario.fault(place, f"{label} needs the param `{key}`")
        return params


def _is_built_in(found: type) -> bool:
    return found.__module__.startswith("xfg.")


def _constructor_parameters(found: type) -> Mapping[str, inspect.Parameter]:
    """Return the parameters of a class's constructor, by name."""
    if found.__init__ is object.__init__ and found.__new__ is object.__new__ and type(found) is type:
        return {}
    # The user may change a plug-in class between runs, so only a built-in one's signature is cached.
    signature = _cached_signature(found) if _is_built_in(found) else inspect.signature(found)
    return signature.parameters


@cache
def _mechanisms_taking(param: str) -> list[str]:
    """Return the names of the built-in mechanisms that have this param."""
    return [name for name, found in MECHANISMS.items() if param in _constructor_parameters(found)]
