"""An owner of several agents."""

import numpy as np

from ..scenarios.topology import Floats, Ints
from .agent import Surroundings
from .holdings.holdings import Holdings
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

    def afforded(self, bids: Floats, kinds: Ints | int) -> Floats:
        """What stands of these bids, for lots of these classes.

        A budget cuts the quantity: a lot of several steps that costs too much waits for a smaller one. A
        single step cannot be cut, and is bid what is left.
        """
        left = self.left
        return np.where(bids <= left, bids, np.where(self._holdings.positions.lot[kinds] > 1, -np.inf, left))

    def cap_bids(self) -> None:
        bid = self._holdings.quotes.bid
        bid[self._slots] = self.afforded(bid[self._slots], self._kinds)
