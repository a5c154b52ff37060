"""Checks a parsed file against its schema, and turns one of pydantic's errors into a plain message."""

from typing import Any, get_args

from pydantic import ValidationError

from ..errors import InputError, suggestion, too_new
from ..text.document import Document, Place, canonical_key
from .value_types import Section

_ITEM_NOUNS = {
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
"""The singular noun by which an error message names one item of a file's list, by the list's key."""
_CURES = {
    "model_type": "give keys with values",
    "dict_type": "give keys with values",
    "string_type": "give a name",
    "list_type": "give a list",
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
    "too_short": "give at least one",
}
"""The advice to give in place of pydantic's own message, by the type of pydantic's error."""
_LONGEST_SHOWN = 40
"""The most characters of a bad value that a message quotes: enough to recognise it, within one line."""
_MOST_VERSION_DIGITS = 8
"""The most digits that a file's `version` may have and still be reported as too new for this release.

A longer number is reported as a bad value.
"""


def validate[S: Section](document: Document, schema: type[S], version: int) -> S:
    """Return a document's data as an instance of `schema`, or raise an `InputError` for one of its faults.

    `version` is the newest version of the file's format that can be read.
    """
    _refuse_newer(document, version)
    try:
        return schema.model_validate(document.data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    unknown_keys = [error for error in errors if error["type"] == "extra_forbidden"]
    first = (unknown_keys or errors)[0]
    raise _fault(document, schema, dict(first))


def _refuse_newer(document: Document, version: int) -> None:
    """Refuse a file of a later version, before its new keys can be reported as mistakes."""
    if not _has_key(document, "version"):
        return
    given = str(_value_at(document, ("version",)))
    if given.isdecimal() and len(given) <= _MOST_VERSION_DIGITS and int(given) > version:
        raise document.fault(("version",), too_new("file", int(given), version))


def _has_key(document: Document, key: str) -> bool:
    """Return whether a document has a key at its top level."""
    values, _ = document.walk_to((key,))
    return len(values) > 1


def _value_at(document: Document, place: Place) -> Any:
    """Return the value at a path of keys in a parsed file, or the deepest that exists along the path."""
    values, _ = document.walk_to(place)
    return values[-1]


def _fault(document: Document, schema: type[Section], error: dict[str, Any]) -> InputError:
    """Return one of pydantic's errors as an `InputError` that names the item, the cause and a cure."""
    place: Place = error["loc"]
    key = str(place[-1]) if place and isinstance(place[-1], str) else ""
    item = _item_name(document, place[:-1] if key else place)
    if error["type"] == "extra_forbidden":
        cause = f"unknown key `{key}`; {_unknown_key_cure(document, schema, place, key)}"
    elif error["type"] == "missing":
        cause = f"`{key}` is missing"
    else:
        cause = _bad_value_cause(error, place, key)
    return document.fault(place, f"{item}: {cause}" if item else cause)


def _unknown_key_cure(document: Document, schema: type[Section], place: Place, key: str) -> str:
    """Return advice for an unknown key: the likely mistake behind it, or else the nearest known key."""
    if key[:1].isdecimal():  # YAML reads {load: 7,5} as a load of 7 and a key 5.
        return "inside { } a comma separates values, so write numbers such as 1000 or 12.5"
    if place in (("scenario",), ("players",)):
        command = "game" if _has_key(document, "players") else "study"
        return f"a file with that is for `xfg {command}`"
    cure = suggestion(key, _keys_at(schema, place[:-1]))
    if place[:-1] == ("market",) and "did you mean" not in cure:
        return f"a mechanism's own settings go under `params`; {cure}"
    return cure


def _bad_value_cause(error: dict[str, Any], place: Place, key: str) -> str:
    """Return the message for a value that was refused, such as "capacity is -3; give a whole number ..."."""
    context = error.get("ctx", {})
    value = error["input"]
    if error["type"] == "literal_error":
        cure = "give " + context["expected"].replace("'", "")
    else:
        cure = str(context.get("error") or _CURES.get(error["type"]) or error["msg"].lower())

    # A validator's complaint about a whole mapping, such as "it has both ...", needs no value before it.
    if isinstance(value, dict) and "error" in context and not cure.startswith("give"):
        return f"{key}: {cure}" if key else cure

    list_depth = sum(type(step) is int for step in place)
    if key:
        subject = key
    elif list_depth > 1:
        subject = f"an item of {place[-2]}"
    else:
        subject = "this"
    return f"{subject} is {_shown(value)}; {cure}"


def _shown(value: Any) -> str:
    """Return a value for a message: short and on one line, or just "a list", "a mapping" or "empty"."""
    if isinstance(value, list):
        return "a list" if value else "empty"
    if isinstance(value, dict):
        return "a mapping" if value else "empty"
    if value is None or not str(value):
        return "empty"
    text = " ".join(str(value).split())
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…"


def _item_name(document: Document, place: Place) -> str:
    """Return what a person would call the item at a place: "link Oslo-Bergen", "class voice" or "market"."""
    depth = next((depth for depth, step in enumerate(place) if isinstance(step, int)), None)
    if depth is None:  # The place is in no list.
        return ".".join(map(str, place))
    list_key = str(place[depth - 1])
    noun = _ITEM_NOUNS.get(list_key, f"{list_key} item")

    row = _value_at(document, place[: depth + 1])
    fields = {canonical_key(key): value for key, value in row.items()} if isinstance(row, dict) else {}
    name = fields.get("id") or fields.get("name")
    if name is None and fields.get("from") is not None and fields.get("to") is not None:
        name = f"{_shown(fields['from'])}-{_shown(fields['to'])}"
    row_number = int(place[depth]) + 1
    return f"{noun} {_shown(name or row_number)}"


def _keys_at(schema: type[Section], place: Place) -> list[str]:
    """Return the keys that a file's schema allows in the mapping at the path `place`."""
    for step in place:
        for name, field in schema.model_fields.items():
            if step == (field.alias or name):
                schema = _section_in(field.annotation) or schema
    return schema.known_keys()


def _section_in(annotation: Any) -> type[Section] | None:
    """Return the first model within a type annotation, such as `LinkRow` in `list[LinkRow] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    for argument in get_args(annotation):
        if section := _section_in(argument):
            return section
    return None
