"""Makes sure that an auction ends, whatever the agents and the mechanism do."""

from ..state.market_state import MarketState

_BASE_ROUNDS = 10_000
"""The default limit on an auction's rounds starts from this many, so that small markets have time to haggle.
The limit is only a last resort, so it is set far above what an auction needs."""
_ROUNDS_PER_STEP = 20
"""The default limit on an auction's rounds grows by this many for each step of bandwidth that the aggregates
want, counting no more steps than the links have units of capacity."""

_ROUNDING = 1e-12
"""A rise of less than this share of the revenue may be rounding error, and does not count as progress."""
_FREE_VISITS = 2
"""Trades count as a cycle, which ends the auction, once they reach one allocation more often than the
auction's `patience` plus this. So even with a patience of 0, a trade can be undone and made again."""


class StoppingRule:
    """Limits one auction's rounds, and notices when its trades keep returning to the same allocation."""

    def __init__(self, state: MarketState) -> None:
        self._ledger = state.ledger
        max_rounds = state.scenario.market.max_rounds
        if max_rounds is None:
            steps_wanted = sum(state.holdings.curves.last.tolist())
            total_capacity = sum(state.topology.capacity.tolist())
            max_rounds = _BASE_ROUNDS + _ROUNDS_PER_STEP * min(steps_wanted, total_capacity)
        self.last_round = state.ledger.rounds + max_rounds
        """The number of the last round that the auction may hold, counted from the start of the run."""

        self._allocation_hash = 0
        """A hash of the present allocation: the sum over LSPs of their hashes times their net purchases."""
        self._best_net_revenue = state.ledger.revenue - state.ledger.cost
        """The highest revenue less cost that the auction has reached."""
        self._visits: dict[int, int] = {}
        """How often each allocation has been reached since the best net revenue last rose, by its hash."""

    def note_trade(self, lsp: tuple[int, ...], change: int, patience: int) -> bool:
        """Count the allocation that a trade has led to, and return whether the trades are in a cycle.

        `lsp` has the numbers of the trade's aggregate and links, and `change` is the bandwidth that the LSP
        gained. Agents that make no loss always raise the net revenue, and so never cycle.
        """
        self._allocation_hash += change * hash(lsp)

        net_revenue = self._ledger.revenue - self._ledger.cost
        if net_revenue > self._best_net_revenue + _ROUNDING * self._ledger.revenue:
            self._best_net_revenue = net_revenue
            self._visits.clear()

        visits = self._visits.get(self._allocation_hash, 0) + 1
        self._visits[self._allocation_hash] = visits
        return visits > patience + _FREE_VISITS
