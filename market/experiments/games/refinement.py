"""Runs a game's table, and with ranges ever finer ones."""

from functools import partial
from itertools import product

from ....scenarios.games.entry import Key
from .design import Design
from .ranges import MOST_REFINEMENTS
from .samples import Samples
from .smoothing import focus, is_jagged
from .standpoints import Standpoint, standard_errors, standpoints
from .theory.equilibria import Solution
from .theory.profiles import splits, truthful_profile
from .theory.table import Table

_LEADING = 0.2
"""Besides the first, an equilibrium is refined if this share of the starts leads to it."""
_CLEAR = 2
"""A difference is lost in the noise unless it is so many standard errors."""
_TOOTH = 0.01
"""On a jagged hill it must also gain this share of the payoff, or it may only have hit a tooth better."""


def table_of(design: Design, samples: Samples) -> Table:
    """That of the present choices. The truthful market is run along with the first."""
    choices = [grid.choices for grid in design.grids]
    samples.run(
        [truthful_profile(design.players), *product(*map(splits, design.players, choices, strict=True))]
    )
    return Table(design.players, choices, samples.mean_earnings)


def refined(design: Design, samples: Samples, table: Table) -> tuple[Table, bool]:
    """The last table, and whether refining came to rest there."""
    if not any(grid.ranges for grid in design.grids):
        return table, True
    was_jagged = is_focused = False
    for _ in range(MOST_REFINEMENTS):
        solution = Solution(table, design.seed, thorough=False)
        first = standpoints(table, solution.foremost)
        others = [play for play in solution.equilibria[1:] if play.basin >= _LEADING]
        views = [*first, *(view for play in others for view in standpoints(table, play))]
        if not was_jagged and any(
            is_jagged(samples, design.grids[view.entry], view, table) for view in first
        ):
            was_jagged = True
            is_focused = focus(design, samples, first)
        elif not (_zoomed(design, samples, views, {}) or _probed(design, samples, table, first, is_focused)):
            return table, True
        table = table_of(design, samples)
    return table, False


def _zoomed(design: Design, samples: Samples, views: list[Standpoint], better: dict[int, Key]) -> bool:
    """Refine around what is played, and any `better` choice for an entry. False if nothing is new."""
    has_changed = False
    for entry, grid in enumerate(design.grids):
        own = [view for view in views if view.entry == entry]
        centres = [key for view in own for key in sorted(view.own, key=lambda key: -view.own[key])]
        centres = [better[entry], *centres] if entry in better else centres
        has_changed |= grid.refine(
            centres, partial(_is_blurred, samples, own), partial(_worth, samples, own[0])
        )
    return has_changed


def _worth(samples: Samples, view: Standpoint, choice: Key) -> float:
    return float(view.earnings(samples, choice).mean())


def _is_blurred(samples: Samples, views: list[Standpoint], played: Key, other: Key) -> bool:
    for view in views:
        if played in view.own:
            difference = view.earnings(samples, played) - view.earnings(samples, other)
            return abs(difference.mean()) < _CLEAR * standard_errors(difference)
    return False


def _probed(
    design: Design, samples: Samples, table: Table, views: list[Standpoint], is_focused: bool
) -> bool:
    """Look along the whole ranges for a better response than the table has, and refine around that."""
    probes = [design.grids[view.entry].probes(list(view.own)) for view in views]
    samples.run(one for view, keys in zip(views, probes, strict=True) for one in view.needs(samples, keys))
    better = {}
    for view, keys in zip(views, probes, strict=True):
        gains = view.gains(samples, keys)
        clear = gains.mean(axis=1) - _CLEAR * standard_errors(gains)
        tooth = _TOOTH * abs(view.payoff(samples).mean()) if is_focused else 0.0
        if clear.max() > table.tolerance[view.entry] + tooth:
            better[view.entry] = keys[clear.argmax()]
    return bool(better) and _zoomed(design, samples, views, better)
