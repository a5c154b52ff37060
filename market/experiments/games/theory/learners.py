"""Q-learners that play a table again and again.

After a move, a learner's value for it becomes Q + rate × (earned + weight × best next Q − Q). `earned` is
the discounted sum of its payoffs until its next move, and `weight` the discount by then.
"""

from typing import NamedTuple, Self

import numpy as np

from .....agents.arithmetic.random_streams import uniform
from .....agents.kernels.kernel import Struct, costing, kernel
from .....scenarios.topology import Floats, Ints, ints
from .table import Table

_TIED = -1
_NEVER = 2.0**-53
"""No draw is as small as this chance, and far smaller numbers are slow to multiply."""


class Rules(NamedTuple):
    rate: float
    discount: float
    explore: float
    half_life: float
    memory: int
    in_turn: bool
    hope: float
    informed: bool


class Board(NamedTuple):
    """A table as arrays. A *row* is one entry's rivals, and choices are numbered within their entry."""

    payoff: Floats
    after: Ints
    """By row and choice: what a player earns, and the profile that is made."""
    row: Ints
    """By profile and place in a mix: the row of a player who takes that choice there."""
    first_row: Ints
    first_choice: Ints
    choices: Ints
    """These three are by player: where its entry's rows and choices start, and how many choices it has."""
    rows: int
    """The most that one entry has."""

    @classmethod
    def of(cls, table: Table) -> Self:
        counts = [len(payoffs) for payoffs in table.payoffs]
        starts = np.cumsum([0, *counts])
        widths = [*map(len, table.choices)]
        payoff = np.zeros((starts[-1], max(widths)))
        after = np.zeros(payoff.shape, np.int64)
        row = np.zeros((np.prod(table.shape), table.width), np.int64)
        for entry, part in enumerate(table.parts):
            own = np.s_[starts[entry] : starts[entry + 1], : widths[entry]]
            payoff[own], after[own] = table.payoffs[entry], table.outcomes[entry]
            row[after[own], np.arange(part.start, part.stop)] = np.arange(*starts[entry : entry + 2])[:, None]
        by_entry = starts[:-1], [part.start for part in table.parts], widths
        first_row, first_choice, choices = (np.repeat(ints(one), table.players) for one in by_entry)
        return cls(payoff, after, row, first_row, first_choice, choices, max(counts))


def state_count(rows: int, choices: int, rules: Rules) -> int:
    """A learner that remembers knows its rivals' choices, and its own too if all move at once."""
    return 1 if not rules.memory else rows if rules.in_turn else rows * choices


class Learners(Struct, growing=("profile", "mover", "chance")):
    q: Floats
    """By player, state and choice."""
    best: Floats
    top: Ints
    runner_up: Floats
    """By player and state: the highest Q, its choice or _TIED, and a number that no other Q is over."""
    own: Ints
    state: Ints
    """By player: its standing choice, and the state in which it took that."""
    earned: Floats
    """By player and choice: what that has earned since, or would have."""
    weight: Floats
    """By player: the discount since then; negative until it first moves."""
    picks: Ints
    stream: Ints
    profile: int
    mover: int
    """The first of those who move next."""
    chance: float
    """That of exploring."""

    @classmethod
    def at_start(cls, board: Board, rules: Rules, seed: int) -> Self:
        """All start from choices drawn at random."""
        players = len(board.choices)
        choices = board.payoff.shape[1]
        shape = players, state_count(board.rows, choices, rules)
        stream = np.array([seed], np.uint64)
        own = ints([uniform(stream, 0) * count for count in board.choices.tolist()])
        profile = 0  # All take their first choice.
        for player, choice in enumerate(own.tolist()):
            profile = board.after.item(board.row[profile, board.first_choice[player]], choice)
        return cls.of(
            q=np.full((*shape, choices), rules.hope),
            best=np.full(shape, rules.hope),
            top=np.full(shape, _TIED),
            runner_up=np.full(shape, rules.hope),
            own=own,
            state=np.zeros(players, np.int64),
            earned=np.zeros((players, choices)),
            weight=np.full(players, -1.0),
            picks=own.copy(),
            stream=stream,
            profile=profile,
            mover=0,
            chance=rules.explore,
        )


@costing(lambda learners, board, rules, periods, path: 30 * periods * len(board.choices))
@kernel
def play(learners: Learners, board: Board, rules: Rules, periods: int, path: Ints) -> None:
    """Play so many more periods. `path` gets the profiles of the last ones, latest first."""
    payoff, after, row_of, first_row, first_choice, choices, _ = board
    q = learners.q
    best = learners.best
    top = learners.top
    runner_up = learners.runner_up
    own = learners.own
    state = learners.state
    earned = learners.earned
    weight = learners.weight
    picks = learners.picks
    stream = learners.stream
    profile = learners.profile
    mover = learners.mover
    chance = learners.chance
    players = len(own)
    rate = rules.rate
    informed = rules.informed
    movers = 1 if rules.in_turn else players
    by_own = 0 if rules.in_turn else rules.memory
    by_row = rules.memory * (1 if rules.in_turn else q.shape[2])
    decay = 0.5 ** (1 / rules.half_life)
    for left in range(periods - 1, -1, -1):
        for player in range(mover, mover + movers):
            taken = own[player]
            before = state[player]
            count = choices[player]
            rivals = (row_of[profile, first_choice[player] + taken] - first_row[player]) * by_row
            now = state[player] = rivals + taken * by_own
            if weight[player] >= 0:
                is_ranked = False
                if informed:
                    for choice in range(count):
                        aim = earned[player, choice] + weight[player] * best[player, rivals + choice * by_own]
                        q[player, before, choice] += rate * (aim - q[player, before, choice])
                        earned[player, choice] = 0.0
                else:
                    aim = earned[player, taken] + weight[player] * best[player, now]
                    value = q[player, before, taken] + rate * (aim - q[player, before, taken])
                    q[player, before, taken] = value
                    earned[player, taken] = 0.0
                    if taken == top[player, before] and value > runner_up[player, before]:
                        best[player, before] = value
                        is_ranked = True
                if not is_ranked:
                    _rank(q, best, top, runner_up, player, before, count)
            weight[player] = 1.0
            if chance > _NEVER and uniform(stream, 0) < chance:
                picks[player] = int(uniform(stream, 0) * count)
            elif top[player, now] == _TIED:
                picks[player] = _drawn_best(q, best[player, now], player, now, count, uniform(stream, 0))
            else:
                picks[player] = top[player, now]
        for player in range(mover, mover + movers):
            if picks[player] != own[player]:
                profile = after[row_of[profile, first_choice[player] + own[player]], picks[player]]
                own[player] = picks[player]
        for player in range(players):
            if weight[player] >= 0:
                row = row_of[profile, first_choice[player] + own[player]]
                if informed:
                    for choice in range(choices[player]):
                        earned[player, choice] += weight[player] * payoff[row, choice]
                else:
                    earned[player, own[player]] += weight[player] * payoff[row, own[player]]
                weight[player] *= rules.discount
        if left < len(path):
            path[left] = profile
        mover = mover + movers if mover + movers < players else 0
        chance = chance * decay if chance > _NEVER else 0.0
    learners.profile = profile
    learners.mover = mover
    learners.chance = chance


@kernel
def _rank(q: Floats, best: Floats, top: Ints, runner_up: Floats, player: int, state: int, count: int) -> None:
    highest = q[player, state, 0]
    second = -np.inf
    place = 0
    for choice in range(1, count):
        value = q[player, state, choice]
        second = max(second, min(highest, value))
        place = choice if value > highest else place
        highest = max(highest, value)
    best[player, state] = highest
    runner_up[player, state] = second
    top[player, state] = place if second < highest else _TIED


@kernel
def _drawn_best(q: Floats, best: float, player: int, state: int, count: int, lot: float) -> int:
    tied = 0
    for choice in range(count):
        tied += q[player, state, choice] == best
    passed_over = int(lot * tied)
    for choice in range(count):
        if q[player, state, choice] == best:
            if passed_over == 0:
                return choice
            passed_over -= 1
    return 0
