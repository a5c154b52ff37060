"""Sets up the minds of a run's agents, and tells them the news that comes from Python."""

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
from .strategy_state import DEALS, STATE, TIME_LEFT, CompiledStrategy, StrategyState

_MEMORY_COLUMNS = 4
_SHOUTS_AN_AGENT = 16
"""A pair of few agents needs no more memory than this for each, and a network has many such pairs."""
_NO_SIGHTS = np.zeros((0, 2, TIME_LEFT + 1))


class Population:
    """`groups` has each compiled strategy with the numbers of its agents. All others have the code 0."""

    def __init__(
        self,
        groups: Sequence[tuple[CompiledStrategy, Ints]],
        holdings: Holdings,
        streams: Ints,
        around: Surroundings,
    ) -> None:
        topology = holdings.topology
        values = holdings.positions.values
        first_link = len(topology.aggregates)
        links = len(topology.links)
        keys, pair = np.unique(np.append(topology.pair_keys, topology.link_pairs), return_inverse=True)
        code, reads_book, listens = np.zeros(len(pair), np.int64), *np.zeros((2, len(pair)), np.bool_)
        private = np.zeros((len(pair), STATE))
        rows = np.zeros(len(keys), np.int64)
        for strategy, numbers in groups:
            code[numbers] = code_of(strategy)
            reads_book[numbers] = strategy.reads_book
            listens[numbers] = strategy.listens
            np.maximum.at(rows, pair[numbers], strategy.remembers)
            for column, first in enumerate(strategy.first_state(partial(uniforms, streams, numbers))):
                private[numbers, column] = first
        listeners = np.flatnonzero(listens)
        listeners = listeners[np.argsort(pair[listeners], kind="stable")]
        self.state = StrategyState.of(
            code=code,
            reads_book=reads_book,
            private=private,
            streams=streams,
            ceiling=np.array([around.top_rate]),
            is_public=np.zeros(1, np.bool_),
            sight=np.zeros(TIME_LEFT + 1),
            first_link=first_link,
            lot=values.lot,
            value=values.bid,
            cost=values.ask,
            slot=np.append(np.arange(first_link), first_link + len(values.lot) * np.arange(links)),
            kind=np.append(topology.class_of, np.zeros(links, np.int64)),
            pair=ints(pair),
            listener_start=ints(np.searchsorted(pair[listeners], np.arange(len(keys) + 1))),
            listeners=ints(listeners),
            prices=np.full((len(keys), DEALS + 1), np.nan),
            last_prices=np.full((len(keys), DEALS + 1), np.nan),
            memory_start=(starts := _starts(np.minimum(rows, _SHOUTS_AN_AGENT * (1 + np.bincount(pair))))),
            memory=np.zeros((starts[-1], _MEMORY_COLUMNS)),
            tallies=np.zeros((len(keys), 3), np.int64),
        )
        self._around = around
        self.is_attentive = bool(listens.any() or reads_book.any())
        """Whether any of them has a use for news."""
        for strategy, numbers in groups:
            strategy.join(self.state, numbers, partial(self._price_lots, numbers, strategy.reads_book))

    def _price_lots(self, numbers: Ints, reads_book: bool, lots: Lots) -> tuple[Floats, Floats]:
        agents = numbers[lots.agent]
        sights = _NO_SIGHTS
        if reads_book and (board := self._around.board):
            # A link's lots follow one another, class by class.
            place = np.arange(len(agents))
            later = place - np.maximum.accumulate(np.where(np.diff(agents, prepend=-1) != 0, place, 0))
            kinds = later % len(self.state.lot) * (agents >= self.state.first_link)
            sights = board.sights(self.state.slot[agents] + kinds)
        value, cost = (np.ascontiguousarray(column, np.float64) for column in (lots.value, lots.cost))
        return price_lots(self.state, agents, np.ascontiguousarray(lots.size, np.int64), value, cost, sights)

    def open_session(self, ceiling: float) -> None:
        state = self.state
        state.ceiling[0] = ceiling
        state.last_prices[:] = state.prices
        state.prices[:] = np.nan

    def hear(self, shout: Shout, numbers: list[int]) -> None:
        """`numbers` has the agent that made a quote, or a trade's LSP agent and then its links."""
        if trade := shout.trade:
            prices = np.array([price / trade.bandwidth for price in (trade.price, *trade.link_prices)])
            sides = shout.side != "ask", shout.side != "bid"
            hear_trade(self.state, np.array(numbers, np.int64), prices, trade.kind == "buy", *sides)
        else:
            hear_quote(self.state, numbers[0], shout.side == "ask", shout.price / shout.bandwidth)


def _starts(counts: Ints) -> Ints:
    return ints(np.append(0, np.cumsum(counts)))
