"""Chooses which of a link's direct (one-link) LSPs give up the bandwidth it sells, or take what it buys.

Each class moves in steps of its own width, so this is a knapsack problem. A small amount is solved exactly by
dynamic programming. A large one is first brought down greedily, by the best gain for each unit of bandwidth.
The searches count bandwidth in grains (`Positions.grain`), and leave their answer in `Positions.plan`.
"""

import numpy as np

from ..kernels.kernel import kernel
from .positions import EXACT_GRAINS, Positions, change_in_revenue, revenue

FREE = -1
"""The `direction` in which a link takes bandwidth from its one-link LSPs, and the sign of their change."""
FILL = 1
"""The `direction` in which a link gives bandwidth to its one-link LSPs, and the sign of their change."""

COARSE = 16
"""The `fineness` with which a link greedily divides a lot among its one-link LSPs.

Each choice moves a 16th of what remains. That keeps quoting quick however wide the lot is.
"""
STEP_BY_STEP = 1 << 40
"""The `fineness` with which a link greedily gives its spare bandwidth to its one-link LSPs.

It is so fine that each choice moves one step, the least bandwidth that a class trades.
"""

_SAME_SLOPE = 1e-12
"""Two straight revenue curves count as equally steep if their slopes differ by less than this share."""
_ROUNDING = 1e-13
"""A traffic volume that is under a whole number of steps by less than this share counts as that number."""

# The last index of `Positions.knapsack_choice`: a class's steps, and the grains moved before them.
_STEPS, _GRAINS_BEFORE = range(2)


@kernel
def link_gain(positions: Positions, link: int, class_index: int, steps: int) -> float:
    """Return what a link gains, after its cost, by adding `steps` of bandwidth to a class's one-link LSP."""
    cost = steps * positions.step[class_index] * positions.cost[link]
    return change_in_revenue(positions, positions.spoken_for[link, class_index], steps) - cost


@kernel
def _movable_steps(positions: Positions, link: int, class_index: int, direction: int) -> int:
    """Return the steps of bandwidth that a link's one-link LSP of a class could give up or use.

    `direction` is FREE for giving up, and FILL for using.
    """
    aggregate = positions.spoken_for[link, class_index]
    if aggregate < 0:
        return 0
    if direction == FREE:
        return positions.idle_steps[link, class_index]
    return max(0, positions.useful_steps[link, class_index] - positions.held[aggregate])


@kernel
def repack(positions: Positions, link: int, amount: int, direction: int, fineness: int) -> float:
    """Plan the most gainful way for a link to take bandwidth from its one-link LSPs, or give it to them.

    With the `direction` FREE it takes at least `amount` > 0 units, and with FILL it gives at most that many.
    The steps are left in `positions.plan`, by class. Each greedy choice moves 1 ÷ `fineness` of what remains.
    Returns the link's change in revenue less cost, or -inf if the amount cannot be freed.
    """
    plan = positions.plan
    step_grains = positions.step_grains
    grain = positions.grain
    grains = amount
    if grain > 1:
        grains = (amount + grain - 1) // grain if direction == FREE else amount // grain

    # See which classes can move at all.
    movable_grains = 0
    movable_classes = 0
    last_movable = 0
    for class_index in range(len(plan)):
        plan[class_index] = 0
        steps = _movable_steps(positions, link, class_index, direction)
        if steps > 0 and (direction == FREE or step_grains[class_index] <= grains):
            movable_grains += steps * step_grains[class_index]
            movable_classes += 1
            last_movable = class_index
    if direction == FREE and movable_grains < grains:
        return -np.inf

    if movable_classes == 1:
        width = step_grains[last_movable]
        if direction == FREE:
            plan[last_movable] = (grains + width - 1) // width
        else:
            plan[last_movable] = min(grains, movable_grains) // width
    elif movable_classes > 1:
        rest = _plan_greedily(positions, link, grains, direction, fineness)
        if 0 < rest <= EXACT_GRAINS:
            _plan_exactly(positions, link, rest, direction)

    gain = 0.0
    for class_index in range(len(plan)):
        if plan[class_index]:
            gain += link_gain(positions, link, class_index, direction * plan[class_index])
    return gain


@kernel
def _plan_greedily(positions: Positions, link: int, rest: int, direction: int, fineness: int) -> int:
    """Greedily plan which of a link's one-link LSPs give up or take `rest` grains of bandwidth.

    It adds to `positions.plan` until at most EXACT_GRAINS remain, or nothing can move. A grain is
    `positions.grain` units. Returns the grains that remain, which is negative if more were freed than were
    needed.
    """
    plan = positions.plan
    step_grains = positions.step_grains
    while rest > EXACT_GRAINS:
        best_rate = -np.inf
        best_class = -1
        best_steps = 0
        for class_index in positions.class_order:
            planned = plan[class_index]
            width = step_grains[class_index]
            available = _movable_steps(positions, link, class_index, direction) - planned
            steps = min(available, max(1, rest // fineness // width))
            if steps > 0 and (direction == FREE or width <= rest):
                gain = link_gain(positions, link, class_index, direction * (planned + steps))
                gain -= link_gain(positions, link, class_index, direction * planned)
                rate = gain / min(steps * width, rest)
                if rate > best_rate:
                    best_rate = rate
                    best_class = class_index
                    best_steps = steps
        if best_class < 0:
            break

        if fineness == STEP_BY_STEP and positions.slope[positions.spoken_for[link, best_class]] > 0:
            # Every step of a straight curve but its last would win in the same way, so take them together.
            alike = _movable_steps(positions, link, best_class, direction) - plan[best_class] - 1
            best_steps = max(1, min(alike, (rest - EXACT_GRAINS) // step_grains[best_class]))
        plan[best_class] += best_steps
        rest -= best_steps * step_grains[best_class]
    return rest


@kernel
def _plan_exactly(positions: Positions, link: int, grains: int, direction: int) -> None:
    """Plan exactly which of a link's one-link LSPs give up or take a small amount of bandwidth.

    It adds to `positions.plan` the best steps that FREE at least `grains` × `positions.grain` units, or FILL
    at most that. This is dynamic programming over the classes. `best_gain[x]` is the best gain from moving x
    grains with the classes seen so far. Freeing more than is needed counts as freeing just enough.
    """
    plan = positions.plan
    best_gain = positions.knapsack_gain
    choice = positions.knapsack_choice
    best_gain[0] = 0.0
    for size in range(1, grains + 1):
        best_gain[size] = -np.inf

    for class_index in positions.class_order:
        for size in range(grains + 1):
            choice[class_index, size, _STEPS] = 0
        width = positions.step_grains[class_index]
        available = _movable_steps(positions, link, class_index, direction) - plan[class_index]
        if available <= 0:
            continue
        aggregate = positions.spoken_for[link, class_index]
        held = positions.held[aggregate] + direction * plan[class_index]
        present_revenue = revenue(positions, aggregate, held)
        step_cost = direction * positions.step[class_index] * positions.cost[link]

        # Starts are taken from the top down, so that this class never builds on its own choices.
        for start in range(grains - 1, -1, -1):
            gain_before = best_gain[start]
            if gain_before == -np.inf:
                continue
            end = start
            steps = 0
            while steps < available and end < grains:
                steps += 1
                end += width
                if end > grains and direction == FILL:
                    break
                end = min(end, grains)
                new_revenue = revenue(positions, aggregate, held + direction * steps)
                gain = gain_before + (new_revenue - present_revenue - steps * step_cost)
                if gain > best_gain[end]:
                    best_gain[end] = gain
                    choice[class_index, end, _STEPS] = steps
                    choice[class_index, end, _GRAINS_BEFORE] = start

    # Freeing must reach the whole amount, but filling may stop wherever it gains most.
    end = grains
    if direction == FILL:
        for size in range(grains):
            if best_gain[size] > best_gain[end]:
                end = size

    # Trace the choices back, from the last class to the first.
    for turn in range(len(plan) - 1, -1, -1):
        class_index = positions.class_order[turn]
        if choice[class_index, end, _STEPS]:
            plan[class_index] += choice[class_index, end, _STEPS]
            end = choice[class_index, end, _GRAINS_BEFORE]


@kernel
def share_equally(positions: Positions, link: int, direction: int) -> None:
    """Even out the bandwidth that a link plans to move among its one-link LSPs, where they earn alike.

    This changes `positions.plan`, and only for LSPs whose revenue curves are straight and equally steep.
    """
    plan = positions.plan
    has_changed = True
    while has_changed:
        has_changed = False
        for class_index in positions.class_order:
            if plan[class_index] and positions.slope[positions.spoken_for[link, class_index]] > 0:
                for other in positions.class_order:
                    steps = _steps_to_pass(positions, link, direction, class_index, other)
                    if steps > 0:
                        plan[class_index] -= steps
                        plan[other] += steps
                        has_changed = True


@kernel
def _steps_to_pass(positions: Positions, link: int, direction: int, class_index: int, other: int) -> int:
    """Return how many steps of bandwidth to shift between two classes in a link's plan, to even them out.

    The plan is for the link's direct (one-link) LSPs, and the steps pass from `class_index` to `other`. The
    answer is 0 or less if none should pass, as when the two do not earn alike.
    """
    plan = positions.plan
    ours = positions.spoken_for[link, class_index]
    theirs = positions.spoken_for[link, other]
    slope = positions.slope[ours]
    if theirs < 0 or abs(positions.slope[theirs] - slope) > _SAME_SLOPE * slope:
        return 0
    our_held = positions.held[ours] + direction * plan[class_index]
    their_held = positions.held[theirs] + direction * plan[other]

    # The aggregate that ends with more must be able to fill each step, so a part-empty last one is left out.
    gainer = theirs if direction == FILL else ours
    gainer_held = their_held if direction == FILL else our_held
    full_steps = int(revenue(positions, gainer, positions.last[gainer]) / slope * (1 + _ROUNDING))

    their_room = _movable_steps(positions, link, other, direction) - plan[other]
    most = min(plan[class_index], their_room, full_steps - gainer_held)
    return min(most, direction * (our_held - their_held) // 2)
