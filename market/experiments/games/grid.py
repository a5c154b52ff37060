"""The choices that a game's player group (entry) has, and how a continuous range of them is refined.

A choice is a `ChoiceKey`, with an item for each of its entry's *axes*: an index into a list, or a number in a
range. A range starts as an even grid. Each refinement halves the gaps on both sides of the choices that the
leading equilibria use, and makes room by dropping the worst responses to them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ....scenarios.experiments.game_entry import ChoiceKey, Entry
from ....scenarios.schema.game_file import Range
from .theory.profiles import profile_count

MOST_REFINEMENTS = 16
"""A game's payoff table is remade with more closely spaced choices at most this many times.

An equilibrium may keep moving and never settle.
"""
_MOST_PROFILES = 160
"""A game's ranges of choices are sampled so that its payoff table has at most this many profiles.

Each strategy profile costs runs. Only the coarsest grid of choices may exceed this.
"""
_CHEAP_SESSIONS = 5000
"""A payoff table counts as cheap if filling it takes at most this many market sessions in all.

Only a cheap table gets the fine grid of choices, or extra choices.
"""
_FINE_POINTS = 9
"""The number of values first tried in a game parameter's range, if the payoff table is cheap to fill."""
_MIDDLE_POINTS = 5
"""The number of values first tried in a game parameter's range, if `_FINE_POINTS` costs too many runs."""
_COARSE_POINTS = 3
"""The fewest values tried in a game parameter's range: one choice, and a neighbour on each side."""
_MOST_EXTRA_CHOICES = 8
"""Players who pick a number from a range get up to this many more choices in a refined payoff table."""
_FINEST_GAP = 1 / 500
"""Refining a game's grid stops when neighbouring choices are this close, as a share of the range.

That sets how exactly an equilibrium is placed within the range of a parameter.
"""
_COARSEST_GAP = 1 / 30
"""Refining a game's grid ignores noise while neighbouring choices are further apart than this.

It is a share of the parameter's range. Closer choices get none between them if noise hides their difference
in payoff.

It is a share of the parameter's range. Closer ones may be left if noise hides their difference in payoff.
"""


def grid_sizes(entries: Sequence[Entry], sessions_per_profile: int) -> tuple[int, list[int]]:
    """Return how many values a game first tries in each range, and each player group's most choices.

    A range is a continuous parameter that players choose. The second result limits the choices in any one
    payoff table. `sessions_per_profile` counts the market sessions of one profile over all its seeds.
    """
    players = [entry.count for entry in entries]

    def choice_counts(points: int, extra: int) -> list[int]:
        return [_choice_count(entry, points, extra) for entry in entries]

    def profiles(points: int, extra: int = 0) -> int:
        return profile_count(players, choice_counts(points, extra))

    cheap_profiles = min(_MOST_PROFILES, _CHEAP_SESSIONS // sessions_per_profile)
    if profiles(_FINE_POINTS) <= cheap_profiles:
        points = _FINE_POINTS
    elif profiles(_MIDDLE_POINTS) <= _MOST_PROFILES:
        points = _MIDDLE_POINTS
    else:
        points = _COARSE_POINTS

    extra = 0
    while extra < _MOST_EXTRA_CHOICES and profiles(points, extra + 1) <= cheap_profiles:
        extra += 1
    return points, choice_counts(points, extra)


def _choice_count(entry: Entry, points: int, extra: int) -> int:
    """Return a player group's number of choices, if each parameter range is sampled at `points` values.

    `extra` is added if the group has any parameter that is a range.
    """
    lists = [axis for axis in entry.axes.values() if not isinstance(axis, Range)]
    range_count = len(entry.axes) - len(lists)
    count = math.prod(map(len, lists)) * points**range_count
    return count + extra if range_count else count


class _Focus(NamedTuple):
    """A narrow interval of a game parameter's range, where the search for an equilibrium has restarted."""

    middle: float
    radius: float


_NO_FOCUS = _Focus(0.0, math.inf)


class Grid:
    """The choices that one player group has in a game's payoff table, which get finer near equilibria.

    A choice has a value on each *axis* (varied parameter), which is a list or a range. Each range starts with
    `points` even values, and no table gets more than `most_choices`. `is_valid` says whether the strategy
    accepts a choice. A range for which it refuses a fraction is kept to whole numbers.
    """

    def __init__(
        self, entry: Entry, points: int, most_choices: int, is_valid: Callable[[ChoiceKey], bool]
    ) -> None:
        axes = list(entry.axes.values())
        self.most_choices = most_choices
        self.ranges = {index: axis for index, axis in enumerate(axes) if isinstance(axis, Range)}
        """The low and high ends of each parameter that players pick from a range, by its index."""
        self._points = points

        lowest_choice = tuple(axis.low if isinstance(axis, Range) else 0 for axis in axes)
        self._whole_axes: set[int] = set()
        """The indices of the varied parameters whose ranges take only whole numbers."""
        for index, (low, high) in self.ranges.items():
            if (
                low.is_integer()
                and high.is_integer()
                and not is_valid(moved(lowest_choice, index, low + 0.5))
            ):
                self._whole_axes.add(index)

        values_by_axis = [
            self._even_values(index, points) if index in self.ranges else range(len(axis))
            for index, axis in enumerate(axes)
        ]
        self.first_choices: list[ChoiceKey] = list(product(*values_by_axis))
        """The player group's choices in the game's first payoff table, before any refining, sorted."""
        self.choices = self.first_choices
        """The player group's choices in the game's present payoff table, sorted."""
        self._tried = set(self.first_choices)
        """Every choice that has been in one of the game's payoff tables, less any that `focus` dropped.

        Gaps are measured between these, and so a dropped choice still bounds one. `deviations` includes them
        all, so that a play is tested against the dropped choices too.
        """
        self._focus_of: dict[int, _Focus] = {}
        """The narrow interval in which the search has restarted, by index of the varied parameter."""

    @property
    def fractional_axes(self) -> list[int]:
        """The indices of the varied parameters that may take any number in a range, whole or not."""
        return [axis for axis in self.ranges if axis not in self._whole_axes]

    @property
    def is_focused(self) -> bool:
        """Whether `focus` has restarted the search for an equilibrium close around one choice."""
        return bool(self._focus_of)

    def values_tried(self, axis: int) -> list[float]:
        """Return the sorted values of the varied parameter `axis` among the choices tried so far."""
        return sorted({key[axis] for key in self._tried})

    def window(self, centre: ChoiceKey, axis: int, radius: float, points: int) -> list[float]:
        """Return `points` evenly spaced values of parameter `axis`, within `radius` of choice `centre`.

        The values are shifted if need be, to lie within the parameter's range.
        """
        low, high = self.ranges[axis]
        start = min(max(centre[axis] - radius, low), high - 2 * radius)
        return [self._rounded(axis, start + 2 * radius * index / (points - 1)) for index in range(points)]

    def widest_gap(self, centres: Sequence[ChoiceKey], axis: int) -> float:
        """Return the largest distance in parameter `axis` from any of `centres` to the next value tried."""
        return max(
            abs(neighbour[axis] - centre[axis])
            for centre in centres
            for neighbour in self._neighbours(centre, axis)
        )

    def deviations(self, played: Sequence[ChoiceKey]) -> list[ChoiceKey]:
        """Return the sorted choices to test as better responses, for a player who takes those `played`.

        They are all that have been tried, and each played choice moved all along each range, on a grid twice
        as fine as the first. Those moves are combined with every item of the axes that are lists.
        """
        if not self.ranges:
            return sorted(self._tried)
        bases = {
            tuple(centre[axis] if axis in self.ranges else item for axis, item in enumerate(key))
            for centre in played
            for key in self.first_choices
        }
        values_along = {axis: self._even_values(axis, 2 * self._points - 1) for axis in self.ranges}
        moves = {
            moved(base, axis, value) for base in bases for axis in self.ranges for value in values_along[axis]
        }
        return sorted(moves | self._tried)

    def focus(self, centre: ChoiceKey, radii: dict[int, float]) -> None:
        """Restart the grid of a game's choices from a few round numbers close around the choice `centre`.

        `radii` says how close, by the index of the varied parameter. The other parameters go back to their
        first values, and the choices that refining had added are forgotten.
        """
        values_by_axis: list[Sequence[float]] = [
            sorted({key[axis] for key in self.first_choices}) for axis in range(len(centre))
        ]
        for axis, exact_radius in radii.items():
            unit = 10.0 ** math.floor(math.log10(exact_radius))
            middle = unit * round(centre[axis] / unit)
            radius = unit * round(exact_radius / unit)
            self._focus_of[axis] = _Focus(middle, radius)
            values_by_axis[axis] = self.window(moved(centre, axis, middle), axis, radius, _COARSE_POINTS)
        self.choices = list(product(*values_by_axis))
        # A choice that merely hit a tooth of the jagged payoff well would lead refining astray.
        self._tried = {*self.first_choices, *self.choices}

    def refine(
        self,
        centres: Sequence[ChoiceKey],
        is_within_noise: Callable[[ChoiceKey, ChoiceKey], bool],
        mean_earnings: Callable[[ChoiceKey], float],
    ) -> bool:
        """Add choices between each of `centres` and its neighbours, for the game's next payoff table.

        Earlier centres come first if room is short. Return False, and change nothing, if there is none to
        add.

        `is_within_noise` says whether noise hides the difference between two of the present choices. The
        choices with the lowest `mean_earnings` are dropped to make room.
        """
        if not self.ranges:
            return False
        needed = []
        for centre in centres:
            needed += [centre, *self._refined_neighbours(centre, is_within_noise)]
        needed = self._as_many_as_fit(needed)
        if set(needed) <= set(self.choices):
            return False

        neighbours = [
            key for centre in centres for axis in self.ranges for key in self._neighbours(centre, axis)
        ]
        best_first = sorted(self.choices, key=lambda key: (-mean_earnings(key), self._gap(key, centres[0])))
        self.choices = sorted(self._as_many_as_fit([*needed, *neighbours, *best_first]))
        self._tried.update(self.choices)
        return True

    def _as_many_as_fit(self, choices: list[ChoiceKey]) -> list[ChoiceKey]:
        """Return the first of these choices, without repeats, up to the most a payoff table may have."""
        return list(dict.fromkeys(choices))[: self.most_choices]

    def _refined_neighbours(
        self, centre: ChoiceKey, is_within_noise: Callable[[ChoiceKey, ChoiceKey], bool]
    ) -> Iterator[ChoiceKey]:
        """Yield the choices that a finer payoff table needs on each side of the choice `centre`.

        Along each parameter's range, that is halfway to the present neighbour, or less far near the interval
        that `focus` set. It is the neighbour itself if the gap is not worth halving.
        """
        for axis in self.ranges:
            neighbours = self._neighbours(centre, axis)
            is_lost_in_noise = all(
                self._gap(centre, key) <= _COARSEST_GAP
                and key in self.choices
                and is_within_noise(centre, key)
                for key in neighbours
            )
            # Moves are short while the play is near a focus, and grow as it leaves.
            focus = self._focus_of.get(axis, _NO_FOCUS)
            longest_move = max(focus.radius, abs(centre[axis] - focus.middle) / 2)
            for neighbour in neighbours:
                half_gap = (neighbour[axis] - centre[axis]) / 2
                move = min(max(half_gap, -longest_move), longest_move)
                between = moved(centre, axis, self._rounded(axis, centre[axis] + move))
                is_fine_enough = between == centre or self._gap(centre, neighbour) <= _FINEST_GAP
                yield neighbour if is_lost_in_noise or is_fine_enough else between

    def _neighbours(self, centre: ChoiceKey, axis: int) -> list[ChoiceKey]:
        """Return copies of choice `centre` with parameter `axis` at the next tried value below and above."""
        values = self.values_tried(axis)
        below = [value for value in values if value < centre[axis]]
        above = [value for value in values if value > centre[axis]]
        return [moved(centre, axis, value) for value in below[-1:] + above[:1]]

    def _gap(self, one: ChoiceKey, other: ChoiceKey) -> float:
        """Return the distance between two of a player's choices, summed over the varied parameters.

        Each difference is a share of its parameter's range. Another item of a list counts as a whole range.
        """
        return sum(self._gap_on_axis(axis, a, b) for axis, (a, b) in enumerate(zip(one, other, strict=True)))

    def _gap_on_axis(self, axis: int, one: float, other: float) -> float:
        if axis not in self.ranges:
            return 0 if one == other else 1
        low, high = self.ranges[axis]
        return abs(one - other) / (high - low)

    def _even_values(self, axis: int, points: int) -> list[float]:
        """Return `points` evenly spaced values across a range, or fewer if rounding merges some."""
        low, high = self.ranges[axis]
        values = (low + (high - low) * index / (points - 1) for index in range(points))
        return sorted({self._rounded(axis, value) for value in values})

    def _rounded(self, axis: int, number: float) -> float:
        """Round a value to a whole number if its range needs that, or else to 12 significant digits.

        That drops rounding errors, so that a value which is reached in two ways is one choice.
        """
        return round(number) if axis in self._whole_axes else float(f"{number:.12g}")


def moved(key: ChoiceKey, axis: int, value: float) -> ChoiceKey:
    """Return a copy of `key`, a player's choice of parameter values, with item `axis` set to `value`."""
    return *key[:axis], value, *key[axis + 1 :]
