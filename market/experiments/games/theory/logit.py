"""The path of logit equilibria, which leads from equal shares to an equilibrium of almost any game.

On it each share is in proportion to exp(keenness × payoff). It may double back in keenness, so it is followed
by its length: a step along the tangent, and then Newton's method back onto it.
"""

from collections.abc import Iterator

import numpy as np

from .....scenarios.topology import Floats
from .table import Table

_MOST_STEPS, _FEWEST_STEPS = 3000, 100
_LONGEST, _SHORTEST = 0.2, 1e-7
_CORRECTIONS, _ON_PATH = 4, 1e-6
_STRAIGHT = 0.9
"""A step that turns the tangent by more than this cosine may have jumped to another branch."""
_KEENEST = 1e7
_NUDGE = 1e-9


def logit_path(table: Table) -> Iterator[Floats]:
    """Its mixes, each time that the keenness has doubled. A point is a mix, and then log(1 + keenness)."""
    point = np.append(table.normalised(np.ones(table.width)), 0.0)
    tangent = np.eye(len(point))[-1]
    length = _LONGEST
    keenness = 1.0
    tangent = _corrected(table, point, tangent)[1]
    for _ in range(table.affordable(_MOST_STEPS, _FEWEST_STEPS)):
        ahead, heading, error = _corrected(table, point + length * tangent, tangent)
        if error <= _ON_PATH and heading @ tangent >= _STRAIGHT:
            point = ahead
            tangent = heading
            length = min(2 * length, _LONGEST)
        else:
            length /= 4
        if np.expm1(point[-1]) >= 2 * keenness:
            keenness *= 2
            yield point[:-1]
        if length < _SHORTEST or keenness > _KEENEST:
            return


def _errors(table: Table, points: Floats) -> Floats:
    mixes = points[:, :-1]
    powers = np.expm1(points[:, -1:]) * table.values(mixes) / table.by_choice(table.scale)
    highest = np.column_stack([powers[:, part].max(axis=1) for part in table.parts])
    return mixes - table.normalised(np.exp(powers - table.by_choice(highest)))


def _corrected(table: Table, point: Floats, tangent: Floats) -> tuple[Floats, Floats, float]:
    """The point moved toward the path, square to the tangent; the tangent there; and its last move."""
    identity = np.eye(len(point))
    error = np.inf
    heading = tangent
    for _ in range(_CORRECTIONS):
        errors = _errors(table, np.vstack([point, point + _NUDGE * identity]))
        slopes = np.vstack([(errors[1:] - errors[0]).T / _NUDGE, tangent])
        try:
            move, heading = np.linalg.solve(
                slopes, np.column_stack([np.append(errors[0], 0), identity[-1]])
            ).T
        except np.linalg.LinAlgError:
            return point, tangent, np.inf
        point = point - move
        error = float(np.abs(move).max())
        if not _ON_PATH < error <= _LONGEST:
            break
    return point, heading / np.linalg.norm(heading), error
