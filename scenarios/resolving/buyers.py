"""Resolves `traffic.buyers`."""

from dataclasses import replace

from .. import limits
from ..chance.draws import Draws, for_member
from ..errors import suggestion
from ..scenario import BUYERS, Aggregate, Buyer, Scenario
from ..schema.scenario_file import TrafficSection


def resolve_buyers(spec: TrafficSection, scenario: Scenario, draws: Draws) -> Scenario:
    """Buyers' aggregates come last."""
    buyers = {}
    crowds = {}
    aggregates = []
    drawn = 0
    classes = {kind.name for kind in scenario.classes}
    if BUYERS in classes:
        raise scenario.fault(("classes",), f"class {BUYERS}: this name stands for all buyers; give another")
    for index, row in enumerate(spec.buyers):
        place = ("traffic", "buyers", index)
        drawn += (row.count or 1) * (row.quantity or 1) if isinstance(row.values, dict) else 0
        if drawn > limits.DRAWN_UNITS:
            raise scenario.fault(place, f"this draws {drawn:,} values; the limit is {limits.DRAWN_UNITS:,}")
        for node in (row.source, row.target):
            if node not in scenario.nodes:
                cause = f"there is no node `{node}`; {suggestion(node, scenario.nodes)}"
                raise scenario.fault(place, f"buyer {row.name}: {cause}")
        names = [f"{row.name}{number}" for number in range(1, row.count + 1)] if row.count else [row.name]
        if row.count:
            crowds.setdefault(row.name, []).extend(names)
        for number, name in enumerate(names, 1):
            if name in buyers or name in classes or name == BUYERS:
                raise scenario.fault(place, f"buyer {name}: another buyer or a class has this name")
            written = {key: for_member(value, row.count and number) for key, value in row}
            buyers[name] = Buyer.of(name, written, draws)
            aggregates.append(Aggregate(row.source, row.target, name, float(buyers[name].units)))
        if len(buyers) > limits.BUYERS:
            raise scenario.fault(place, f"this makes {len(buyers):,} buyers; the limit is {limits.BUYERS:,}")
    if spec.scale != 1 or spec.utilisation:
        scenario.document.warn(("traffic",), "traffic.scale and traffic.utilisation do not change buyers")
    return replace(scenario, aggregates=scenario.aggregates + aggregates, buyers=buyers, crowds=crowds)
