"""Reads and checks `market.start`, which lists the LSPs that exist before any trading."""

from typing import Any

import orjson
from pydantic import ValidationError

from ..aggregates import TrafficClass
from ..errors import InputError
from ..routes import RouteChecker
from ..scenario import Scenario
from ..schema.scenario_file import LspRow, MarketSection
from ..text import decoding
from ..text.document import Document, canonical_key

_PLACE = ("market", "start")


def resolve_start(spec: MarketSection, scenario: Scenario) -> list[dict[str, Any]]:
    """Check the LSPs that exist before trading (`market.start`), and return them as dicts.

    On undirected links, an LSP is turned round if its aggregate runs the other way. An LSP with a bad route,
    class or size is refused. One that has no demand is left out, with a warning.
    """
    document = scenario.document
    rows = _lsps_of_result(spec.start, document) if isinstance(spec.start, str) else spec.start
    aggregate_keys = {aggregate.key for aggregate in scenario.aggregates}
    classes = scenario.class_of
    route_checker = RouteChecker(scenario)
    spare = {link.id: link.capacity for link in scenario.links}

    def fault(index: int, cause: str) -> InputError:
        row = rows[index]
        return document.fault((*_PLACE, index), f"starting LSP {row.source}-{row.target}: {cause}")

    lsps = []
    without_demand = 0
    for index, row in enumerate(rows):
        class_name = row.traffic_class or scenario.traded_classes[0].name
        if cause := route_checker.fault(row.source, row.target, row.links):
            raise fault(index, cause)
        if class_name not in classes:
            raise fault(index, f"there is no class `{class_name}`")

        source = row.source
        target = row.target
        route = row.links
        if scenario.direction == "shared" and (source, target, class_name) not in aggregate_keys:
            source, target = target, source
            route = route[::-1]
        if (source, target, class_name) not in aggregate_keys:
            without_demand += 1
            continue

        if _splits_a_connection(row.bandwidth, classes[class_name]):
            raise fault(index, f"bandwidth {row.bandwidth} is not a whole number of connections")
        for link in route:
            spare[link] -= row.bandwidth
        if overfull := [link for link in route if spare[link] < 0]:
            raise fault(index, f"it does not fit on link {overfull[-1]}")
        lsps.append(
            {"from": source, "to": target, "class": class_name, "links": route, "bandwidth": row.bandwidth}
        )

    if without_demand:
        document.warn(_PLACE, f"left out {without_demand:,} starting LSP(s) that have no demand")
    return lsps


def _splits_a_connection(bandwidth: int, traffic_class: TrafficClass) -> bool:
    """Return whether `bandwidth` is not a whole number of connections, in a class that needs whole ones."""
    return canonical_key(traffic_class.valuation) == "erlang_b" and bandwidth % traffic_class.bandwidth != 0


def _lsps_of_result(name: str, document: Document) -> list[LspRow]:
    """Read the LSPs of an earlier run, given the name of its result.json or of the folder that holds it."""
    file = document.input_file(_PLACE, name, inside="result.json")
    try:
        result = orjson.loads(decoding.decode(file.contents, str(file.path), []))
        return [LspRow.model_validate(row) for row in result["lsps"]]
    except orjson.JSONDecodeError, ValidationError, KeyError, TypeError:
        raise InputError("this is not a run's result.json with its `lsps`", str(file.path), 1) from None
