"""The path of logit (quantal response) equilibria, from equal shares to a Nash equilibrium.

In a logit equilibrium each choice's share is in proportion to exp(precision × payoff). At a precision of 0
all shares are equal, and in almost any game they approach a Nash equilibrium as it grows. The path may double
back in precision, so it is followed by its length, by predictor-corrector continuation: a step along the
tangent, and then Newton's method back onto the path.

A *point* is a mix with one more item, log(1 + precision).
"""

from collections.abc import Iterator

import numpy as np

from .....scenarios.topology import Floats
from .table import Table

_MOST_STEPS = 3000
"""Tracing the curve of a small game's logit equilibria takes at most this many steps, failed ones too."""
_FEWEST_STEPS = 100
"""Tracing the curve of logit equilibria is allowed this many steps, however large the payoff table."""
_LONGEST_STEP = 0.2
"""The longest step or correction in tracing the curve of logit equilibria, lest it jump to another branch."""
_SHORTEST_STEP = 1e-7
"""Tracing the curve of logit equilibria is given up once a step must be shorter than this to succeed."""
_MOST_CORRECTIONS = 4
"""A step along the curve of logit equilibria gets this many Newton iterations, or is retried shorter."""
_ON_PATH = 1e-6
"""A point is on the curve of logit equilibria once Newton's method moves no coordinate by more than this."""
_LEAST_COSINE = 0.9
"""A step along the curve of logit equilibria fails if its end tangents' cosine is under this.

So sharp a turn may mean that it has jumped to another branch.
"""
_HIGHEST_PRECISION = 1e7
"""Logit equilibria are traced up to this precision, the factor on payoffs in the logit choice rule.

There the rule tells apart the closest payoffs that a payoff table counts as unequal.
"""
_NUDGE = 1e-9
"""The step of the finite differences that measure the Jacobian."""


def logit_path(table: Table) -> Iterator[Floats]:
    """Trace a game's logit equilibria as players grow more exact, and yield their mixed strategies.

    One is yielded each time the precision (the factor on payoffs in the logit choice rule) has doubled.
    """
    equal_shares = table.normalised(np.ones(table.width))
    point = np.append(equal_shares, 0.0)
    rising_precision = np.eye(len(point))[-1]
    _, tangent, _ = _corrected(table, point, rising_precision)
    length = _LONGEST_STEP
    precision_reached = 1.0

    for _ in range(table.affordable(_MOST_STEPS, _FEWEST_STEPS)):
        next_point, next_tangent, error = _corrected(table, point + length * tangent, tangent)
        if error <= _ON_PATH and next_tangent @ tangent >= _LEAST_COSINE:
            point = next_point
            tangent = next_tangent
            length = min(2 * length, _LONGEST_STEP)
        else:
            length /= 4
        if np.expm1(point[-1]) >= 2 * precision_reached:
            precision_reached *= 2
            yield point[:-1]
        if length < _SHORTEST_STEP or precision_reached > _HIGHEST_PRECISION:
            return


def _residuals(table: Table, points: Floats) -> Floats:
    """Return each point's mixed strategy less the logit response to it, which is 0 at a logit equilibrium.

    A point is the choices' probabilities, followed by log(1 + precision).
    """
    mixes = points[:, :-1]
    precisions = np.expm1(points[:, -1:])
    powers = precisions * table.values(mixes) / table.by_choice(table.scale)
    # Taking off each entry's highest power changes no share, and keeps the exponential from overflowing.
    highest = np.column_stack([powers[:, part].max(axis=1) for part in table.parts])
    return mixes - table.normalised(np.exp(powers - table.by_choice(highest)))


def _corrected(table: Table, point: Floats, tangent: Floats) -> tuple[Floats, Floats, float]:
    """Move a point toward the curve of logit equilibria by Newton's method, at right angles to `tangent`.

    Return the new point, the unit tangent there, and the size of the last move, which estimates the error.
    """
    identity = np.eye(len(point))
    error = np.inf
    new_tangent = tangent
    for _ in range(_MOST_CORRECTIONS):
        residuals = _residuals(table, np.vstack([point, point + _NUDGE * identity]))
        jacobian = (residuals[1:] - residuals[0]).T / _NUDGE

        # One solve gives both the move, which cancels the residuals, and the tangent, which changes none.
        matrix = np.vstack([jacobian, tangent])
        right_sides = np.column_stack([np.append(residuals[0], 0), identity[-1]])
        try:
            move, new_tangent = np.linalg.solve(matrix, right_sides).T
        except np.linalg.LinAlgError:
            return point, tangent, np.inf

        point = point - move
        error = float(np.abs(move).max())
        if not _ON_PATH < error <= _LONGEST_STEP:  # It has converged, or is diverging.
            break
    return point, new_tangent / np.linalg.norm(new_tangent), error
