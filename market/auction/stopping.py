"""Makes sure that an auction ends, whatever the agents and the mechanism do."""

from ..state.market_state import Floor


class Watch:
    """Counts one auction's rounds, and notices when its trades keep returning to the same allocation."""

    def __init__(self, floor: Floor) -> None:
        self._ledger, rules = floor.ledger, floor.scenario.market
        # By default, enough for every step that anyone wants to change hands many times over.
        wanted = min(sum(floor.holdings.curves.last.tolist()), sum(floor.topology.capacity.tolist()))
        self.last_round = floor.ledger.rounds + (
            10_000 + 20 * wanted if rules.max_rounds is None else rules.max_rounds
        )
        self._fingerprint = 0
        self._best_revenue = floor.ledger.revenue - floor.ledger.cost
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
