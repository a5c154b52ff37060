"""An entry's choices, and how those in a range are refined around the best responses.

A range starts as an even grid. Each refinement halves the gaps on both sides of the choices that the leading
equilibria use, and makes room by dropping the worst responses to them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product

from ....scenarios.games.entry import Entry, Key
from ....scenarios.schema.game_file import Range
from .theory.profiles import profile_count

MOST_REFINEMENTS = 16
_PROFILES = 160
"""A table with ranges has no more profiles than this, unless its coarsest grid has."""
_SESSIONS = 5000
"""It has more than the middle grid only while its runs come to no more sessions than this."""
_FINE, _MIDDLE, _COARSE = 9, 5, 3
"""The points in a range's first grid."""
_MOST_EXTRA = 8
"""Later tables have up to so many more choices than the first."""
_FINEST = 1 / 500
"""A gap of this share of its range is not halved."""
_COARSEST = 1 / 30
"""A wider gap is halved even if noise hides the differences across it."""


def sizes(entries: Sequence[Entry], sessions: int) -> tuple[int, list[int]]:
    """The points in each range's first grid, and the most choices that each entry may have in a table.

    A profile takes so many `sessions`, over all seeds.
    """

    def choices(entry: Entry, points: int, extra: int) -> int:
        lists = [axis for axis in entry.axes.values() if not isinstance(axis, Range)]
        ranges = len(entry.axes) - len(lists)
        return math.prod(map(len, lists)) * points**ranges + extra * bool(ranges)

    def profiles(points: int, extra: int = 0) -> int:
        return profile_count([one.count for one in entries], [choices(one, points, extra) for one in entries])

    cheap = min(_PROFILES, _SESSIONS // sessions)
    points = _FINE if profiles(_FINE) <= cheap else _MIDDLE if profiles(_MIDDLE) <= _PROFILES else _COARSE
    extra = sum(profiles(points, more + 1) <= cheap for more in range(_MOST_EXTRA))
    return points, [choices(entry, points, extra) for entry in entries]


class Grid:
    """`takes` says whether the strategy accepts a choice. A param that takes no fraction is kept whole."""

    def __init__(self, entry: Entry, points: int, room: int, takes: Callable[[Key], bool]) -> None:
        axes = list(entry.axes.values())
        self.room = room
        self.ranges = {place: axis for place, axis in enumerate(axes) if isinstance(axis, Range)}
        self._points = points
        corner = tuple(axis.low if isinstance(axis, Range) else 0 for axis in axes)
        self._whole = {
            place: low.is_integer() and high.is_integer() and not takes(moved(corner, place, low + 0.5))
            for place, (low, high) in self.ranges.items()
        }
        values = [
            self._even(at, points) if at in self.ranges else range(len(axes[at])) for at in range(len(axes))
        ]
        self.first: list[Key] = list(product(*values))
        self.choices = self.first
        """Those of the present table, in order."""
        self._tried = set(self.first)
        self._foci: dict[int, tuple[float, float]] = {}
        """By axis: the middle and the radius of any focus."""

    def _value(self, axis: int, number: float) -> float:
        return round(number) if self._whole[axis] else float(f"{number:.12g}")

    def _even(self, axis: int, points: int) -> list[float]:
        low, high = self.ranges[axis]
        return sorted({self._value(axis, low + (high - low) * step / (points - 1)) for step in range(points)})

    @property
    def fine_ranges(self) -> list[int]:
        """The axes that are ranges, and take fractions."""
        return [axis for axis in self.ranges if not self._whole[axis]]

    def values_tried(self, axis: int) -> list[float]:
        return sorted({key[axis] for key in self._tried})

    def window(self, centre: Key, axis: int, radius: float, points: int) -> list[float]:
        """Even values around it, shifted to lie within the range."""
        low, high = self.ranges[axis]
        start = min(max(centre[axis] - radius, low), high - 2 * radius)
        return [self._value(axis, start + 2 * radius * step / (points - 1)) for step in range(points)]

    def focus(self, centre: Key, radii: dict[int, float]) -> None:
        """Start again from round numbers close around this choice, on these axes."""
        values: list[Sequence[float]] = [
            sorted({key[axis] for key in self.first}) for axis in range(len(centre))
        ]
        for axis, radius in radii.items():
            step = 10.0 ** math.floor(math.log10(radius))
            middle, radius = (step * round(number / step) for number in (centre[axis], radius))
            self._foci[axis] = middle, radius
            values[axis] = self.window(moved(centre, axis, middle), axis, radius, 3)
        self.choices = list(product(*values))
        self._tried = {*self.first, *self.choices}  # Lucky teeth would lead it astray.

    def probes(self, centres: Sequence[Key]) -> list[Key]:
        """All that have been tried, and for these some more that lie all along each range.

        Those are taken with every item of the lists.
        """
        along = {axis: self._even(axis, 2 * self._points - 1) for axis in self.ranges}
        bases = {
            tuple(centre[axis] if axis in along else item for axis, item in enumerate(key))
            for centre in (centres if along else ())
            for key in self.first
        }
        more = {moved(key, axis, value) for key in bases for axis in along for value in along[axis]}
        return sorted(more | self._tried)

    def _beside(self, centre: Key, axis: int) -> list[Key]:
        """It moved to the nearest value that has been tried on each side."""
        values = self.values_tried(axis)
        below = (v for v in values if v < centre[axis])
        above = (v for v in values if v > centre[axis])
        nearest = max(below, default=None), min(above, default=None)
        return [moved(centre, axis, value) for value in nearest if value is not None]

    def _gap(self, centre: Key, other: Key) -> float:
        """As a share of the ranges. Another item of a list is a whole range away."""
        return sum(
            abs(a - b) / (self.ranges[axis].high - self.ranges[axis].low) if axis in self.ranges else a != b
            for axis, (a, b) in enumerate(zip(centre, other, strict=True))
        )

    def step(self, centres: Sequence[Key], axis: int) -> float:
        """The widest gap beside any of these."""
        return max(abs(key[axis] - centre[axis]) for centre in centres for key in self._beside(centre, axis))

    def _around(self, centre: Key, is_blurred: Callable[[Key, Key], bool]) -> Iterator[Key]:
        """What a table needs on each side of it: the middle of the gap, or else the choice across that."""
        for axis in self.ranges:
            beside = self._beside(centre, axis)
            is_lost = all(
                self._gap(centre, key) <= _COARSEST and key in self.choices and is_blurred(centre, key)
                for key in beside
            )
            focus, radius = self._foci.get(axis, (0.0, math.inf))
            stride = max(radius, abs(centre[axis] - focus) / 2)  # Short, until the play has left the focus.
            for key in beside:
                move = min(max((key[axis] - centre[axis]) / 2, -stride), stride)
                middle = moved(centre, axis, self._value(axis, centre[axis] + move))
                yield key if is_lost or middle == centre or self._gap(centre, key) <= _FINEST else middle

    def refine(
        self, centres: Sequence[Key], is_blurred: Callable[[Key, Key], bool], worth: Callable[[Key], float]
    ) -> bool:
        """Take up what these choices need, the first ones foremost. False if that is nothing new.

        `is_blurred` says whether noise hides the difference between two of the present choices, and `worth`
        what one earns. Those that earn least make room.
        """
        if not self.ranges:
            return False
        needed = [key for centre in centres for key in (centre, *self._around(centre, is_blurred))]
        needed = list(dict.fromkeys(needed))[: self.room]
        if set(needed) <= set(self.choices):
            return False
        beside = [key for centre in centres for axis in self.ranges for key in self._beside(centre, axis)]
        rest = sorted(self.choices, key=lambda key: (-worth(key), self._gap(key, centres[0])))
        self.choices = sorted(list(dict.fromkeys([*needed, *beside, *rest]))[: self.room])
        self._tried.update(self.choices)
        return True


def moved(key: Key, axis: int, value: float) -> Key:
    return *key[:axis], value, *key[axis + 1 :]
