"""Sizes agents' orders on an exchange, where a quote is a price per unit and a trade may take a part of it.

An order is for a lot, or for less if the agent has or wants less. Its true worth is scaled up to that of a
whole lot, so that strategies quote as they do under any other mechanism.
"""

import numpy as np

from ....agents.holdings.moves import sum_of
from ....agents.holdings.positions import Positions, change_in_revenue
from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID
from ....scenarios.topology import Ints

_ROUNDING = 1e-9
"""The tolerance for rounding in the check that a partly filled order makes no loss. A part that is worth less
than its price by at most this share of that price is not a loss."""


@kernel
def size_lsp_orders(positions: Positions, aggregate: int, most_steps: int, limit: int, sizes: Ints) -> None:
    """Write into `sizes` the bandwidth that an LSP agent would now buy, and sell, in one order.

    If a lot has several steps, the agent's true values for a lot are set to what those orders are worth,
    scaled up to a whole lot.

    An order is for up to `most_steps` steps, and the agent bids to hold no more than `limit` steps in all.
    """
    class_index = positions.class_of[aggregate]
    held = positions.held[aggregate]
    lot_steps = positions.lot[class_index]
    values = positions.values

    wanted = min(lot_steps, most_steps, positions.last[aggregate] - held, limit - held)
    to_buy = _safe_steps(positions, aggregate, max(1, wanted))
    to_sell = 0
    if positions.resale:
        to_sell = -_safe_steps(positions, aggregate, -min(lot_steps, most_steps, held))
    sizes[BID, aggregate] = to_buy * positions.step[class_index] if held < limit else 0
    sizes[ASK, aggregate] = to_sell * positions.step[class_index]

    if lot_steps > 1:
        gained = max(0.0, change_in_revenue(positions, aggregate, to_buy))
        lost = max(0.0, -change_in_revenue(positions, aggregate, -to_sell))
        values.bid[aggregate] = gained * (lot_steps / to_buy)
        values.ask[aggregate] = lost * (lot_steps / to_sell) if to_sell else np.inf


@kernel
def _safe_steps(positions: Positions, aggregate: int, steps: int) -> int:
    """Return a safe size for an aggregate's order: `steps` of bandwidth, or one if a part fill could lose.

    An order is priced at the mean worth of its steps. Negative steps are an order to sell.
    """
    sign = 1 if steps > 0 else -1
    if abs(steps) > 1 and positions.slope[aggregate] == 0:
        mean = change_in_revenue(positions, aggregate, steps) / abs(steps)
        for part in range(1, abs(steps)):
            if change_in_revenue(positions, aggregate, sign * part) < part * (mean - _ROUNDING * abs(mean)):
                return sign
    return steps


@kernel
def size_link_orders(positions: Positions, link: int, sold: int, unsold: int, sizes: Ints) -> None:
    """Write into `sizes` the bandwidth that a link would now buy back, and sell, in one order of each class.

    The link's true values for a lot are set to what those orders are worth, scaled up to a whole lot.

    The link can buy back the units that it has `sold`, and sell the `unsold` ones that it still offers.
    """
    values = positions.values
    classes = len(positions.lot)
    has_unit_costs = positions.cost_start[link] < positions.cost_start[link + 1]
    next_unit = positions.cost_start[link] + sold
    for class_index in range(classes):
        slot = len(positions.held) + link * classes + class_index
        lot = values.lot[class_index]
        step = positions.step[class_index]
        to_buy = min(lot, sold - sold % step) if positions.resale else 0
        to_sell = min(lot, unsold - unsold % step)
        sizes[BID, slot] = to_buy
        sizes[ASK, slot] = to_sell

        if has_unit_costs:
            if to_buy:
                saved = sum_of(positions.unit_costs, next_unit - to_buy, next_unit)
                values.bid[slot] = saved * (lot / to_buy)
            if to_sell:
                spent = sum_of(positions.unit_costs, next_unit, next_unit + to_sell)
                values.ask[slot] = spent * (lot / to_sell)
        elif to_sell:
            values.ask[slot] = lot * positions.cost[link]
