"""The Q-learners' kernel, against a plain twin."""

import random
from collections import defaultdict

import numpy as np
import pytest
from games import everyone, payoff_in, random_game, table_from

from xfg.agents.arithmetic.random_streams import uniform
from xfg.market.experiments.games.theory.q_learning import LearningRules, QLearners, play
from xfg.market.experiments.games.theory.table_arrays import TableArrays

pytestmark = [pytest.mark.compiled, pytest.mark.slow]


def plain_path(players, choices, payoff, rules, seed, periods):
    """Every player's choice in each period."""
    stream, entries = np.array([seed], np.uint64), everyone(players)

    def draw(count):
        return int(uniform(stream, 0) * count)

    def state(case, player):
        if not rules.memory:
            return ()
        others = sorted((entries[other], own) for other, own in enumerate(case) if other != player)
        return *others, None if rules.in_turn else case[player]

    def with_own(case, player, own):
        return *case[:player], own, *case[player + 1 :]

    case = tuple(draw(choices[entry]) for entry in entries)
    q = [defaultdict(lambda entry=entry: [rules.hope] * choices[entry]) for entry in entries]
    last_move, path, chance = {}, [], rules.explore
    for period in range(periods):
        picks = list(case)
        for player in [period % len(entries)] if rules.in_turn else range(len(entries)):
            options = range(choices[entries[player]])
            if player in last_move:
                moved, before = last_move[player]
                values = list(q[player][before])
                for own in options if rules.informed else [case[player]]:
                    earned, weight = 0.0, 1.0
                    for past in path[moved:]:
                        earned += weight * payoff_in(with_own(past, player, own), player, players, payoff)
                        weight *= rules.discount
                    best = max(q[player][state(with_own(case, player, own), player)])
                    values[own] += rules.rate * (earned + weight * best - values[own])
                q[player][before] = values
            last_move[player] = period, state(case, player)
            values = q[player][state(case, player)]
            tied = [own for own in options if values[own] == max(values)]
            if chance > 2**-53 and uniform(stream, 0) < chance:
                picks[player] = draw(len(options))
            else:
                picks[player] = tied[draw(len(tied))] if tied[1:] else tied[0]
        path.append(case := tuple(picks))
        chance *= 0.5 ** (1 / rules.half_life)
    return path


@pytest.mark.parametrize("way", ["plain", "compiled"])
@pytest.mark.parametrize("seed", range(32))
def test_the_kernel_plays_as_the_plain_learners_do(seed, way, kernels_run):
    kernels_run(way)
    rng = random.Random(seed)
    players, choices, payoff = random_game(seed, levels=rng.choice([None, 3]))
    rules = LearningRules(
        rate=rng.choice([0.3, 1.0]),
        discount=rng.choice([0.0, 0.9]),
        explore=rng.choice([0.0, 0.3, 1.0]),
        half_life=rng.choice([3.0, 100.0]),
        memory=seed % 2,
        in_turn=bool(seed & 2),
        hope=rng.choice([0.0, 5.0]),
        informed=bool(seed & 4),
    )
    table, entries = table_from(players, choices, payoff), everyone(players)
    arrays = TableArrays.of(table)
    learners, path = QLearners.at_start(arrays, rules, seed), []
    for periods in (1, 100, 199):
        play(learners, arrays, rules, periods, latest := np.zeros(periods, np.int64))
        path += latest[::-1].tolist()

    def taken(number):
        splits = enumerate(table.profile(number))
        return [(entry, own) for entry, split in splits for (own,), count in split for _ in range(count)]

    expected = plain_path(players, choices, payoff, rules, seed, 300)
    assert [*map(taken, path)] == [sorted(zip(entries, case, strict=True)) for case in expected]
