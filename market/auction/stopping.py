"""Makes sure that an auction ends, whatever the agents and the mechanism do."""

from ..state.market_state import MarketState


class Watch:
    """Counts one auction's rounds, and notices when its trades keep returning to the same allocation."""

    def __init__(self, state: MarketState) -> None:
        self._ledger = state.ledger
        rules = state.scenario.market
        # By default, enough for every step that anyone wants to change hands many times over.
        wanted = min(sum(state.holdings.curves.last.tolist()), sum(state.topology.capacity.tolist()))
        self.last_round = state.ledger.rounds + (
            10_000 + 20 * wanted if rules.max_rounds is None else rules.max_rounds
        )
        self._fingerprint = 0
        self._best_revenue = state.ledger.revenue - state.ledger.cost
        self._visits: dict[int, int] = {}

    def in_a_cycle(self, lsp: tuple[int, ...], change: int, patience: int) -> bool:
        """Call after each trade. Agents that make no loss always raise revenue, and so never cycle."""
        self._fingerprint += change * hash(lsp)
        if (
            gain := self._ledger.revenue - self._ledger.cost
        ) > self._best_revenue + 1e-12 * self._ledger.revenue:
            self._best_revenue = gain
            self._visits.clear()
        self._visits[self._fingerprint] = self._visits.get(self._fingerprint, 0) + 1
        return self._visits[self._fingerprint] > patience + 2
