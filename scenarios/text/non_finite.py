"""JSON has no inf or nan, so a param that is one is written as ``{"$float": "inf"}``."""

import math
from typing import Any


def tagged(value: Any) -> Any:
    """Return a copy that JSON can hold, and that shares no list or dict with the value."""
    if isinstance(value, dict):
        return {key: tagged(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(tagged, value)]
    return {"$float": str(float(value))} if isinstance(value, float) and not math.isfinite(value) else value


def untagged(value: Any) -> Any:
    if isinstance(value, dict):
        if len(value) == 1 and value.get("$float") in ("inf", "-inf", "nan"):
            return float(value["$float"])
        return {key: untagged(item) for key, item in value.items()}
    return [*map(untagged, value)] if isinstance(value, list) else value
