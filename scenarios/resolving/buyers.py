"""Resolves `traffic.buyers` to buyers with private values, each with an aggregate of its own."""

from dataclasses import replace

from .. import limits
from ..aggregates import BUYERS, Aggregate, Buyer
from ..draws import Draws, for_member
from ..errors import suggestion
from ..scenario import Scenario
from ..schema.agent_rows import BuyerRow
from ..schema.scenario_file import TrafficSection
from ..text.document import Place


def resolve_buyers(spec: TrafficSection, scenario: Scenario, draws: Draws) -> Scenario:
    """Return the scenario with its buyers added. Their aggregates come after all the others."""
    class_names = {traffic_class.name for traffic_class in scenario.classes}
    if BUYERS in class_names:
        raise scenario.fault(("classes",), f"class {BUYERS}: this name stands for all buyers; give another")

    buyers: dict[str, Buyer] = {}
    crowds: dict[str, list[str]] = {}
    aggregates = []
    drawn_units = 0
    for index, row in enumerate(spec.buyers):
        place = ("traffic", "buyers", index)
        if isinstance(row.values, dict):
            drawn_units += (row.count or 1) * (row.quantity or 1)
        if drawn_units > limits.DRAWN_UNITS:
            cause = f"this draws {drawn_units:,} values; the limit is {limits.DRAWN_UNITS:,}"
            raise scenario.fault(place, cause)
        _require_known_ends(row, scenario, place)

        members = _members(row)
        if row.count:
            crowds.setdefault(row.name, []).extend(members)
        for name, number in members.items():
            if name in buyers or name in class_names or name == BUYERS:
                raise scenario.fault(place, f"buyer {name}: another buyer or a class has this name")
            written = {key: for_member(value, number) for key, value in row}
            buyers[name] = Buyer.of(name, written, draws)
            aggregates.append(Aggregate(row.source, row.target, name, float(buyers[name].units)))
        if len(buyers) > limits.BUYERS:
            raise scenario.fault(place, f"this makes {len(buyers):,} buyers; the limit is {limits.BUYERS:,}")

    if spec.scale != 1 or spec.utilisation:
        scenario.document.warn(("traffic",), "traffic.scale and traffic.utilisation do not change buyers")
    return replace(scenario, aggregates=scenario.aggregates + aggregates, buyers=buyers, crowds=crowds)


def _members(row: BuyerRow) -> dict[str, int | None]:
    """Return the names of the buyers that a row of `traffic.buyers` creates, each mapped to its number.

    A row named c with a `count` of 2 gives {"c1": 1, "c2": 2}. Without a `count` it gives {"c": None}.
    """
    if not row.count:
        return {row.name: None}
    return {f"{row.name}{number}": number for number in range(1, row.count + 1)}


def _require_known_ends(row: BuyerRow, scenario: Scenario, place: Place) -> None:
    for node in (row.source, row.target):
        if node not in scenario.nodes:
            cause = f"there is no node `{node}`; {suggestion(node, scenario.nodes)}"
            raise scenario.fault(place, f"buyer {row.name}: {cause}")
