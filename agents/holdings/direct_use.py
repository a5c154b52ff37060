"""Works out how links would resize the direct (one-link) LSPs that they control, as after a trade.

A link frees what it sells from its direct LSPs, and gives them what it buys. It then keeps improving its own
use of its bandwidth until nothing gains. These kernels only answer what it would do: they try the moves out
on the arrays, and put everything back. The moves are made once they come back as part of a log event.
"""

from ...scenarios.topology import Ints
from ..kernels.kernel import kernel
from .positions import Positions, add_steps, change_in_revenue
from .repacking import COARSE, FILL, FREE, STEP_BY_STEP, link_gain, repack, share_equally

# The columns of `Positions.report`.
_LINK, _CLASS, _BANDWIDTH, _VALUE = range(4)


@kernel
def try_trade(positions: Positions, aggregate: int, route: Ints, bandwidth: int) -> tuple[float, int]:
    """Work out, but do not make, an aggregate's purchase of `bandwidth` on a route (a sale if negative).

    With an aggregate of -1 nothing is traded, and the links in `route` just share out their bandwidth anew
    among their direct (one-link) LSPs. Returns the change in the aggregate's revenue, and how many rows of
    `positions.report` now hold the links' changes to those LSPs.
    """
    steps = 0
    value = 0.0
    if aggregate >= 0:
        steps = bandwidth // positions.step[positions.class_of[aggregate]]
        value = change_in_revenue(positions, aggregate, steps)
        add_steps(positions, aggregate, steps)

    direction = FREE if bandwidth > 0 else FILL
    for link in route:
        positions.spare[link] -= bandwidth
        positions.is_touched[link] = positions.speaks[link]
        amount = direction * positions.spare[link]  # What a seller lacks, or what a buyer has spare.
        if bandwidth and amount > 0 and positions.speaks[link]:
            repack(positions, link, amount, direction, COARSE)
            share_equally(positions, link, direction)
            _try_plan(positions, link, direction)
    _settle(positions)

    # Put everything back.
    for link in route:
        positions.spare[link] += bandwidth
    if aggregate >= 0:
        positions.held[aggregate] -= steps
    return value, _report_and_undo(positions)


@kernel
def _try_plan(positions: Positions, link: int, direction: int) -> None:
    """Tentatively resize a link's direct (one-link) LSPs by the steps in `positions.plan`.

    `direction` is FILL to give them the steps, or FREE to take the steps away. The changes are recorded, so
    that they can be reported and undone.
    """
    for class_index in range(len(positions.plan)):
        steps = direction * positions.plan[class_index]
        if steps:
            aggregate = positions.spoken_for[link, class_index]
            positions.is_tried[link] = True
            positions.tried_steps[link, class_index] += steps
            positions.tried_value[link, class_index] += change_in_revenue(positions, aggregate, steps)
            positions.idle_steps[link, class_index] += steps
            positions.spare[link] -= steps * positions.step[class_index]
            add_steps(positions, aggregate, steps)


@kernel
def _settle(positions: Positions) -> None:
    """Let each link that a change affects share its bandwidth anew among its direct (one-link) LSPs.

    Every move marks the link in `is_touched` again, and its parallel links too, so this ends only when none
    can gain.
    """
    is_touched = positions.is_touched
    any_was_touched = True
    while any_was_touched:
        any_was_touched = False
        for link in positions.link_order:
            while is_touched[link]:
                is_touched[link] = False
                any_was_touched = True
                spare = positions.spare[link]
                if spare > 0 and repack(positions, link, spare, FILL, STEP_BY_STEP) > 0:
                    share_equally(positions, link, FILL)
                    _try_plan(positions, link, FILL)
                elif _plan_to_cut_losses(positions, link) or _plan_a_swap(positions, link):
                    _try_plan(positions, link, FREE)


@kernel
def _plan_to_cut_losses(positions: Positions, link: int) -> bool:
    """Plan to take from a link's direct (one-link) LSPs the idle bandwidth that earns less than it costs.

    The steps to take are left in `positions.plan`, by class. Returns whether there are any.
    """
    if positions.cost[link] == 0:
        return False
    plan = positions.plan
    found = False
    for class_index in range(len(plan)):
        aggregate = positions.spoken_for[link, class_index]
        plan[class_index] = 0
        if aggregate >= 0:
            excess = positions.held[aggregate] - positions.useful_steps[link, class_index]
            steps = min(positions.idle_steps[link, class_index], excess)
            if steps > 0 and link_gain(positions, link, class_index, -steps) > 0:
                plan[class_index] = steps
                found = True
    return found


@kernel
def _plan_a_swap(positions: Positions, link: int) -> bool:
    """Plan to move a lot to one of a link's direct (one-link) LSPs that gains more than the others lose.

    Returns whether there is such a move. `positions.plan` then has the steps to take from each class's LSP,
    so the steps that are gained are negative.
    """
    plan = positions.plan
    if len(plan) < 2:
        return False
    spare = positions.spare[link]
    for turn in range(len(plan)):
        class_index = positions.class_order[turn]
        if positions.spoken_for[link, class_index] < 0:
            continue
        lot = positions.lot[class_index]
        width = lot * positions.step[class_index]
        worth = link_gain(positions, link, class_index, lot)
        least_gain = positions.min_profit * width
        if worth <= least_gain or width <= spare:
            continue
        gain_of_freeing = repack(positions, link, width - spare, FREE, COARSE)
        if worth + gain_of_freeing <= least_gain:
            continue

        # The plan may free steps from the very LSP that is to gain the lot, so value its net moves.
        plan[class_index] -= lot
        net_gain = 0.0
        for other in range(len(plan)):
            if plan[other]:
                net_gain += link_gain(positions, link, other, -plan[other])
        if net_gain > least_gain:
            return True
    return False


@kernel
def _report_and_undo(positions: Positions) -> int:
    """List the tentative changes to direct (one-link) LSPs in `positions.report`, and undo them.

    Returns how many changes there are.
    """
    tried_steps = positions.tried_steps
    tried_value = positions.tried_value
    report = positions.report
    rows = 0
    for link in range(tried_steps.shape[0]):
        if not positions.is_tried[link]:
            continue
        positions.is_tried[link] = False
        for class_index in range(tried_steps.shape[1]):
            steps = tried_steps[link, class_index]
            if steps or tried_value[link, class_index]:
                bandwidth = steps * positions.step[class_index]
                report[rows, _LINK] = link
                report[rows, _CLASS] = class_index
                report[rows, _BANDWIDTH] = bandwidth
                report[rows, _VALUE] = tried_value[link, class_index]
                rows += 1

                tried_steps[link, class_index] = 0
                tried_value[link, class_index] = 0.0
                positions.idle_steps[link, class_index] -= steps
                positions.spare[link] += bandwidth
                positions.held[positions.spoken_for[link, class_index]] -= steps
    return rows
