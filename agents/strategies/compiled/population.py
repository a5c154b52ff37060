"""Sets up the state of a run's compiled strategies, and tells them of quotes and trades made in Python."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ....scenarios.topology import Floats, Ints, ints
from ...agent import Surroundings
from ...arithmetic.random_streams import uniforms
from ...group import Lots
from ...holdings.holdings import Holdings
from ...tape import Shout
from .dispatch import code_of, hear_quote, hear_trade, price_lots
from .gd import COUNT_COLUMNS, MEMORY_COLUMNS
from .strategy_state import PRICE_COLUMNS, PRIVATE_COLUMNS, SIGHT_ITEMS, CompiledStrategy, StrategyState

_SHOUTS_PER_AGENT = 16
"""`gd` remembers at most this many quotes and trades per agent of a node pair, plus this many more.

A pair with few agents needs no more, and a network has many such pairs.
"""
_NO_SIGHTS = np.zeros((0, 2, SIGHT_ITEMS))
"""The empty array that tells `price_lots` that agents are shown no order book."""


class Population:
    """All the agents of a run whose strategies are compiled. It owns their `StrategyState`.

    Args:
        groups: Each compiled strategy, with the numbers of the agents that follow it.
        holdings: Every agent's position and true values.
        streams: The state of each agent's random stream, by number.
        surroundings: The state of the market that all agents share.
    """

    def __init__(
        self,
        groups: Sequence[tuple[CompiledStrategy, Ints]],
        holdings: Holdings,
        streams: Ints,
        surroundings: Surroundings,
    ) -> None:
        self._surroundings = surroundings
        self.state = _build_state(groups, holdings, streams, surroundings.top_rate)
        """The arrays that the strategies' kernels read and write."""
        self.uses_shouts = bool(len(self.state.listeners) or self.state.reads_book.any())
        """Whether any compiled strategy needs to be told of public quotes and trades."""
        for strategy, numbers in groups:
            strategy.join(self.state, numbers, partial(self._price_lots, numbers, strategy.reads_book))

    def _price_lots(self, numbers: Ints, reads_book: bool, lots: Lots) -> tuple[Floats, Floats]:
        """Return a compiled strategy's bids and asks for some lots.

        `numbers` has the index among all agents of each agent that follows the strategy.
        """
        agents = numbers[lots.agent]
        board = self._surroundings.board
        sights = board.sights(self._slots_of(agents)) if reads_book and board else _NO_SIGHTS
        size = np.ascontiguousarray(lots.size, np.int64)
        value = np.ascontiguousarray(lots.value, np.float64)
        cost = np.ascontiguousarray(lots.cost, np.float64)
        return price_lots(self.state, agents, size, value, cost, sights)

    def _slots_of(self, agents: Ints) -> Ints:
        """Return each lot's index in the arrays of `Quotes`, given the agent that each lot belongs to.

        A link's lots must come together, in the order of the traffic classes.
        """
        rows = np.arange(len(agents))
        starts_agent = np.diff(agents, prepend=-1) != 0
        agents_first_row = np.maximum.accumulate(np.where(starts_agent, rows, 0))
        class_index = (rows - agents_first_row) % len(self.state.lot)
        return self.state.slot[agents] + np.where(agents >= self.state.first_link, class_index, 0)

    def open_session(self) -> None:
        """Begin a session. The statistics of trade prices so far become the last session's."""
        state = self.state
        state.last_prices[:] = state.prices
        state.prices[:] = np.nan

    def note_auction(self, is_sealed: bool) -> None:
        """Take note of whether the present auction `is_sealed`, so that no agent will quote again in it."""
        self.state.can_requote[0] = not is_sealed

    def hear(self, shout: Shout, numbers: list[int]) -> None:
        """Tell the compiled strategies of a public quote or a trade.

        `numbers` has the agent that made a quote, or a trade's LSP agent and then its links.
        """
        trade = shout.trade
        if trade:
            unit_prices = np.array([price / trade.bandwidth for price in (trade.price, *trade.link_prices)])
            lsps_buy = trade.kind == "buy"
            # A trade from sealed quotes has no side, and counts as made by both.
            by_bid = shout.side != "ask"
            by_ask = shout.side != "bid"
            hear_trade(self.state, np.array(numbers, np.int64), unit_prices, lsps_buy, by_bid, by_ask)
        else:
            hear_quote(self.state, numbers[0], shout.side == "ask", shout.price / shout.bandwidth)


def _build_state(
    groups: Sequence[tuple[CompiledStrategy, Ints]], holdings: Holdings, streams: Ints, ceiling: float
) -> StrategyState:
    """Build the state with which the compiled strategies start a run."""
    topology = holdings.topology
    values = holdings.positions.values
    first_link = len(topology.aggregates)
    links = len(topology.links)
    agents = first_link + links
    pair_keys, pair = np.unique(np.append(topology.pair_keys, topology.link_pairs), return_inverse=True)
    pairs = len(pair_keys)

    code = np.zeros(agents, np.int64)
    reads_book = np.zeros(agents, np.bool_)
    listens = np.zeros(agents, np.bool_)
    private = np.zeros((agents, PRIVATE_COLUMNS))
    memory_rows = np.zeros(pairs, np.int64)
    for strategy, numbers in groups:
        code[numbers] = code_of(strategy)
        reads_book[numbers] = strategy.reads_book
        listens[numbers] = strategy.listens
        np.maximum.at(memory_rows, pair[numbers], strategy.remembers)
        draw = partial(uniforms, streams, numbers)
        for column, first_values in enumerate(strategy.first_state(draw)):
            private[numbers, column] = first_values

    listeners = np.flatnonzero(listens)
    listeners = listeners[np.argsort(pair[listeners], kind="stable")]
    memory_rows = np.minimum(memory_rows, _SHOUTS_PER_AGENT * (1 + np.bincount(pair)))
    memory_start = ints(np.append(0, np.cumsum(memory_rows)))

    return StrategyState.of(
        code=code,
        reads_book=reads_book,
        private=private,
        streams=streams,
        ceiling=np.array([ceiling]),
        is_public=np.zeros(1, np.bool_),
        can_requote=np.zeros(1, np.bool_),
        sight=np.zeros(SIGHT_ITEMS),
        first_link=first_link,
        lot=values.lot,
        value=values.bid,
        cost=values.ask,
        link_cost=holdings.positions.cost,
        slot=np.append(np.arange(first_link), first_link + len(values.lot) * np.arange(links)),
        class_index=np.append(topology.class_of, np.zeros(links, np.int64)),
        pair=ints(pair),
        listener_start=ints(np.searchsorted(pair[listeners], np.arange(pairs + 1))),
        listeners=ints(listeners),
        prices=np.full((pairs, PRICE_COLUMNS), np.nan),
        last_prices=np.full((pairs, PRICE_COLUMNS), np.nan),
        memory_start=memory_start,
        memory=np.zeros((memory_start[-1], MEMORY_COLUMNS)),
        memory_counts=np.zeros((pairs, COUNT_COLUMNS), np.int64),
    )
