"""Private values and costs that are drawn from the seed."""

from typing import Any

from .streams import derive

Key = tuple[str | int, ...]
"""What is drawn, and whose it is: such as ("cost", "A-B")."""
Range = dict[str, Any]
"""As a file has it: the ends under `uniform`, and any name of a `draw` that several agents share."""
Ranges = dict[Key, Range]


class Draws:
    """Turns what a file says into numbers, and back. Each depends on the seed and its key alone."""

    def __init__(self, seed: int, ranges: Ranges | None = None) -> None:
        self.seed = seed
        self.ranges = {} if ranges is None else ranges

    def number(self, written: Any, *key: str | int) -> float:
        if not isinstance(written, dict):
            return written
        self.ranges[key] = written
        return self._drawn(written, *key)

    def numbers(self, written: Any, count: int, *key: str) -> tuple[float, ...]:
        """A list as it stands, or so many numbers from one range, lowest first."""
        if not isinstance(written, dict):
            return tuple(written)
        self.ranges[key] = written
        return tuple(sorted(self._drawn(written, *key, unit) for unit in range(count)))

    def _drawn(self, written: Range, what: str | int, whose: str | int, *unit: str | int) -> float:
        low, high = written["uniform"]
        return low + (high - low) * (
            derive(self.seed, "draw", what, written.get("draw", whose), *unit) / 2**64
        )

    def written(self, drawn: Any, *key: str | int) -> Any:
        return self.ranges.get(key, drawn)


def for_member(written: Any, number: int | None) -> Any:
    """What a row with a `count` says for one of its members. The first has a named draw itself."""
    if isinstance(written, list):
        return [for_member(item, number) for item in written]
    if number and number > 1 and isinstance(written, dict) and "draw" in written:
        return {**written, "draw": f"{written['draw']}#{number}"}
    return written
