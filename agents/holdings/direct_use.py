"""What links would do with the direct LSPs that they speak for.

These kernels only answer that question: they try the moves out on the arrays, and put everything back.
"""

from ...scenarios.topology import Ints
from ..kernels.kernel import kernel
from .positions import Positions, change_in_revenue, hold
from .repacking import FILL, FREE, QUOTING, STEP_BY_STEP, gain, repack, share_equally


@kernel
def work_out(positions: Positions, aggregate: int, route: Ints, bandwidth: int) -> tuple[float, int]:
    """What follows if the aggregate buys `bandwidth` on a route, or sells if it is negative.

    With an aggregate of -1 nothing is traded, and the links in `route` just look to their direct LSPs.
    Returns the change in the aggregate's revenue, and how many rows of `positions.report` tell of the links.
    """
    steps = 0
    value = 0.0
    way = FREE if bandwidth > 0 else FILL
    if aggregate >= 0:
        steps = bandwidth // positions.step[positions.class_of[aggregate]]
        value = change_in_revenue(positions, aggregate, steps)
        hold(positions, aggregate, steps)
    for link in route:
        positions.spare[link] -= bandwidth
        positions.touched[link] = positions.speaks[link]
        if bandwidth and way * positions.spare[link] > 0 and positions.speaks[link]:
            repack(positions, link, way * positions.spare[link], way, QUOTING)
            share_equally(positions, link, way)
            _try_plan(positions, link, way)
    _settle(positions)
    for link in route:
        positions.spare[link] += bandwidth
    if aggregate >= 0:
        positions.held[aggregate] -= steps
    return value, _report_and_undo(positions)


@kernel
def _try_plan(positions: Positions, link: int, sign: int) -> None:
    for kind in range(len(positions.plan)):
        steps = sign * positions.plan[kind]
        if steps:
            aggregate = positions.client[link, kind]
            positions.tried[link] = True
            positions.moved[link, kind] += steps
            positions.moved_value[link, kind] += change_in_revenue(positions, aggregate, steps)
            positions.movable[link, kind] += steps
            positions.spare[link] -= steps * positions.step[kind]
            hold(positions, aggregate, steps)


@kernel
def _settle(positions: Positions) -> None:
    """Let each touched link put its bandwidth to the best direct use."""
    touched = positions.touched
    again = True
    while again:
        again = False
        for link in positions.link_order:
            while touched[link]:
                touched[link] = False
                again = True
                spare = positions.spare[link]
                if spare > 0 and repack(positions, link, spare, FILL, STEP_BY_STEP) > 0:
                    share_equally(positions, link, FILL)
                    _try_plan(positions, link, FILL)
                elif _find_losses(positions, link) or _find_exchange(positions, link):
                    _try_plan(positions, link, FREE)


@kernel
def _find_losses(positions: Positions, link: int) -> bool:
    """Plan to take back the steps that earn a direct LSP less than they cost the link."""
    plan = positions.plan
    found = False
    for kind in range(len(plan) if positions.cost[link] else 0):
        aggregate = positions.client[link, kind]
        plan[kind] = 0
        if aggregate >= 0:
            steps = min(
                positions.movable[link, kind], positions.held[aggregate] - positions.sated[link, kind]
            )
            if steps > 0 and gain(positions, link, kind, -steps) > 0:
                plan[kind] = steps
                found = True
    return found


@kernel
def _find_exchange(positions: Positions, link: int) -> bool:
    """Plan to move a lot to a direct LSP that gains more from it than the link's other direct LSPs lose."""
    plan = positions.plan
    spare = positions.spare[link]
    for turn in range(len(plan) if len(plan) > 1 else 0):
        kind = positions.class_order[turn]
        if positions.client[link, kind] < 0:
            continue
        lot = positions.lot[kind]
        width = lot * positions.step[kind]
        worth = gain(positions, link, kind, lot)
        least = positions.min_profit * width
        if (
            worth <= least
            or width <= spare
            or worth + repack(positions, link, width - spare, FREE, QUOTING) <= least
        ):
            continue
        plan[kind] -= lot
        total = 0.0
        for other in range(len(plan)):
            if plan[other]:
                total += gain(positions, link, other, -plan[other])
        if total > least:
            return True
    return False


@kernel
def _report_and_undo(positions: Positions) -> int:
    rows = 0
    moved = positions.moved
    moved_value = positions.moved_value
    report = positions.report
    for link in range(moved.shape[0]):
        for kind in range(moved.shape[1] if positions.tried[link] else 0):
            steps = moved[link, kind]
            if steps or moved_value[link, kind]:
                bandwidth = steps * positions.step[kind]
                report[rows, 0] = link
                report[rows, 1] = kind
                report[rows, 2], report[rows, 3] = bandwidth, moved_value[link, kind]
                rows += 1
                moved[link, kind] = moved_value[link, kind] = 0
                positions.movable[link, kind] -= steps
                positions.spare[link] += bandwidth
                positions.held[positions.client[link, kind]] -= steps
        positions.tried[link] = False
    return rows
