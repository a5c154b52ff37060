"""Fills a game's payoff table, and if choices lie in ranges, makes ever finer ones around its equilibria.

Each round solves the present table, and halves the gaps beside the choices that its leading equilibria use.
Once no gap is left to halve, it looks along the whole of each range for a better response, and goes on
around any that it finds. The first time that a payoff proves jagged, `smoothing.py` picks a fresh start.
"""

from functools import partial
from itertools import product

from ....scenarios.experiments.game_entry import ChoiceKey
from .design import GameDesign
from .grid import MOST_REFINEMENTS
from .player_views import PlayerView, player_views, standard_errors
from .samples import Samples
from .smoothing import focus_on_hilltops, is_jagged
from .theory.equilibria import SolvedGame
from .theory.profiles import splits, truthful_profile
from .theory.table import Table

_LEADING_BASIN = 0.2
"""A game's choices are refined around a further equilibrium only if its basin is at least this.

A basin is the share of the replicator dynamics' starts that lead to the equilibrium. The foremost equilibrium
is always refined, and a payoff table has little room for more.
"""
_CLEAR_ERRORS = 2
"""A difference between two choices' payoffs counts as noise if it is under this many standard errors.

That is about 95% confidence.
"""
_TOOTH_SHARE = 0.01
"""Where a payoff is jagged, a better response must beat it by this further share of the payoff.

Otherwise the choice may only have hit one of the small spikes that whole units of bandwidth cause.
"""


def fill_table(design: GameDesign, samples: Samples) -> Table:
    """Run the market for every combination of the players' present choices, and return the payoff table.

    The market in which all players are truthful is run too.
    """
    choices = [grid.choices for grid in design.grids]
    splits_by_entry = map(splits, design.players, choices, strict=True)
    samples.run([truthful_profile(design.players), *product(*splits_by_entry)])
    return Table(design.players, choices, samples.mean_earnings)


def refine_table(design: GameDesign, samples: Samples, table: Table) -> tuple[Table, bool]:
    """Remake a game's payoff table with ever more closely spaced choices around its equilibria.

    Return the last table, and whether refining finished within `MOST_REFINEMENTS` rounds.
    """
    if not any(grid.ranges for grid in design.grids):
        return table, True

    solved = None
    has_tried_smoothing = False
    for _ in range(MOST_REFINEMENTS):
        if solved is None or solved.table is not table:
            solved = SolvedGame(table, design.seed, thorough=False)
        views = player_views(table, solved.foremost)

        if not has_tried_smoothing and _is_any_jagged(design, samples, table, views):
            has_tried_smoothing = True
            if not focus_on_hilltops(design, samples, views):
                continue  # The table stays as it is, but the attempt counts as a round.
        elif not _refine_grids(design, samples, views + _other_leading_views(solved), {}):
            better = _better_responses(design, samples, table, views)
            if not better or not _refine_grids(design, samples, views, better):
                return table, True
        table = fill_table(design, samples)
    return table, False


def _is_any_jagged(design: GameDesign, samples: Samples, table: Table, views: list[PlayerView]) -> bool:
    return any(is_jagged(samples, design.grids[view.entry], view, table) for view in views)


def _other_leading_views(solved: SolvedGame) -> list[PlayerView]:
    """Return the players' situations in each equilibrium, bar the first, with a wide basin of attraction."""
    leading = [play for play in solved.equilibria[1:] if play.basin >= _LEADING_BASIN]
    return [view for play in leading for view in player_views(solved.table, play)]


def _refine_grids(
    design: GameDesign, samples: Samples, views: list[PlayerView], better: dict[int, ChoiceKey]
) -> bool:
    """Add finer choices for each player group, around those that its players take in `views`.

    `better` has, by group, any better response that was found, which is refined first. Return whether any
    group's choices have changed.
    """
    has_changed = False
    for entry, grid in enumerate(design.grids):
        own_views = [view for view in views if view.entry == entry]
        centres = [better[entry]] if entry in better else []
        for view in own_views:
            centres += sorted(view.own_mix, key=view.own_mix.__getitem__, reverse=True)
        is_within_noise = partial(_is_within_noise, samples, own_views)
        mean_earnings = partial(_mean_earnings, samples, own_views[0])
        has_changed |= grid.refine(centres, is_within_noise, mean_earnings)
    return has_changed


def _mean_earnings(samples: Samples, view: PlayerView, choice: ChoiceKey) -> float:
    return float(view.earnings(samples, choice).mean())


def _is_within_noise(samples: Samples, views: list[PlayerView], played: ChoiceKey, other: ChoiceKey) -> bool:
    """Return whether the payoffs of the choices `played` and `other` differ by no more than noise.

    They are compared for the first player in `views` that takes `played`. With no such player, it is False.
    """
    for view in views:
        if played in view.own_mix:
            difference = view.earnings(samples, played) - view.earnings(samples, other)
            return abs(difference.mean()) < _CLEAR_ERRORS * standard_errors(difference)
    return False


def _better_responses(
    design: GameDesign, samples: Samples, table: Table, views: list[PlayerView]
) -> dict[int, ChoiceKey]:
    """Return, by player group, a choice that clearly earns more than its players do in `views`, if any.

    This runs choices all along each parameter's range, and picks the one whose gain has the highest lower
    limit.
    """
    deviations = [(view, design.grids[view.entry].deviations(list(view.own_mix))) for view in views]
    samples.run(profile for view, keys in deviations for profile in view.profiles_needed(samples, keys))

    is_smoothed = any(grid.is_focused for grid in design.grids)
    better = {}
    for view, keys in deviations:
        gains = view.gains(samples, keys)
        sure_gains = gains.mean(axis=1) - _CLEAR_ERRORS * standard_errors(gains)
        tooth = _TOOTH_SHARE * abs(view.payoff(samples).mean()) if is_smoothed else 0.0
        if sure_gains.max() > table.tolerance[view.entry] + tooth:
            better[view.entry] = keys[sure_gains.argmax()]
    return better
