"""Draws the private values, costs and revenues that a scenario gives as ranges."""

from typing import Any

from .streams import derive_seed

DrawKey = tuple[str | int, ...]
"""A key that names one randomly drawn number of a scenario, by its kind and by whose it is.

("cost", "A-B") is the cost of link A-B, and ("value", "b1", 0) is the first value of buyer b1.
"""
UniformRange = dict[str, Any]
"""A range to draw a random number from, as a scenario file writes it: ``{uniform: [low, high]}``.

It may also have a `draw` name. Ranges with the same name draw the same fraction of their widths.
"""
Ranges = dict[DrawKey, UniformRange]
"""The range from which each random value, cost or revenue of a scenario was drawn.

The key says which number it is, such as ("cost", "A-B") for the cost of link A-B.
"""


class Draws:
    """Draws a random number from each range in a scenario file, such as ``{uniform: [50, 200]}``.

    It records each range, so that the scenario can be written out with its ranges or drawn again. Each number
    depends only on the seed, its range and its key, so the order of the draws does not matter.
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
        """Return a value or cost as the scenario file gave it: the range it was drawn from, or else `drawn`.

        `key` says which number it is, such as ("cost", "A-B").
        """
        return self.ranges.get(key, drawn)

    def again(self, drawn: float, *key: str | int) -> float:
        """Draw a scenario's value or cost afresh from its recorded range. Without one, return `drawn`.

        `key` says which number it is, such as ("cost", "A-B").
        """
        return self.number(self.as_written(drawn, *key), *key)

    def _draw(self, written: UniformRange, what: str | int, whose: str | int, *unit: str | int) -> float:
        low, high = written["uniform"]
        # Ranges that share a `draw` use that name in place of their own, and so get the same fraction.
        name = written.get("draw", whose)
        fraction = derive_seed(self.seed, "draw", what, name, *unit) / 2**64
        return low + (high - low) * fraction


def for_member(written: Any, number: int | None) -> Any:
    """Return the value or cost for one of the many buyers or links that a row with a `count` creates.

    `written` is what the scenario file's row gives, and `number` says which of its members is meant. Members
    count from 1, and a row without a `count` has the number None. From the second member on, a `draw` name
    gets the number added, so that two rows with the same `draw` match member by member.
    """
    if isinstance(written, list):
        return [for_member(item, number) for item in written]
    if number and number > 1 and isinstance(written, dict) and "draw" in written:
        return {**written, "draw": f"{written['draw']}#{number}"}
    return written
