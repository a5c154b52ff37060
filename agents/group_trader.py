"""Calls one `GroupStrategy` for all the link and LSP agents that follow it, and checks its answers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..scenarios.aggregates import Aggregate
from ..scenarios.links import Link
from ..scenarios.population import stream_name
from ..scenarios.streams import derive_seed
from ..scenarios.topology import Floats, Ints, ints
from .agent import Surroundings
from .arithmetic.random_streams import uniforms
from .arithmetic.spans import spans
from .faults import AgentError, blame
from .group import Group, Lots
from .holdings import group_lots
from .holdings.holdings import Holdings
from .lsp import most_valuable_first, sort_by_worth
from .strategies.strategy import GroupStrategy
from .trader import PRICE_LIMIT


class GroupTrader:
    """The agents that follow one `GroupStrategy`. They hold and trade as `LinkAgent` and `LspAgent` describe.

    An agent's *number* is its index among all agents, and its *place* is its index in this group.

    Args:
        numbers: The numbers of the group's agents, in rising order.
        place_of: Each agent's place in its own group, by number. All groups share this array, and each fills
            in its own agents.
        streams: The state of each agent's random stream, by number. It is shared and filled in likewise.
        holdings: Every agent's position and true values.
        strategy: The strategy that quotes for the group.
        surroundings: The state of the market that all agents share.
    """

    def __init__(
        self,
        numbers: Ints,
        place_of: Ints,
        streams: Ints,
        holdings: Holdings,
        strategy: GroupStrategy,
        surroundings: Surroundings,
    ) -> None:
        self.numbers = numbers
        """The index among all agents of each agent in this group, in rising order."""
        self.strategy = strategy
        self._holdings = holdings
        self._streams = streams
        self._place_of = place_of
        place_of[numbers] = np.arange(len(numbers))

        topology = holdings.topology
        first_link = len(topology.aggregates)
        self._link_places: Ints = np.flatnonzero(numbers >= first_link)
        self.links: Ints = numbers[self._link_places] - first_link
        """The indices of the group's links among the topology's links."""
        aggregates = [topology.aggregates[number] for number in numbers[numbers < first_link].tolist()]
        links = [topology.links[index] for index in self.links.tolist()]

        self._stream_keys = [
            ("lsp", stream_name(row.source, row.target, row.traffic_class, topology.shared))
            for row in aggregates
        ]
        self._stream_keys += [("link", link.id) for link in links]
        self.reseed(surroundings.seed)

        self.view = self._make_view(aggregates, links, surroundings)
        """The `Group` that is passed to the strategy's methods. It is all that the strategy is shown."""

    def _make_view(self, aggregates: list[Aggregate], links: list[Link], surroundings: Surroundings) -> Group:
        topology = self._holdings.topology
        view = Group(self.numbers, surroundings)
        view.names = [aggregate.name for aggregate in aggregates] + [link.id for link in links]
        view.ends = [(row.source, row.target) for row in (*aggregates, *links)]
        view.is_link = self.numbers >= len(topology.aggregates)
        view.capacity = ints([0] * len(aggregates) + [link.capacity for link in links])
        view.direction = topology.direction
        view.links = list(topology.links)
        view.lots = self._lots_at
        view.random = self._draw_at
        view._bandwidth_of = self._holdings.bandwidth_of
        return view

    def _lots_at(self, places: Ints) -> Lots:
        """Return the lots that some agents would quote for now, given their indices in the group.

        A strategy calls this as `group.lots`.
        """
        gathered = group_lots.gather(self._holdings.positions, self.numbers, np.asarray(places, np.int64))
        return Lots(*gathered[1:])

    def _draw_at(self, places: Ints) -> Floats:
        """Draw a random number between 0 and 1 for some agents, given their indices in the group.

        A strategy calls this as `group.random`.
        """
        places = np.asarray(places, np.int64)
        if len(places) and not 0 <= places.min() <= places.max() < len(self.numbers):
            raise IndexError("there is no agent at that place")
        return uniforms(self._streams, self.numbers[places])

    def reseed(self, seed: int) -> None:
        """Restart the random stream of each of the group's agents from this seed."""
        states = [derive_seed(seed, "agent", *key) for key in self._stream_keys]
        self._streams[self.numbers] = np.array(states, np.uint64)

    def tell(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Call one of the strategy's methods with these arguments and the group, and return its answer."""
        try:
            return method(*arguments, self.view)
        except (Exception, SystemExit) as error:
            raise blame(error, self._who(), self.strategy) from error

    def post(self) -> None:
        """Have the group's agents that are due to quote do so, and write their prices into `Quotes`."""
        slots, *columns = group_lots.gather_fresh(self._holdings.positions, self.numbers, self._place_of)
        if len(slots):
            bids, asks = self.quote(Lots(*columns))
            group_lots.post(self._holdings.quotes, slots, bids, asks)

    def quote(self, lots: Lots) -> tuple[Floats, Floats]:
        """Return the strategy's bids and asks for these lots, or raise `AgentError` if they are no prices."""
        costs = lots.cost.copy()  # The strategy may write to the arrays that it is given.
        answer = self.tell(self.strategy.quote, lots)
        try:
            bids = np.array(answer[0], np.float64)
            asks = np.array(answer[1], np.float64)
            if not bids.shape == asks.shape == costs.shape:
                raise ValueError
        except ValueError, TypeError, LookupError:
            shape = f"each with an item for each lot ({len(costs)} now)"
            cause = f"{self._who()}: quote must return two arrays, {shape}"
            raise AgentError.at(self.strategy.quote, cause) from None

        bad_lot = group_lots.check_quotes(bids, asks, costs, PRICE_LIMIT)
        if bad_lot >= 0:
            given = f"{self.view.names[lots.agent[bad_lot]]} bids {bids[bad_lot]} and asks {asks[bad_lot]}"
            cure = f"give prices from 0 to {PRICE_LIMIT:g}; no bid is -inf, and no ask is inf"
            raise AgentError.at(self.strategy.quote, f"{self._who()}: {given}; {cure}")
        return bids, asks

    def quotes_of(self, number: int) -> tuple[Floats, Floats]:
        """Return one agent's bids and asks: one of each for an LSP agent, or one per class for a link."""
        return self.quote(self.view.lots(self._place_of[number : number + 1]))

    def schedules(self, side: str, worths: dict[int, Floats], lot: Ints) -> dict[int, Floats]:
        """Return some aggregates' bids or asks in a call auction, from one call of the strategy.

        `worths` has the true worths of each aggregate's successive lots, and `lot` has the bandwidth of each
        aggregate's lots, in the same order. The answer has a price for each worth, by aggregate.
        """
        counts = [len(own_worths) for own_worths in worths.values()]
        ends = np.cumsum(counts)
        present = self.view.lots(self._place_of[ints(list(worths))])

        # These arrays have an item for each lot, with each aggregate's lots together.
        worth = np.concatenate(list(worths.values()))
        place = np.repeat(present.agent, counts)
        size = np.repeat(lot, counts)
        held = np.repeat(present.holdings, counts)

        if side == "ask":
            # An aggregate sells its last lot first, so each lot is shown as if the later ones had been sold.
            later_lots = np.repeat(ends, counts) - 1 - np.arange(len(worth))
            held -= size * later_lots
            _, asks = self.quote(Lots(place, size, worth.copy(), worth, held))
            by_aggregate = zip(worths, np.split(asks, ends[:-1]), strict=True)
            return {aggregate: sort_by_worth(worths[aggregate], own) for aggregate, own in by_aggregate}

        by_worth = np.lexsort((most_valuable_first(worth), place))
        nothing_to_sell = np.full(len(worth), np.inf)
        bids, _ = self.quote(Lots(place.copy(), size, worth, nothing_to_sell, held))
        bids = bids.clip(0)
        by_bid = np.lexsort((-bids, place))
        bids[by_worth] = bids[by_bid]  # This is `sort_by_worth`, for all the aggregates at once.
        return dict(zip(worths, np.split(bids, ends[:-1]), strict=True))

    def cut_to_supply(self, capacity: Ints) -> None:
        """Lower each of the group's links in `capacity` to what its strategy is willing to sell.

        `capacity` has an item for every link of the network, and is changed in place.
        """
        self._cut_to_limits("supply", "capacity", capacity, self.links, self._link_places)

    def cut_to_demand_limits(self, demand: Ints) -> None:
        """Lower each of the group's aggregates in `demand` to what its strategy is willing to hold.

        `demand` has an item for every aggregate, and is changed in place.
        """
        places = np.flatnonzero(~self.view.is_link)
        self._cut_to_limits("demand_limit", "demand", demand, self.numbers[places], places)

    def _cut_to_limits(self, method_name: str, noun: str, amounts: Ints, indices: Ints, places: Ints) -> None:
        """Lower `amounts[indices]` to the limits that the strategy's `supply` or `demand_limit` gives.

        `places` has the same agents' indices in the group. An answer out of range raises `AgentError`.
        """
        if not len(places):
            return
        most = np.zeros(len(self.numbers), np.int64)
        most[places] = amounts[indices]
        method = getattr(self.strategy, method_name)
        answer = np.asarray(self.tell(method, most.copy()))

        is_numbers = answer.shape == most.shape and answer.dtype.kind in "iuf"
        if not (is_numbers and ((answer >= 0) & ((answer <= most) | (most == 0))).all()):
            cause = f"{self._who()}: {method_name} must return an array, from 0 to each agent's {noun}"
            raise AgentError.at(method, cause)
        amounts[indices] = np.minimum(answer, most)[places]

    def unit_asks(self, costs: Floats) -> Floats:
        """Return what each of the group's links asks for one unit, given its cost for one.

        A link that makes no ask gets infinity.
        """
        places = self._link_places
        holdings = ints([self._holdings.bandwidth_of(number) for number in self.numbers[places].tolist()])
        _, asks = self.quote(Lots(places.copy(), np.ones_like(places), costs.copy(), costs, holdings))
        return asks

    def spot(self, asks: Floats, free: Ints, entries: Ints) -> None:
        """Have the strategy set the spot-market asks of the group's links, in their rows of `asks`.

        The arguments are those of `Traders.spot_asks`. The strategy gets a lot of one unit for each entry of
        each link, whose `holdings` are the bandwidth that is then free.
        """
        links = self.links
        if not len(links):
            return
        counts = entries[links]
        items = spans(links * asks.shape[1], counts)
        costs = asks.take(items)
        places = np.repeat(self._link_places, counts)
        _, quoted = self.quote(Lots(places, np.ones_like(places), costs.copy(), costs, free.take(items)))
        asks.put(items, quoted)

    def _who(self) -> str:
        """Describe the group, its strategy and the round, for an error message."""
        strategy_name = type(self.strategy).__name__
        return f"{len(self.numbers):,} agent(s) on {strategy_name}, round {self.view.round + 1}"
