"""How `zip` links set their margins in a live run where they hear no prices, and know only what they earn.

A link asks by turns a little more and a little less than its margin, for an interval each. It then moves the
margin toward whichever earned more, or lowers it if neither earned anything.

Comparing two trials, with moves that shrink, lets the luck of single intervals average out. A margin that
only kept or changed its direction after each interval would wander with that luck.
"""

import numpy as np

from ....scenarios.topology import Floats

_TRIAL_FACTOR = 1.15
"""A link tries its margin multiplied by this, and then divided by it."""
_FIRST_GAIN = 1.5
"""The first move of a margin's logarithm, for each unit of (high - low) ÷ (high + low) of the two earnings."""
_PAIRS_TO_HALVE = 20
"""The gain has fallen to half its first value after this many pairs of trials, to a third after twice that."""
_LEAST_GAIN = 0.15
"""The gain falls no further than this, so that a link still follows a change in its traffic."""
_LARGEST_MOVE = 0.3
"""The most that a margin's logarithm moves at once. It keeps one unlucky interval from undoing much."""
_LEAST_MARGIN = 0.01
"""The lowest margin. Moves multiply a margin, so from 0 it could never rise."""


class DerivativeFollower:
    """Leads some links' profit margins up the slope of their earnings.

    Args:
        margins: Each link's margin at the start.
    """

    def __init__(self, margins: Floats) -> None:
        self._margins = np.maximum(margins, _LEAST_MARGIN)
        """The margins that the trials lie on either side of."""
        self._earned_high: Floats | None = None
        """What each link earned in the trial of the higher margin, or None while that trial runs."""
        self._pairs = 0
        """How many pairs of trials are over."""

    @property
    def trial_margins(self) -> Floats:
        """The margin that each link is to ask in the present interval."""
        if self._earned_high is None:
            return self._margins * _TRIAL_FACTOR
        return self._margins / _TRIAL_FACTOR

    def learn(self, earned: Floats) -> None:
        """End an interval, in which each link `earned` 0 or more at its trial margin."""
        if self._earned_high is None:
            self._earned_high = earned
            return

        total = self._earned_high + earned
        gain = max(_LEAST_GAIN, _FIRST_GAIN / (1 + self._pairs / _PAIRS_TO_HALVE))
        slope = np.divide(self._earned_high - earned, total, out=np.full(len(total), -1.0), where=total > 0)
        move = np.clip(gain * slope, -_LARGEST_MOVE, _LARGEST_MOVE)
        self._margins = np.maximum(self._margins * np.exp(move), _LEAST_MARGIN)
        self._earned_high = None
        self._pairs += 1
