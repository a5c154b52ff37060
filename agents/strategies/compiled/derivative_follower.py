"""How `zip` links set their margins in a live run where they hear no prices, and know only what they earn.

A link asks by turns a little more and a little less than its margin, for a few intervals each. It then moves
the margin toward whichever earned more, or lowers it if neither earned anything.

Comparing two trials, with moves that shrink, lets the luck of single intervals average out. A margin that
only kept or changed its direction after each interval would wander with that luck. Each link draws which
trial comes first, since rivals that all raised their prices at once would learn to act as a cartel.
"""

import numpy as np

from ....scenarios.topology import Floats

_TRIAL_FACTOR = 1.15
"""A link tries its margin multiplied by this, and divided by it."""
_TRIAL_INTERVALS = 4
"""The number of intervals for which a link tries one margin.

Holders give back bandwidth only as calls leave it, so a higher rent would seem to pay in a shorter trial.
"""
_FIRST_GAIN = 1.5
"""The factor by which the slope of a link's earnings is multiplied at first, to move its margin's logarithm.

The slope is the difference between two trials' earnings, as a share of their sum.
"""
_PAIRS_TO_HALVE = 20
"""The gain falls to half its first value in this many pairs of trials, and to a third in twice as many."""
_LEAST_GAIN = 0.15
"""The gain falls no further than this, so that a link still follows a change in its traffic."""
_LARGEST_MOVE = 0.3
"""The most that a margin's logarithm moves at once, so that one unlucky trial cannot undo much."""
_LEAST_MARGIN = 0.001
"""The lowest margin. Moves multiply a margin, so from 0 it could never rise."""


class DerivativeFollower:
    """Leads some links' profit margins up the slope of their earnings.

    Args:
        margins: Each link's margin at the start.
        draws: A random number from 0 to 1 for each link, which orders its first pair of trials.
    """

    def __init__(self, margins: Floats, draws: Floats) -> None:
        self._margins = np.maximum(margins, _LEAST_MARGIN)
        """Each link's present margin. It asks by turns a little more and a little less than this."""
        self._earned: list[Floats] = []
        """What each link earned in each interval since the margins last moved."""
        self._starts_high = draws < 0.5
        """Whether each link tries the higher margin first in this pair of trials."""
        self._pairs = 0
        """How many times the links have compared a higher margin with a lower one, and then moved."""

    @property
    def trial_margins(self) -> Floats:
        """The margin that each link is to ask in the present interval."""
        is_first_trial = len(self._earned) < _TRIAL_INTERVALS
        is_high = self._starts_high == is_first_trial
        return np.where(is_high, self._margins * _TRIAL_FACTOR, self._margins / _TRIAL_FACTOR)

    def learn(self, earned: Floats, draws: Floats) -> None:
        """End an interval, and move the margins if that ends a pair of trials.

        Args:
            earned: What each link earned at its trial margin, which is 0 or more.
            draws: A random number from 0 to 1 for each link, which orders any new pair of trials.
        """
        self._earned.append(earned)
        if len(self._earned) < 2 * _TRIAL_INTERVALS:
            return

        first = np.sum(self._earned[:_TRIAL_INTERVALS], axis=0)
        second = np.sum(self._earned[_TRIAL_INTERVALS:], axis=0)
        high_less_low = np.where(self._starts_high, first - second, second - first)
        total = first + second
        steepest_fall = np.full(len(total), -1.0)
        slope = np.divide(high_less_low, total, out=steepest_fall, where=total > 0)

        gain = max(_LEAST_GAIN, _FIRST_GAIN / (1 + self._pairs / _PAIRS_TO_HALVE))
        move = np.clip(gain * slope, -_LARGEST_MOVE, _LARGEST_MOVE)
        self._margins = np.maximum(self._margins * np.exp(move), _LEAST_MARGIN)
        self._earned = []
        self._starts_high = draws < 0.5
        self._pairs += 1
