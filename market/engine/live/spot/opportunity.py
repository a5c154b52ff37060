"""What a link expects to lose to later calls by selling a unit: its true cost on the spot market.

Each link is a Markov decision process of its own, after Dziong and Mason. Its state is its free bandwidth.
Calls arrive at the rates and with the offers that it has seen, and it takes those that offer more than they
displace. Policy iteration gives the value V of each state, in rent times holding times, and a unit costs the
step in V.
"""

import numpy as np

from .....agents.kernels.kernel import costing, kernel
from .....scenarios.topology import Floats, Ints
from .state import BINS, Spot

_DISCOUNT = 0.02
"""For each holding time. It makes the equations regular, and changes the steps in V very little."""


def work_by_link(spot: Spot) -> Floats:
    """The arithmetic of one round of `improve`. Its band is never wider than its table."""
    band = np.minimum(np.ceil(spot.width.max() / spot.grain), spot.total.shape[1])
    return spot.levels * (band**2 + len(spot.width)) + BINS * len(spot.width)


@costing(lambda spot, links, *others: others[-1] * work_by_link(spot)[links].sum())
@kernel
def improve(
    spot: Spot,
    links: Ints,
    seen: Floats,
    span: Floats,
    mix: Floats,
    capacity: Ints,
    cost: Floats,
    value: Floats,
    rounds: int,
) -> None:
    """Improve the `value` of each of these links, by the offers that it has `seen` over its `span` of time.

    `mix` has each class's share of the bandwidth that the link carries.
    """
    classes = len(spot.width)
    most = spot.total.shape[1]
    jump = np.zeros(classes, np.int64)
    offers = np.zeros((classes, BINS, 2))
    for link in links:
        grain = spot.grain[link]
        top = spot.levels[link]
        for kind in range(classes):
            width = spot.width[kind]
            jump[kind] = max(1, int(width / grain + 0.5))
            # A call that is not a whole number of grains counts as a share of one that is.
            share = width / (jump[kind] * grain)
            for which in range(BINS):
                time = seen[link, kind, which, 0]
                worth = seen[link, kind, which, 1]
                offers[kind, which, 0] = share * time / span[link]
                offers[kind, which, 1] = (worth / time - width * cost[link]) / share if time > 0 else 0.0
        band = min(jump.max(), most)
        matrix = np.empty((top + 1, 2 * band + 1))
        for _ in range(rounds):
            _evaluate(matrix, value[link], offers, jump, mix[link], capacity[link] // grain)


@kernel
def _evaluate(matrix: Floats, value: Floats, offers: Floats, jump: Ints, mix: Floats, size: int) -> None:
    """Replace `value` by that of the policy that is best against it. Row f of `matrix` is centred on f."""
    top = len(matrix) - 1
    band = matrix.shape[1] // 2
    reward = np.zeros(top + 1)
    matrix[:] = 0.0
    matrix[:, band] = _DISCOUNT
    for kind in range(len(jump)):
        step = jump[kind]
        which = BINS
        rate = 0.0
        gain = 0.0
        for free in range(top + 1):
            if free >= step:
                displaced = value[free] - value[free - step]
                while which > 0 and (
                    offers[kind, which - 1, 0] == 0 or offers[kind, which - 1, 1] > displaced
                ):
                    which -= 1
                    rate = rate + offers[kind, which, 0]
                    gain = gain + offers[kind, which, 0] * offers[kind, which, 1]
                while which < BINS and (offers[kind, which, 0] == 0 or offers[kind, which, 1] <= displaced):
                    rate = rate - offers[kind, which, 0]
                    gain = gain - offers[kind, which, 0] * offers[kind, which, 1]
                    which += 1
                if which < BINS:
                    reward[free] += gain
                    matrix[free, band] += rate
                    matrix[free, band - step] -= rate
            if free < top:
                leaving = mix[kind] * max(0, size - free) / step
                matrix[free, band] += leaving
                matrix[free, band + min(step, top - free)] -= leaving
    for free in range(top + 1):
        reach = min(band, top - free)
        for below in range(1, reach + 1):
            factor = matrix[free + below, band - below] / matrix[free, band]
            if factor:
                reward[free + below] -= factor * reward[free]
                for column in range(1, reach + 1):
                    matrix[free + below, band - below + column] -= factor * matrix[free, band + column]
    for free in range(top, -1, -1):
        for column in range(1, min(band, top - free) + 1):
            reward[free] -= matrix[free, band + column] * value[free + column]
        value[free] = reward[free] / matrix[free, band]
