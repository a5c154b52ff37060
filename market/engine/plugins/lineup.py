"""Turns the names in a scenario into valuations, strategies and a mechanism."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cache
from typing import Any

from ....agents.faults import blame
from ....agents.strategies.strategy import AnyStrategy, GroupStrategy, Truthful
from ....agents.valuations.private import PrivateValues, demand_of
from ....agents.valuations.valuation import Valuation, most_bandwidth, require_room
from ....scenarios.errors import InputError, suggestion
from ....scenarios.population import Rule, Who, assign, ownership
from ....scenarios.scenario import BUYERS, Direct, MarketRules, Scenario
from ....scenarios.text.document import Place, canonical_key
from ...mechanisms.built_in import MECHANISMS
from ...mechanisms.mechanism import Mechanism, Size
from .agent_params import by_proper_name
from .catalogue import Catalogue, Plugin
from .idle_settings import idle_settings, muted_rules, unfit_to_speak

_of_built_in = cache(inspect.signature)


def _parameters(kind: type) -> Mapping[str, inspect.Parameter]:
    """A plug-in may be changed at any time, so it is looked at afresh."""
    if kind.__init__ is object.__init__ and kind.__new__ is object.__new__ and type(kind) is type:
        return {}
    return (_of_built_in if kind.__module__.startswith("xfg.") else inspect.signature)(kind).parameters


@cache
def _takers(param: str) -> list[str]:
    """The built-in mechanisms that have this param."""
    return [name for name, kind in MECHANISMS.items() if param in _parameters(kind)]


class Lineup:
    """Everything that a scenario names. Making one checks the names and their params.

    Where no auction is held, its `scenario` has the default `market`, so the given one can have no effect.
    """

    def __init__(self, scenario: Scenario, plugins: Iterable[Plugin] = ()) -> None:
        self._catalogue = Catalogue(plugins)
        self.scenario = scenario
        self._holds_auctions = scenario.policy is None or scenario.policy.has_lsps
        self.own_classes: dict[str, type] = {}
        """Those that the scenario names and that are not built in."""
        self.valuations: dict[str, Valuation] = {}
        makers: list[Callable[[], AnyStrategy]] = []
        classes = []
        for index, kind in enumerate(scenario.classes):
            name, params, make = self._maker(("classes", index, "valuation"), kind.valuation, kind.params)
            classes.append(replace(kind, valuation=name, params=params))
            self.valuations[kind.name] = make()
            try:
                self.valuations[kind.name].step(kind.bandwidth)
            except ValueError as error:
                raise scenario.fault(("classes", index, "params"), f"class {kind.name}: {error}") from None
        self.valuations[BUYERS] = self.valuations.get(BUYERS) or PrivateValues()
        own_params, foreign = self._sorted_params(scenario)
        mechanism, settings, make = self._maker(
            ("market", "mechanism"), scenario.market.mechanism, own_params
        )
        self.mechanism: Mechanism = make()
        if by_agent := [
            key for key in type(self.mechanism).by_agent if isinstance(settings.get(key), Mapping)
        ]:
            spelt = {key: by_proper_name(settings[key], scenario, key) for key in by_agent}
            self.mechanism = self._maker(("market", "mechanism"), mechanism, settings | spelt)[2]()
        sections = {"agents": self._with_usual_links(scenario), "owners": list(scenario.owners)}
        for section, rules in sections.items():
            for index, rule in enumerate(rules):
                make: Callable[[], Any] = Truthful
                if "strategy" in rule:
                    name, _, make = self._maker(
                        (section, index, "strategy"), rule["strategy"], rule.get("params", {})
                    )
                    rules[index] = {**rule, "strategy": name}
                makers.append(make)
        self.scenario = replace(
            scenario,
            classes=classes,
            agents=sections["agents"],
            owners=sections["owners"],
            market=replace(scenario.market, mechanism=mechanism, params=settings),
        )
        given = self.scenario
        if not self._holds_auctions:
            self.scenario = replace(given, market=MarketRules())
            self.mechanism = self._catalogue.find("mechanism", self.scenario.market.mechanism)[1]()
        may_speak = self.mechanism.links_may_speak and not unfit_to_speak(self.scenario)
        self.direct: Direct = (self.scenario.market.direct or "link") if may_speak else "trade"
        if self._holds_auctions and (refusal := self.mechanism.refusal(Size.of(scenario))):
            raise scenario.fault(("market", "mechanism"), f"mechanism {mechanism}: {refusal}")
        self._makers = makers
        samples = [make() for make in makers]
        assigned = assign(self.scenario)
        self._strategic = {who: rule for who, rule in assigned.items() if type(samples[rule]) is not Truthful}
        self._grouped = [isinstance(sample, GroupStrategy) for sample in samples]
        auctioned = self._strategic if self._holds_auctions else {}
        self.muted = muted_rules(self.scenario, samples, auctioned, self.direct)
        self.remarks = foreign + idle_settings(
            given, self.mechanism, samples, assigned, self._strategic, self.muted
        )
        """The settings that have no effect, each with its place."""
        self.warnings = [scenario.document.remark(*remark) for remark in self.remarks]

    def _sorted_params(self, scenario: Scenario) -> tuple[dict[str, Any], list[tuple[Place, str]]]:
        """The mechanism's params, and a warning for each that is another built-in mechanism's instead."""
        params = dict(scenario.market.params)
        warnings = []
        name, kind = self._find(("market", "mechanism"), scenario.market.mechanism)
        for key in list(params) if kind is MECHANISMS.get(name) else ():
            if (takers := _takers(canonical_key(key))) and name not in takers:
                del params[key]
                cause = f"market.params.{key} has no effect: it is for {takers[0]}, not {name}"
                warnings.append((("market", "params", key), cause))
        return params, warnings

    def _with_usual_links(self, scenario: Scenario) -> list[Rule]:
        """The `agents` rules, and one that gives the links they leave the mechanism's `link_strategy`."""
        rules = list(scenario.agents)
        strategy = self.mechanism.link_strategy
        if strategy != Mechanism.link_strategy and self._holds_auctions:
            taken = assign(scenario)
            last = len(rules)
            while last and rules[last - 1].get("override"):
                last -= 1
            if any(("link", link.id) not in taken for link in scenario.links):
                rules.insert(last, {"role": "link", "strategy": strategy})
        return rules

    def strategies(self) -> dict[Who, AnyStrategy]:
        """For each agent that is not truthful. Under one rule, an owner's agents or a group share one."""
        owners = ownership(self.scenario)
        made = {}
        strategies = {}
        for who, rule in self._strategic.items():
            sharers = rule, owners.get(who, None if self._grouped[rule] else who)
            if sharers not in made:
                made[sharers] = self._makers[rule]()
            strategies[who] = made[sharers]
        return strategies

    def require_room(self) -> None:
        """Refuse now what tabulating the curves would refuse."""
        scenario = self.scenario
        most = most_bandwidth(self.scenario)
        alike = {(row.traffic_class, row.load): row for row in scenario.aggregates}
        demands = {
            (scenario.class_of[row.traffic_class].name, demand_of(scenario, row)) for row in alike.values()
        }
        require_room(
            scenario, sum(self.valuations[name].curve_size(demand, most) for name, demand in demands)
        )

    def _find(self, place: Place, name: str) -> tuple[str, type]:
        try:
            return self._catalogue.find(str(place[-1]), name)
        except InputError as error:
            raise self.scenario.fault(place, error.cause) from None

    def _maker(
        self, place: Place, name: str, given: dict[str, Any]
    ) -> tuple[str, dict[str, Any], Callable[[], Any]]:
        """The proper name, the params as the class spells them, and a maker that has been tried once."""
        kind = str(place[-1])
        name, found = self._find(place, name)
        if not found.__module__.startswith("xfg."):
            self.own_classes[f"{kind} {name}"] = found
        place = (*place[:-1], "params")
        accepted = _parameters(found)
        spelling = {canonical_key(key): key for key in accepted}
        params = {
            key if key in accepted else spelling.get(canonical_key(key), key): given[key] for key in given
        }
        if not any(param.kind is param.VAR_KEYWORD for param in accepted.values()):
            for key in params:
                if key not in accepted:
                    raise self.scenario.fault(
                        place, f"{kind} {name} has no param `{key}`; {suggestion(key, accepted)}"
                    )

        for key, param in accepted.items():
            if (
                key not in params
                and param.default is param.empty
                and param.kind is param.POSITIONAL_OR_KEYWORD
            ):
                raise self.scenario.fault(place, f"{kind} {name} needs the param `{key}`")

        def make() -> Any:
            try:
                return found(**deepcopy(params)) if params else found()
            except Exception as error:
                if found.__module__.startswith("xfg."):
                    raise self.scenario.fault(place, f"{kind} {name}: {error}") from None
                raise self.scenario.fault(place, str(blame(error, f"{kind} {name}", found))) from error

        make()
        return name, params, make
