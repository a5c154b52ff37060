"""An owner of several agents."""

import numpy as np

from ..scenarios.topology import Floats, Ints
from .agent import Surroundings
from .holdings.holdings import Holdings
from .kernels.kernel import kernel
from .quotes import mark


class Owner:
    """Its agents all quote again when one of them trades, and none bids more than is left of its budget."""

    def __init__(self, name: str, numbers: Ints, holdings: Holdings, surroundings: Surroundings) -> None:
        self.name = name
        self.numbers = numbers
        self._holdings = holdings
        self._left = surroundings.left
        self._slots = holdings.quotes.slots(numbers)
        links, classes = holdings.topology.direct.shape
        self._kinds = np.append(holdings.topology.class_of, np.tile(np.arange(classes), links))[self._slots]

    @property
    def left(self) -> float:
        """A hair under the truth, so that rounding cannot take it past its budget."""
        return max(0.0, self._left(self.name) * (1 - 1e-12))

    def quote_again(self) -> None:
        quotes = self._holdings.quotes
        quotes.bid[self._slots] = self._holdings.positions.values.bid[self._slots]
        mark(quotes, self.numbers)

    def afforded(self, bid: float, kind: int) -> float:
        return afforded(bid, self.left, self._holdings.positions.lot.item(kind))

    def cap_bids(self) -> None:
        _cap(self._holdings.quotes.bid, self._slots, self._holdings.positions.lot[self._kinds], self.left)


@kernel
def afforded(bid: float, left: float, steps: int) -> float:
    """What stands of a bid for so many steps, with this much of a budget left.

    A budget cuts the quantity: a lot of several steps that costs too much waits for a smaller one. A single
    step cannot be cut, and is bid what is left.
    """
    if bid <= left:
        return bid
    return -np.inf if steps > 1 else left


@kernel
def cut_together(bids: Floats, payers: Ints, hops: int, funds: Floats) -> bool:
    """Each of a route's bids is within its owner's funds, but their sum may not be. If so they are cut alike.

    `payers` has each link's place in `funds`, or -1. Returns whether any bid was cut.
    """
    is_cut = False
    for hop in range(hops):
        payer = payers[hop]
        total = 0.0
        for other in range(hops if payer >= 0 else 0):
            total += bids[other] if payers[other] == payer else 0.0
        if payer >= 0 and total > funds[payer] * (1 + 1e-13):
            is_cut = True
            for other in range(hops):
                bids[other] *= funds[payer] / total if payers[other] == payer else 1.0
    return is_cut


@kernel
def _cap(bids: Floats, slots: Ints, steps: Ints, left: float) -> None:
    for place in range(len(slots)):
        bids[slots[place]] = afforded(bids[slots[place]], left, steps[place])
