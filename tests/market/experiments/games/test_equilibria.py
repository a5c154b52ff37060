"""The solver, against nashpy, brute force and closed forms."""

import math
import random
from collections import Counter

import nashpy
import numpy as np
import pytest
from games import bimatrix, cases, everyone, payoff_in, random_game, read_nfg, table_from

from xfg.market.experiments.games.theory import gambit, mixed
from xfg.market.experiments.games.theory.equilibria import SolvedGame
from xfg.market.experiments.games.theory.logit import logit_path
from xfg.market.experiments.games.theory.profiles import profile_count


def rounded(mixes):
    return sorted((np.round(mix, 6) + 0.0).tolist() for mix in mixes)


def by_nashpy(a, b):
    return [np.concatenate(pair).clip(0) for pair in nashpy.Game(a, b).vertex_enumeration()]


@pytest.mark.parametrize("seed", range(30))
def test_two_players_have_just_the_equilibria_that_nashpy_finds(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, *rng.integers(2, 5, 2))) * 10.0 ** rng.integers(-2, 3)
    assert rounded(play.mix for play in SolvedGame(bimatrix(a, b), seed).equilibria) == rounded(
        by_nashpy(a, b)
    )


@pytest.mark.parametrize("seed", range(20))
def test_two_alike_players_have_nashpys_symmetric_equilibria_and_all_its_pure_ones(seed):
    size = 2 + seed % 5
    a = np.random.default_rng(seed).normal(size=(size, size))
    found = SolvedGame(table_from([2], [size], lambda _, own, rivals: a[own, rivals[0][0]]), seed).equilibria
    known = [(pair[:size], pair[size:]) for pair in by_nashpy(a, a.T)]
    assert rounded(play.mix for play in found if play.is_symmetric) == rounded(
        x for x, y in known if np.allclose(x, y)
    )
    uneven = [(x + y) / 2 for x, y in known if min(x.max(), y.max()) > 1 - 1e-9 and x.argmax() < y.argmax()]
    assert rounded(play.mix for play in found if not play.is_symmetric) == rounded(uneven)


def values_by_brute_force(players, choices, payoff, mix):
    entries, shares = everyone(players), np.split(mix, np.cumsum(choices)[:-1])
    values = [np.zeros(count) for count in choices]
    for entry in range(len(players)):
        player = entries.index(entry)
        for case in cases(players, choices):
            odds = math.prod(shares[entries[other]][own] for other, own in enumerate(case) if other != player)
            values[entry][case[player]] += odds * payoff_in(case, player, players, payoff)
    return values, shares


@pytest.mark.parametrize("levels", [None, 3])
@pytest.mark.parametrize("seed", range(20))
def test_many_players_against_brute_force(seed, levels):
    players, choices, payoff = random_game(seed, levels)
    table, entries = table_from(players, choices, payoff), everyone(players)
    assert len(list(table.profiles())) == profile_count(players, choices)

    def is_stable(case):
        return all(
            payoff_in((*case[:player], other, *case[player + 1 :]), player, players, payoff)
            <= payoff_in(case, player, players, payoff)
            for player, entry in enumerate(entries)
            for other in range(choices[entry])
        )

    def profile_of(case):
        counts = Counter(zip(entries, case, strict=True))
        return tuple(
            tuple(((own,), count) for (at, own), count in sorted(counts.items()) if at == entry)
            for entry in range(len(players))
        )

    found = SolvedGame(table, seed).equilibria
    pure = {profile_of(case) for case in cases(players, choices) if is_stable(case)}
    assert sorted(play.profile for play in found if play.profile) == sorted(pure)
    assert any(play.is_symmetric for play in found)  # Nash showed that there is always one.
    for play in (play for play in found if play.is_symmetric):
        for own, shares in zip(*values_by_brute_force(players, choices, payoff, play.mix), strict=True):
            assert shares.min() >= 0
            assert shares.sum() == pytest.approx(1)
            assert own.max() <= own @ shares + 1e-6


@pytest.mark.parametrize("players", [2, 5, 60, 1200])
def test_the_volunteers_dilemma(players):
    """One volunteer, at a cost of 0.2, gains everyone 1."""
    table = table_from([players], [2], lambda _, own, rivals: 0.8 if own else float(1 in rivals[0][-1:]))
    first, second = SolvedGame(table, 1).equilibria
    assert first.mix[1] == pytest.approx(1 - 0.2 ** (1 / (players - 1)), rel=1e-5)
    assert first.basin > 0.95
    assert second.profile == ((((0,), players - 1), ((1,), 1)),)


def test_an_equilibrium_that_the_dynamics_flee_is_found():
    a = np.array([[0, -2, 1], [1, 0, -3], [-2, 1, 0]])
    solution = SolvedGame(table_from([2], [3], lambda _, own, rivals: a[own, rivals[0][0]]), 1)
    [play] = solution.equilibria
    assert np.ptp(a @ play.mix) < 1e-9
    assert (play.basin, any(solution.reached)) == (0, False)


@pytest.mark.parametrize("seed", range(12))
def test_the_logit_path_alone_leads_to_an_equilibrium(seed):
    """The payoffs differ little beside their size, as carriers' do."""
    players, choices = [([1, 1, 1], [6, 6, 6]), ([3], [9]), ([1, 2], [7, 5])][seed % 3]

    def payoff(*case):
        return 50 + random.Random(repr((seed, case))).random()

    table = table_from(players, choices, payoff)
    mix = next(mix for near in logit_path(table) if (mix := mixed.near(table, near)) is not None)
    for own, shares in zip(*values_by_brute_force(players, choices, payoff, mix), strict=True):
        assert own.max() <= own @ shares + 1e-5


@pytest.mark.slow
def test_a_mix_of_very_many_choices_is_found():
    """In an all-pay auction for a prize of 30, the bids under 30 are equally likely."""

    def payoff(_, own, rivals):
        return 30 * (np.sign(own - rivals[0][0]) + 1) / 2 - own

    table = table_from([2], [35], payoff)
    play = next(play for play in SolvedGame(table, 1).equilibria if play.is_symmetric)
    assert play.mix[:30].reshape(-1, 2).sum(axis=1) == pytest.approx(np.full(15, 1 / 15))


def test_basins_and_the_order_of_a_stag_hunt():
    """Stag pays 4 together and 0 alone, and hare 3. So stag spreads only from a share over 3/4."""
    table = table_from([2], [2], lambda _, own, rivals: 3 if own else 4 * (rivals[0] == [0]))
    hare, stag, between = SolvedGame(table, 1).equilibria
    assert rounded([hare.mix]) + rounded([stag.mix]) + rounded([between.mix]) == [
        [0, 1],
        [1, 0],
        [0.75, 0.25],
    ]
    assert (hare.basin, stag.basin, between.basin) == pytest.approx((0.75, 0.25, 0), abs=0.1)


@pytest.mark.slow
def test_of_two_neighbours_on_a_grid_the_true_equilibrium_comes_first():
    """Two bidders at first price. The slope 0.4 is an equilibrium only for want of 0.45."""
    slopes = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]

    def payoff(_, own, rivals):
        s, r = slopes[own], slopes[rivals[0][0]]
        return (1 - s) * (s / (3 * r) if s <= r else 1 / 2 - r**2 / (6 * s**2))

    found = SolvedGame(table_from([2], [len(slopes)], payoff), 1).equilibria
    assert [slopes[play.mix.argmax()] for play in found[:2]] == [0.5, 0.4]
    assert found[0].basin < found[1].basin


@pytest.mark.slow
def test_a_strict_equilibrium_comes_before_a_weak_one_at_which_the_dynamics_stall():
    """Bertrand's sellers with a fixed demand. Against a price of 2, undercutting earns no more."""
    prices = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96]
    table = table_from([2], [17], lambda _, own, rivals: prices[own] * (1 + np.sign(rivals[0][0] - own)) / 2)
    strict, weak, _ = SolvedGame(table, 1).equilibria
    assert (strict.mix.argmax(), weak.mix.argmax()) == (1, 2)
    assert strict.basin < weak.basin


def test_a_game_in_which_nothing_matters_lists_no_mixes():
    found = SolvedGame(table_from([3], [3], lambda *_: 1.0), 1).equilibria
    assert len(found) == 10
    assert all(play.profile for play in found)


@pytest.mark.parametrize("seed", range(8))
def test_the_gambit_file_and_the_mean_payoffs_have_every_case(seed, tmp_path):
    players, choices, payoff = random_game(seed)
    table, entries = table_from(players, choices, payoff), everyone(players)
    names = [f"p{player}" for player in range(len(entries))]
    lines = gambit.nfg_lines(table, "t", names, [[*map(str, range(count))] for count in choices])
    (tmp_path / "game.nfg").write_text("".join(lines))
    *_, payoffs = read_nfg("game.nfg")
    means = set()
    for case in cases(players, choices):
        each = [payoff_in(case, player, players, payoff) for player in range(len(entries))]
        assert payoffs[case].tolist() == each
        means.add(tuple((np.bincount(entries, each) / players).round(9)))
    assert means == set(map(tuple, table.mean_payoffs.round(9)))


def test_gambit_gets_only_labels_that_it_can_read():
    table = table_from([1], [2], lambda *_: 1e-5)
    text = "".join(gambit.nfg_lines(table, "Łódź", ['a"b\\'], [["x  y", "x y"]]))
    assert text.startswith('NFG 1 R "U+0141U+00F3dU+017A" { "aU+0022bU+005C" }\n{ { "x U+0020y" "x y" }')
    assert text.endswith("0.00001\n")
