"""Draws the private values, costs and revenues that a scenario gives as ranges."""

from typing import Any

from .streams import derive_seed

DrawKey = tuple[str | int, ...]
"""The identity of a drawn number: what it is and whose, such as ("cost", "A-B") or ("value", "b1", 0)."""
UniformRange = dict[str, Any]
"""A range as a file gives it: the two ends under `uniform`, and under `draw` any name that agents share."""
Ranges = dict[DrawKey, UniformRange]
"""The range from which each number was drawn, by the number's key."""


class Draws:
    """Turns the ranges in a scenario file into numbers, and records them so that they can be written back.

    Each number depends only on the seed, its range and its key, so the order of the draws does not matter.
    """

    def __init__(self, seed: int, ranges: Ranges | None = None) -> None:
        self.seed = seed
        self.ranges = {} if ranges is None else ranges

    def number(self, written: Any, *key: str | int) -> float:
        """Return the number that a file gives, or a number drawn from the range that it gives instead."""
        if not isinstance(written, dict):
            return written
        self.ranges[key] = written
        return self._draw(written, *key)

    def numbers(self, written: Any, count: int, *key: str) -> tuple[float, ...]:
        """Return the list that a file gives, or `count` numbers drawn from its range, lowest first."""
        if not isinstance(written, dict):
            return tuple(written)
        self.ranges[key] = written
        return tuple(sorted(self._draw(written, *key, unit) for unit in range(count)))

    def as_written(self, drawn: Any, *key: str | int) -> Any:
        """Return the range that is recorded under a key, or `drawn` itself if it came from no range."""
        return self.ranges.get(key, drawn)

    def again(self, drawn: float, *key: str | int) -> float:
        """Return a number drawn from the range recorded under a key, or `drawn` if it came from no range."""
        return self.number(self.as_written(drawn, *key), *key)

    def _draw(self, written: UniformRange, what: str | int, whose: str | int, *unit: str | int) -> float:
        low, high = written["uniform"]
        # Ranges that share a `draw` use that name in place of their own, and so get the same fraction.
        name = written.get("draw", whose)
        fraction = derive_seed(self.seed, "draw", what, name, *unit) / 2**64
        return low + (high - low) * fraction


def for_member(written: Any, number: int | None) -> Any:
    """Return a value or cost of a row with a `count`, as it applies to the member with this number.

    Members count from 1, and a row without a `count` has the number None. From the second member on, a
    `draw` name gets the number added, so that two rows with the same `draw` match member by member.
    """
    if isinstance(written, list):
        return [for_member(item, number) for item in written]
    if number and number > 1 and isinstance(written, dict) and "draw" in written:
        return {**written, "draw": f"{written['draw']}#{number}"}
    return written
