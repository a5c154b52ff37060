"""Q-learning: independent learners, one for each player, that play a payoff table again and again.

After a move, a learner's value for it becomes Q + rate × (earned + weight × best next Q − Q). `earned` is
the discounted sum of its payoffs until its next move, and `weight` the discount by then. A learner takes its
best choice, except that it explores a random one with a chance that decays (epsilon-greedy).

Each state's best Q-value is kept, with a bound on the next best, so that most periods search nothing.
"""

from typing import NamedTuple, Self

import numpy as np

from .....agents.arithmetic.random_streams import uniform
from .....agents.kernels.kernel import Struct, kernel, work_estimate
from .....scenarios.topology import Floats, Ints, ints
from .table_arrays import TableArrays

_TIED = -1
"""The `best_choice` of a state in which several choices share the highest Q-value."""
_NEVER = 2.0**-53
"""A Q-learner's chance of a random move counts as 0 once it is this small.

Random draws are no finer, and tiny numbers multiply slowly.
"""
_STATEMENTS_EACH = 30
"""About this many statements run for each Q-learner in a period. It estimates the time taken uncompiled."""


class LearningRules(NamedTuple):
    """The settings that all of a game's Q-learners share."""

    rate: float
    """The share of the way to its target by which an update moves a Q-value."""
    discount: float
    """The factor by which a payoff counts less for each period that it lies ahead."""
    explore: float
    """The chance of a random choice in the first period."""
    half_life: float
    """The number of periods in which the chance of a random choice halves."""
    memory: int
    """The number of past periods whose choices make a learner's state, which is 0 or 1."""
    in_turn: bool
    """Whether one player moves in each period, rather than all at once."""
    hope: float
    """The value of every Q-value at the start."""
    informed: bool
    """Whether a learner updates every choice by what it would have earned, and not just the one taken."""


def state_count(rival_cases: int, choices: int, rules: LearningRules) -> int:
    """Return a Q-learner's number of states, given its own `choices` and the ways its rivals can choose."""
    if not rules.memory:
        return 1
    if rules.in_turn:
        return rival_cases
    return rival_cases * choices  # If all move at once, it remembers its own choice too.


class QLearners(Struct, assignable=("profile", "first_mover", "explore_chance")):
    """All that changes while a game's Q-learners play."""

    q: Floats
    """The Q-values, by player, state and choice."""
    best_q: Floats
    """The highest Q-value, by player and state."""
    best_choice: Ints
    """The choice with the highest Q-value, or `_TIED`, by player and state."""
    runner_up: Floats
    """An upper bound on the Q-values of all but the best choice, by player and state."""
    standing_choice: Ints
    """The choice that each player took at its last move."""
    state: Ints
    """The state in which each player made its last move."""
    earned: Floats
    """The discounted payoffs that a choice has earned since the player's last move, by player and choice.

    For informed learners it also holds what each choice that was not taken would have earned.
    """
    weight: Floats
    """For each player, the factor that discounts this period's payoff back to its last move.

    It is negative until the player's first move.
    """
    next_choice: Ints
    """The choice that each moving player has picked, which takes effect once all movers have picked."""
    stream: Ints
    """The state of the one random stream from which all the learners draw."""
    profile: int
    """The index in the payoff table of the strategy profile that the players' present choices make."""
    first_mover: int
    """The first of the players that move in the next period."""
    explore_chance: float
    """The chance that a move in the next period is a random choice."""

    @classmethod
    def at_start(cls, table: TableArrays, rules: LearningRules, seed: int) -> Self:
        """Return Q-learners that have learnt nothing, each with a first choice drawn at random."""
        players = len(table.choice_count)
        most_choices = table.payoff.shape[1]
        shape = players, state_count(table.most_rows, most_choices, rules)
        stream = np.array([seed], np.uint64)
        choices = ints([uniform(stream, 0) * count for count in table.choice_count.tolist()])

        profile = 0  # All take their first choice, and then one after another moves to its own.
        for player, choice in enumerate(choices.tolist()):
            row = table.row_of[profile, table.first_choice[player]]
            profile = table.profile_of.item(row, choice)
        return cls.of(
            q=np.full((*shape, most_choices), rules.hope),
            best_q=np.full(shape, rules.hope),
            best_choice=np.full(shape, _TIED),
            runner_up=np.full(shape, rules.hope),
            standing_choice=choices,
            state=np.zeros(players, np.int64),
            earned=np.zeros((players, most_choices)),
            weight=np.full(players, -1.0),
            next_choice=choices.copy(),
            stream=stream,
            profile=profile,
            first_mover=0,
            explore_chance=rules.explore,
        )


@work_estimate(
    lambda learners, table, rules, periods, path: _STATEMENTS_EACH * periods * len(table.choice_count)
)
@kernel
def play(learners: QLearners, table: TableArrays, rules: LearningRules, periods: int, path: Ints) -> None:
    """Have Q-learners play a game for more periods, and fill `path` with the last profiles, latest first.

    The stages of a period are written out in one function, which keeps calls out of the hot loop.
    """
    payoff, profile_of, row_of, first_row, first_choice, choice_count, _ = table
    q = learners.q
    best_q = learners.best_q
    best_choice = learners.best_choice
    runner_up = learners.runner_up
    standing = learners.standing_choice
    state = learners.state
    earned = learners.earned
    weight = learners.weight
    next_choice = learners.next_choice
    stream = learners.stream
    profile = learners.profile
    first_mover = learners.first_mover
    explore_chance = learners.explore_chance

    players = len(standing)
    rate = rules.rate
    informed = rules.informed
    movers = 1 if rules.in_turn else players
    decay = 0.5 ** (1 / rules.half_life)
    # A state's number is the rivals' row × row_stride + the learner's own choice × choice_stride.
    # What a learner does not remember has a stride of 0.
    choice_stride = 0 if rules.in_turn else rules.memory
    row_stride = rules.memory * (1 if rules.in_turn else q.shape[2])

    for periods_left in range(periods - 1, -1, -1):
        for player in range(first_mover, first_mover + movers):
            # The mover sees its new state.
            taken = standing[player]
            old_state = state[player]
            count = choice_count[player]
            rivals_row = row_of[profile, first_choice[player] + taken] - first_row[player]
            rivals_part = rivals_row * row_stride
            new_state = rivals_part + taken * choice_stride
            state[player] = new_state

            # It learns from its last move, if it has made one.
            if weight[player] >= 0:
                is_ranked = False
                if informed:
                    for choice in range(count):
                        best_next = best_q[player, rivals_part + choice * choice_stride]
                        target = earned[player, choice] + weight[player] * best_next
                        q[player, old_state, choice] += rate * (target - q[player, old_state, choice])
                        earned[player, choice] = 0.0
                else:
                    target = earned[player, taken] + weight[player] * best_q[player, new_state]
                    value = q[player, old_state, taken] + rate * (target - q[player, old_state, taken])
                    q[player, old_state, taken] = value
                    earned[player, taken] = 0.0
                    if taken == best_choice[player, old_state] and value > runner_up[player, old_state]:
                        best_q[player, old_state] = value
                        is_ranked = True
                if not is_ranked:
                    _rank_choices(q, best_q, best_choice, runner_up, player, old_state, count)
            weight[player] = 1.0

            # It picks its next choice.
            if explore_chance > _NEVER and uniform(stream, 0) < explore_chance:
                next_choice[player] = int(uniform(stream, 0) * count)
            elif best_choice[player, new_state] == _TIED:
                draw = uniform(stream, 0)
                next_choice[player] = _break_tie(q, best_q[player, new_state], player, new_state, count, draw)
            else:
                next_choice[player] = best_choice[player, new_state]

        # The movers' picks take effect together.
        for player in range(first_mover, first_mover + movers):
            if next_choice[player] != standing[player]:
                row = row_of[profile, first_choice[player] + standing[player]]
                profile = profile_of[row, next_choice[player]]
                standing[player] = next_choice[player]

        # Every player that has ever moved earns this period's payoff.
        for player in range(players):
            if weight[player] >= 0:
                row = row_of[profile, first_choice[player] + standing[player]]
                if informed:
                    for choice in range(choice_count[player]):
                        earned[player, choice] += weight[player] * payoff[row, choice]
                else:
                    earned[player, standing[player]] += weight[player] * payoff[row, standing[player]]
                weight[player] *= rules.discount

        if periods_left < len(path):
            path[periods_left] = profile
        first_mover = first_mover + movers if first_mover + movers < players else 0
        explore_chance = explore_chance * decay if explore_chance > _NEVER else 0.0

    learners.profile = profile
    learners.first_mover = first_mover
    learners.explore_chance = explore_chance


@kernel
def _rank_choices(
    q: Floats, best_q: Floats, best_choice: Ints, runner_up: Floats, player: int, state: int, count: int
) -> None:
    """Scan a player's `count` Q-values in one state, and store the best, its choice and the runner-up."""
    highest = q[player, state, 0]
    second = -np.inf
    leader = 0
    for choice in range(1, count):
        value = q[player, state, choice]
        second = max(second, min(highest, value))
        leader = choice if value > highest else leader
        highest = max(highest, value)
    best_q[player, state] = highest
    runner_up[player, state] = second
    best_choice[player, state] = leader if second < highest else _TIED


@kernel
def _break_tie(q: Floats, best: float, player: int, state: int, count: int, draw: float) -> int:
    """Return one of the choices whose Q-value is `best`, picked by a uniform `draw` from 0 to 1."""
    tied = 0
    for choice in range(count):
        tied += q[player, state, choice] == best
    to_skip = int(draw * tied)
    for choice in range(count):
        if q[player, state, choice] == best:
            if to_skip == 0:
                return choice
            to_skip -= 1
    return 0
