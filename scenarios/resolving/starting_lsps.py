"""Reads and checks the allocation that a market starts from."""

from typing import Any

import orjson
from pydantic import ValidationError

from ..errors import InputError
from ..routes import RouteChecker
from ..scenario import Scenario
from ..schema.scenario_file import LspRow, MarketSection
from ..text import decoding
from ..text.document import Document, canonical_key

_PLACE = ("market", "start")


def resolve_start(spec: MarketSection, scenario: Scenario, document: Document) -> list[dict[str, Any]]:
    rows = _stored(spec.start, document) if isinstance(spec.start, str) else spec.start
    aggregates = {aggregate.key for aggregate in scenario.aggregates}
    classes = scenario.class_of
    checker = RouteChecker(scenario)
    room = {link.id: link.capacity for link in scenario.links}
    lsps = []
    idle = 0
    for index, row in enumerate(rows):
        source = row.source
        target = row.target
        route = row.links
        name = row.traffic_class or scenario.traded_classes[0].name
        cause = checker.fault(source, target, route)
        if scenario.direction == "shared" and (source, target, name) not in aggregates:
            source, target, route = target, source, route[::-1]
        if not cause and name not in classes:
            cause = f"there is no class `{name}`"
        if not cause and (source, target, name) not in aggregates:
            idle += 1
            continue
        if (
            not cause
            and canonical_key(classes[name].valuation) == "erlang_b"
            and row.bandwidth % classes[name].bandwidth
        ):
            cause = f"bandwidth {row.bandwidth} is not a whole number of connections"
        for link in route if not cause else ():
            room[link] -= row.bandwidth
            cause = f"it does not fit on link {link}" if room[link] < 0 else cause
        if cause:
            raise document.fault((*_PLACE, index), f"starting LSP {row.source}-{row.target}: {cause}")
        lsps.append({"from": source, "to": target, "class": name, "links": route, "bandwidth": row.bandwidth})
    if idle:
        document.warn(_PLACE, f"left out {idle:,} starting LSP(s) that have no demand")
    return lsps


def _stored(name: str, document: Document) -> list[LspRow]:
    file = document.input_file(_PLACE, name, inside="result.json")
    try:
        result = orjson.loads(decoding.decode(file.contents, str(file.path), []))
        return [LspRow.model_validate(row) for row in result["lsps"]]
    except orjson.JSONDecodeError, ValidationError, KeyError, TypeError:
        raise InputError("this is not a run's result.json with its `lsps`", str(file.path), 1) from None
