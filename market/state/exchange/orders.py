"""How much each agent offers on an exchange, where a quote is a rate and a trade may take part of it.

An order is a lot, or less if the agent has or wants less. Its worth is scaled up to that of a whole lot, so
that strategies quote as they do anywhere.
"""

import numpy as np

from ....agents.holdings.moves import sum_of
from ....agents.holdings.positions import Positions, change_in_revenue
from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID
from ....scenarios.topology import Ints

_ROUNDING = 1e-9


@kernel
def size_lsp_orders(positions: Positions, aggregate: int, most: int, limit: int, sizes: Ints) -> None:
    """Its orders are for up to `most` steps, and it bids to hold no more than `limit`."""
    kind = positions.class_of[aggregate]
    held = positions.held[aggregate]
    lot = positions.lot[kind]
    values = positions.values
    wanted = min(lot, most, positions.last[aggregate] - held, limit - held)
    more = _safe_steps(positions, aggregate, max(1, wanted))
    less = -_safe_steps(positions, aggregate, -min(lot, most, held)) if positions.resale else 0
    sizes[BID, aggregate] = more * positions.step[kind] if held < limit else 0
    sizes[ASK, aggregate] = less * positions.step[kind]
    if lot > 1:
        values.bid[aggregate] = max(0.0, change_in_revenue(positions, aggregate, more)) * (lot / more)
        lost = max(0.0, -change_in_revenue(positions, aggregate, -less))
        values.ask[aggregate] = lost * (lot / less) if less else np.inf


@kernel
def _safe_steps(positions: Positions, aggregate: int, steps: int) -> int:
    """So many more, or fewer; but only one if some part of them would make a loss at their mean worth."""
    way = 1 if steps > 0 else -1
    if abs(steps) > 1 and positions.slope[aggregate] == 0:
        mean = change_in_revenue(positions, aggregate, steps) / abs(steps)
        for part in range(1, abs(steps)):
            if change_in_revenue(positions, aggregate, way * part) < part * (mean - _ROUNDING * abs(mean)):
                return way
    return steps


@kernel
def size_link_orders(positions: Positions, link: int, sold: int, unsold: int, sizes: Ints) -> None:
    """It can buy back what it has `sold`, and sell what it still offers."""
    values = positions.values
    classes = len(positions.lot)
    start = positions.cost_start[link]
    end = positions.cost_start[link + 1]
    for kind in range(classes):
        slot = len(positions.held) + link * classes + kind
        lot = values.lot[kind]
        step = positions.step[kind]
        back = sizes[BID, slot] = min(lot, sold - sold % step) if positions.resale else 0
        more = sizes[ASK, slot] = min(lot, unsold - unsold % step)
        if start < end and back:
            values.bid[slot] = sum_of(positions.unit_costs, start + sold - back, start + sold) * (lot / back)
        if start < end and more:
            values.ask[slot] = sum_of(positions.unit_costs, start + sold, start + sold + more) * (lot / more)
        elif more:
            values.ask[slot] = lot * positions.cost[link]
