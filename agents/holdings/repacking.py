"""A link's choice among its direct LSPs: which give up bandwidth, and which take it."""

import numpy as np

from ..kernels.kernel import kernel
from .positions import EXACT, Positions, change_in_revenue, revenue

FREE, FILL = -1, 1
QUOTING, STEP_BY_STEP = 16, 1 << 40
"""The fineness for a lot, and for all of a link's spare bandwidth."""
_EQUAL = 1e-12
"""Rates that differ by less than this share were the same before rounding."""


@kernel
def gain(positions: Positions, link: int, kind: int, steps: int) -> float:
    """What a link gains by giving `steps` more to its direct LSP of one class."""
    cost = steps * positions.step[kind] * positions.cost[link]
    return change_in_revenue(positions, positions.client[link, kind], steps) - cost


@kernel
def _movable(positions: Positions, link: int, kind: int, sign: int) -> int:
    """How many steps a direct LSP could give up, or would like to take."""
    aggregate = positions.client[link, kind]
    if aggregate < 0:
        return 0
    if sign == FREE:
        return positions.movable[link, kind]
    return max(0, positions.sated[link, kind] - positions.held[aggregate])


@kernel
def repack(positions: Positions, link: int, amount: int, sign: int, fineness: int) -> float:
    """Choose the steps that FREE at least `amount` > 0 units, or FILL at most that many, for the most gain.

    Leaves them in `positions.plan`. Returns the change in revenue less cost, or -inf if they cannot be freed.
    Amounts above EXACT grains are first brought down greedily, in chunks of 1/`fineness` of what remains.
    """
    plan = positions.plan
    step = positions.grains
    if positions.grain > 1:
        amount = -(-amount // positions.grain) if sign == FREE else amount // positions.grain
    total = choices = only = 0
    for kind in range(len(plan)):
        plan[kind], steps = 0, _movable(positions, link, kind, sign)
        if steps > 0 and (sign == FREE or step[kind] <= amount):
            total += steps * step[kind]
            choices += 1
            only = kind
    if sign == FREE and total < amount:
        return -np.inf
    if choices == 1:
        plan[only] = -(-amount // step[only]) if sign == FREE else min(amount, total) // step[only]
    elif choices > 1:
        rest = _greedily(positions, link, amount, sign, fineness)
        if 0 < rest <= EXACT:
            _exactly(positions, link, rest, sign)
    change = 0.0
    for kind in range(len(plan)):
        if plan[kind]:
            change += gain(positions, link, kind, sign * plan[kind])
    return change


@kernel
def share_equally(positions: Positions, link: int, sign: int) -> None:
    """Even out the plan among steady LSPs that earn alike, so that they end as near equal as it allows."""
    plan = positions.plan
    moved = True
    while moved:
        moved = False
        for kind in positions.class_order:
            if plan[kind] and positions.slope[positions.client[link, kind]] > 0:
                for other in positions.class_order:
                    steps = _steps_to_pass(positions, link, sign, kind, other)
                    if steps > 0:
                        plan[kind] -= steps
                        plan[other] += steps
                        moved = True


@kernel
def _steps_to_pass(positions: Positions, link: int, sign: int, kind: int, other: int) -> int:
    """How many of one class's planned steps should be another's. A last step that is part empty is not."""
    plan = positions.plan
    ours = positions.client[link, kind]
    theirs = positions.client[link, other]
    slope = positions.slope[ours]
    if theirs < 0 or abs(positions.slope[theirs] - slope) > _EQUAL * slope:
        return 0
    held = positions.held[ours] + sign * plan[kind]
    their_held = positions.held[theirs] + sign * plan[other]
    gaining, before = (theirs, their_held) if sign == FILL else (ours, held)
    whole = int(revenue(positions, gaining, positions.last[gaining]) / slope * (1 + 1e-13))
    able = min(plan[kind], _movable(positions, link, other, sign) - plan[other], whole - before)
    return min(able, sign * (held - their_held) // 2)


@kernel
def _greedily(positions: Positions, link: int, rest: int, sign: int, fineness: int) -> int:
    plan = positions.plan
    step = positions.grains
    while rest > EXACT:
        best = -np.inf
        best_kind = -1
        best_steps = 0
        for kind in positions.class_order:
            steps = min(
                _movable(positions, link, kind, sign) - plan[kind], max(1, rest // fineness // step[kind])
            )
            if steps > 0 and (sign == FREE or step[kind] <= rest):
                change = gain(positions, link, kind, sign * (plan[kind] + steps))
                change -= gain(positions, link, kind, sign * plan[kind])
                rate = change / min(steps * step[kind], rest)
                if rate > best:
                    best = rate
                    best_kind = kind
                    best_steps = steps
        if best_kind < 0:
            break
        if fineness == STEP_BY_STEP and positions.slope[positions.client[link, best_kind]] > 0:
            # Every step of a straight curve but its last would win in the same way.
            alike = _movable(positions, link, best_kind, sign) - plan[best_kind] - 1
            best_steps = max(1, min(alike, (rest - EXACT) // step[best_kind]))
        plan[best_kind] += best_steps
        rest -= best_steps * step[best_kind]
    return rest


@kernel
def _exactly(positions: Positions, link: int, amount: int, sign: int) -> None:
    """A knapsack over the classes: `table[x]` is the best change in revenue that moves x grains."""
    plan = positions.plan
    table = positions.table
    choice = positions.choice
    for size in range(amount + 1):
        table[size] = -np.inf if size else 0.0
    for kind in positions.class_order:
        for size in range(amount + 1):
            choice[kind, size, 0] = 0
        width = positions.grains[kind]
        most = _movable(positions, link, kind, sign) - plan[kind]
        if most <= 0:
            continue
        aggregate = positions.client[link, kind]
        held = positions.held[aggregate] + sign * plan[kind]
        now = revenue(positions, aggregate, held)
        cost = sign * positions.step[kind] * positions.cost[link]
        for start in range(amount - 1, -1, -1):
            before = table[start]
            if before == -np.inf:
                continue
            end = start
            steps = 0
            while steps < most and end < amount:
                steps += 1
                end += width
                if end > amount and sign == FILL:
                    break
                end = min(end, amount)
                change = before + (revenue(positions, aggregate, held + sign * steps) - now - steps * cost)
                if change > table[end]:
                    table[end] = change
                    choice[kind, end, 0] = steps
                    choice[kind, end, 1] = start
    end = amount
    if sign == FILL:
        for size in range(amount):
            if table[size] > table[end]:
                end = size
    for turn in range(len(plan) - 1, -1, -1):
        kind = positions.class_order[turn]
        if choice[kind, end, 0]:
            plan[kind] += choice[kind, end, 0]
            end = choice[kind, end, 1]
