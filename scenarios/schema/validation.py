"""Checks a document against its schema and words the first fault for a person."""

from typing import Any, get_args

from pydantic import ValidationError

from ..errors import InputError, suggestion, too_new
from ..text.document import Document, Place, canonical_key
from .value_types import Section

_ITEMS = {
    "links": "link",
    "demands": "demand",
    "classes": "class",
    "nodes": "node",
    "agents": "agent rule",
    "buyers": "buyer",
    "owners": "owner",
    "shocks": "shock",
    "players": "player",
    "events": "event",
    "profiles": "profile",
    "failures": "failure",
}
_CURES = {
    "model_type": "give keys with values",
    "dict_type": "give keys with values",
    "string_type": "give a name",
    "list_type": "give a list",
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
    "too_short": "give at least one",
}


def validate[S: Section](document: Document, schema: type[S], version: int) -> S:
    _refuse_newer(document, version)
    try:
        return schema.model_validate(document.data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    first = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    raise _fault(document, schema, dict(first))


def _refuse_newer(document: Document, version: int) -> None:
    values, _ = document.trail(("version",))
    given = str(values[-1])
    if len(values) == 2 and given.isdecimal() and len(given) < 9 and int(given) > version:
        raise document.fault(("version",), too_new("file", int(given), version))


def _fault(document: Document, schema: type[Section], error: dict[str, Any]) -> InputError:
    place: Place = error["loc"]
    key = str(place[-1]) if place and isinstance(place[-1], str) else ""
    item = item_name(document, place[:-1] if key else place)
    if error["type"] == "extra_forbidden":
        cure = suggestion(key, _keys_at(schema, place[:-1]))
        if key[:1].isdecimal():
            cure = "inside { } a comma separates values, so write numbers such as 1000 or 12.5"
        elif place in (("scenario",), ("players",)):
            is_game = len(document.trail(("players",))[0]) > 1
            cure = f"a file with that is for `xfg {'game' if is_game else 'study'}`"
        elif place[:-1] == ("market",) and "did you mean" not in cure:
            cure = f"a mechanism's own settings go under `params`; {cure}"
        cause = f"unknown key `{key}`; {cure}"
    elif error["type"] == "missing":
        cause = f"`{key}` is missing"
    else:
        context = error.get("ctx", {})
        value = error["input"]
        cure = str(context.get("error") or _CURES.get(error["type"]) or error["msg"].lower())
        if error["type"] == "literal_error":
            cure = "give " + context["expected"].replace("'", "")
        if isinstance(value, dict) and "error" in context and not cure.startswith("give"):
            cause = f"{key}: {cure}" if key else cure
        else:
            within = (
                f"an item of {place[-2]}" if not key and sum(type(step) is int for step in place) > 1 else ""
            )
            cause = f"{key or within or 'this'} is {_shown(value)}; {cure}"
    return document.fault(place, f"{item}: {cause}" if item else cause)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return ("a list" if isinstance(value, list) else "a mapping") if value else "empty"
    text = "empty" if value is None or not str(value) else " ".join(str(value).split())
    return text if len(text) <= 40 else text[:40] + "…"


def item_name(document: Document, place: Place) -> str:
    """What a person would call the item at `place`: ``link Oslo-Bergen``, ``class voice`` or ``market``."""
    indexes = [depth for depth, step in enumerate(place) if isinstance(step, int)]
    if not indexes:
        return ".".join(map(str, place))
    depth = indexes[0]
    kind = str(place[depth - 1])
    row = document.trail(place[: depth + 1])[0][-1]
    keys = {canonical_key(key): value for key, value in row.items()} if isinstance(row, dict) else {}
    name = keys.get("id") or keys.get("name")
    if name is None and keys.get("from") is not None and keys.get("to") is not None:
        name = f"{_shown(keys['from'])}-{_shown(keys['to'])}"
    return f"{_ITEMS.get(kind, kind + ' item')} {_shown(name or int(place[depth]) + 1)}"


def _keys_at(schema: type[Section], place: Place) -> list[str]:
    for step in place:
        for name, spec in schema.model_fields.items():
            if step == (spec.alias or name):
                schema = _section_in(spec.annotation) or schema
    return schema.known_keys()


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
