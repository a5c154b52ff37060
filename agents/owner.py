"""An owner of several agents, and the rules that keep their bids within its budget."""

import numpy as np

from ..scenarios.topology import Floats, Ints
from .agent import Surroundings
from .holdings.holdings import Holdings
from .kernels.kernel import kernel
from .quotes import mark

_BUDGET_MARGIN = 1e-12
"""The share of a remaining budget that is held back, so that rounding in payments cannot overspend it."""
_SUM_ROUNDING = 1e-13
"""The share by which a sum of bids may exceed an owner's funds through rounding, without being cut.

It is less than _BUDGET_MARGIN, so the budget still holds.
"""


class Owner:
    """A party that owns several agents, and may have one budget for them all.

    All its agents quote again when one of them trades, and none bids more than is left of the budget.
    """

    def __init__(self, name: str, numbers: Ints, holdings: Holdings, surroundings: Surroundings) -> None:
        self.name = name
        self.numbers = numbers
        """The indices of the owner's agents among all agents, in rising order."""
        self._holdings = holdings
        self._budget_left = surroundings.left
        self._slots = holdings.quotes.slots(numbers)
        """The indices of the owner's agents' quotes in `Quotes.bid`."""
        links, classes = holdings.topology.direct.shape
        class_of_slot = np.append(holdings.topology.class_of, np.tile(np.arange(classes), links))
        self._classes = class_of_slot[self._slots]
        """The index of the traffic class of each of the owner's quotes, in the order of `_slots`."""

    @property
    def left(self) -> float:
        """What the owner may still bid: just under the rest of its budget, or inf if it has no budget."""
        return max(0.0, self._budget_left(self.name) * (1 - _BUDGET_MARGIN))

    def quote_again(self) -> None:
        """Reset the owner's bids to true values, undoing any cap, and have all its agents quote again."""
        quotes = self._holdings.quotes
        quotes.bid[self._slots] = self._holdings.positions.values.bid[self._slots]
        mark(quotes, self.numbers)

    def affordable(self, bid: float, class_index: int) -> float:
        """Return what the budget allows of a bid for a lot of one class, or -inf if it allows no bid."""
        return affordable_bid(bid, self.left, self._holdings.positions.lot.item(class_index))

    def cap_bids(self) -> None:
        """Cut each posted bid of the owner's agents to what the budget allows."""
        steps = self._holdings.positions.lot[self._classes]
        _cap_bids(self._holdings.quotes.bid, self._slots, steps, self.left)


@kernel
def affordable_bid(bid: float, left: float, steps: int) -> float:
    """Return a bid for a lot of `steps` steps of bandwidth, limited by the money that is `left`.

    A budget cuts the quantity: a lot of several steps that costs too much gets no bid (-inf), and waits for a
    smaller lot. A single step cannot be cut, and is bid what is left.
    """
    if bid <= left:
        return bid
    return -np.inf if steps > 1 else left


@kernel
def cut_bids_to_funds(bids: Floats, payers: Ints, hops: int, funds: Floats) -> bool:
    """Scale down the bids of a route's links where one owner's bids add up to more than its funds.

    The route has `hops` links. `payers` gives the index of each link's owner in `funds`, or -1 if the link
    has no budget. Returns whether any bid was cut.
    """
    is_cut = False
    for hop in range(hops):
        payer = payers[hop]
        if payer < 0:
            continue
        total = 0.0
        for other in range(hops):
            if payers[other] == payer:
                total += bids[other]
        if total > funds[payer] * (1 + _SUM_ROUNDING):
            is_cut = True
            for other in range(hops):
                if payers[other] == payer:
                    bids[other] *= funds[payer] / total
    return is_cut


@kernel
def _cap_bids(bids: Floats, slots: Ints, steps: Ints, left: float) -> None:
    for place in range(len(slots)):
        slot = slots[place]
        bids[slot] = affordable_bid(bids[slot], left, steps[place])
