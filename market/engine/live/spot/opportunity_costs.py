"""Works out what a link expects to lose to later calls by selling a unit: its true cost on the spot market.

Each link is a Markov decision process of its own, after Dziong and Mason. Its state is its free bandwidth.
Calls arrive at the rates and with the offers that the link has seen, and it takes those that offer more than
they displace. Policy iteration gives the value V of each state, in rent × holding times. A unit then costs
the difference in V between having it free and not.
"""

from typing import Any

import numpy as np

from .....agents.kernels.kernel import kernel, work_estimate
from .....scenarios.topology import Floats, Ints
from .state import HOLDING, OFFER_BINS, WORTH, SpotState

_DISCOUNT = 0.02
"""The rate, per holding time, at which a link discounts future earnings when it sets its spot prices.

It makes the equations for those earnings solvable, and barely changes the prices.
"""
_RATE, _RENT = range(2)
"""Indices of the two figures for each bin of a link's `demand`, which groups calls by what they would pay.

They are the calls' arrivals per holding time, and the mean rent that they would pay less the link's cost.
"""


def work_by_link(spot: SpotState) -> Floats:
    """Estimate the arithmetic operations in one round of policy iteration for each link's spot prices."""
    classes = len(spot.width)
    # The equations' band is as wide as the widest call, in levels, but never wider than the table.
    band = np.minimum(np.ceil(spot.width.max() / spot.grain), spot.levels.max() + 1)
    return spot.levels * (band**2 + classes) + OFFER_BINS * classes


def _work_of_improving(spot: SpotState, links: Ints, *other_arguments: Any) -> float:
    """Estimate the arithmetic operations that `improve_values` would do to revalue these links' bandwidth.

    It takes that function's arguments, of which the last is the number of rounds of policy iteration.
    """
    rounds = other_arguments[-1]
    return rounds * work_by_link(spot)[links].sum()


@work_estimate(_work_of_improving)
@kernel
def improve_values(
    spot: SpotState,
    links: Ints,
    offers: Floats,
    span: Floats,
    mix: Floats,
    capacity: Ints,
    cost: Floats,
    value: Floats,
    rounds: int,
) -> None:
    """Refine what some links expect to earn from future calls, for each amount of free bandwidth.

    The method is policy iteration. A link's spot prices follow from the differences between these values.

    Args:
        spot: The spot market.
        links: The indices of the links to work on.
        offers: The offers that each link remembers, laid out as `SpotState.offers` is.
        span: The length of time that each link's remembered offers cover.
        mix: Each class's share of the bandwidth that a link carries, by link and class.
        capacity: The units that each link offers in all.
        cost: Each link's own cost for a unit in use.
        value: The value V, by link and by level of free bandwidth. It is updated in place.
        rounds: How many rounds of policy iteration to do.
    """
    classes = len(spot.width)
    table_size = value.shape[1]
    call_levels = np.zeros(classes, np.int64)
    demand = np.zeros((classes, OFFER_BINS, 2))
    for link in links:
        grain = spot.grain[link]
        top = spot.levels[link]
        for class_index in range(classes):
            width = spot.width[class_index]
            call_levels[class_index] = max(1, int(width / grain + 0.5))
            # A call that is not a whole number of grains counts as a share of one that is.
            share = width / (call_levels[class_index] * grain)
            for offer_bin in range(OFFER_BINS):
                holding = offers[link, class_index, offer_bin, HOLDING]
                worth = offers[link, class_index, offer_bin, WORTH]
                demand[class_index, offer_bin, _RATE] = share * holding / span[link]
                if holding > 0:
                    demand[class_index, offer_bin, _RENT] = (worth / holding - width * cost[link]) / share
                else:
                    demand[class_index, offer_bin, _RENT] = 0.0

        band = min(call_levels.max(), table_size)
        matrix = np.empty((top + 1, 2 * band + 1))
        for _ in range(rounds):
            reward = _set_up_equations(
                matrix, value[link], demand, call_levels, mix[link], capacity[link] // grain
            )
            _solve_banded(matrix, reward, value[link])


@kernel
def _set_up_equations(
    matrix: Floats, value: Floats, demand: Floats, call_levels: Ints, mix: Floats, capacity_levels: int
) -> Floats:
    """Write the linear equations for a link's expected future earnings at each level of free bandwidth.

    This is one step of policy iteration. The link is taken to accept a call that would pay more than the
    earnings that it displaces, by the present estimate `value`. Row f of the banded `matrix` is the equation
    for f free levels, with the diagonal in its middle column. Returns the equations' right-hand side: the
    rate at which accepted calls bring in rent at each level.
    """
    top = len(matrix) - 1
    band = matrix.shape[1] // 2
    reward = np.zeros(top + 1)
    matrix[:] = 0.0
    matrix[:, band] = _DISCOUNT
    for class_index in range(len(call_levels)):
        jump = call_levels[class_index]
        # The bins from `lowest` up are accepted. Their sums are kept as that threshold moves with the level.
        lowest = OFFER_BINS
        accepted_rate = 0.0
        accepted_rent = 0.0
        for free in range(top + 1):
            # An accepted call takes the link down by `jump` levels.
            if free >= jump:
                displaced = value[free] - value[free - jump]
                while lowest > 0 and (
                    demand[class_index, lowest - 1, _RATE] == 0
                    or demand[class_index, lowest - 1, _RENT] > displaced
                ):
                    lowest -= 1
                    rate = demand[class_index, lowest, _RATE]
                    accepted_rate = accepted_rate + rate
                    accepted_rent = accepted_rent + rate * demand[class_index, lowest, _RENT]
                while lowest < OFFER_BINS and (
                    demand[class_index, lowest, _RATE] == 0 or demand[class_index, lowest, _RENT] <= displaced
                ):
                    rate = demand[class_index, lowest, _RATE]
                    accepted_rate = accepted_rate - rate
                    accepted_rent = accepted_rent - rate * demand[class_index, lowest, _RENT]
                    lowest += 1
                if lowest < OFFER_BINS:
                    reward[free] += accepted_rent
                    matrix[free, band] += accepted_rate
                    matrix[free, band - jump] -= accepted_rate

            # A call that ends takes the link up again. Each call in progress ends once in a holding time.
            if free < top:
                ending_rate = mix[class_index] * max(0, capacity_levels - free) / jump
                matrix[free, band] += ending_rate
                matrix[free, band + min(jump, top - free)] -= ending_rate
    return reward


@kernel
def _solve_banded(matrix: Floats, right_side: Floats, solution: Floats) -> None:
    """Solve banded linear equations by Gaussian elimination, overwriting all three arrays.

    Each row of `matrix` has its diagonal in the middle column. The diagonal dominates, so no row is swapped.
    """
    top = len(matrix) - 1
    band = matrix.shape[1] // 2
    for row in range(top + 1):
        reach = min(band, top - row)
        for below in range(1, reach + 1):
            factor = matrix[row + below, band - below] / matrix[row, band]
            if factor:
                right_side[row + below] -= factor * right_side[row]
                for column in range(1, reach + 1):
                    matrix[row + below, band - below + column] -= factor * matrix[row, band + column]

    for row in range(top, -1, -1):
        for column in range(1, min(band, top - row) + 1):
            right_side[row] -= matrix[row, band + column] * solution[row + column]
        solution[row] = right_side[row] / matrix[row, band]
