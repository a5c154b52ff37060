"""Carries inf and nan through JSON, which has neither, as tagged objects such as ``{"$float": "inf"}``."""

import math
from typing import Any


def tagged(value: Any) -> Any:
    """Return a copy of nested data in which each inf or nan is an object such as ``{"$float": "inf"}``.

    Tuples become lists. The copy shares no list or dict with `value`.
    """
    if isinstance(value, dict):
        return {key: tagged(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(tagged, value))
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(float(value))}
    return value


def untagged(value: Any) -> Any:
    """Return a copy of nested data in which each object such as ``{"$float": "inf"}`` is a float again."""
    if isinstance(value, dict):
        if len(value) == 1 and value.get("$float") in ("inf", "-inf", "nan"):
            return float(value["$float"])
        return {key: untagged(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(untagged, value))
    return value
