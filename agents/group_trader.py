"""Link and LSP agents that one `GroupStrategy` quotes for."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..scenarios.chance.streams import derive
from ..scenarios.population import stream_name
from ..scenarios.topology import Floats, Ints, ints
from .agent import Surroundings
from .arithmetic.random_streams import uniforms
from .faults import AgentError, blame
from .group import Group, Lots
from .holdings import group_lots
from .holdings.holdings import Holdings
from .lsp import in_order, ranking
from .strategies.strategy import GroupStrategy
from .trader import HIGHEST


class GroupTrader:
    """They hold, value and trade as `LinkAgent` and `LspAgent` say. `numbers` are theirs, in order."""

    def __init__(
        self,
        numbers: Ints,
        place_of: Ints,
        streams: Ints,
        holdings: Holdings,
        strategy: GroupStrategy,
        around: Surroundings,
    ) -> None:
        """`place_of` and `streams` are by number, for the agents of all groups."""
        self.numbers = numbers
        self._streams = streams
        self.strategy = strategy
        self._place_of = place_of
        self._holdings = holdings
        place_of[numbers] = np.arange(len(numbers))
        topology = holdings.topology
        first = len(topology.aggregates)
        self._link_places: Ints = np.flatnonzero(numbers >= first)
        self.links: Ints = numbers[self._link_places] - first
        """The numbers that its links have among all links."""
        lsps = [topology.aggregates[number] for number in numbers[numbers < first].tolist()]
        links = [topology.links[number - first] for number in numbers[numbers >= first].tolist()]
        self._stream_keys = [
            ("lsp", stream_name(row.source, row.target, row.traffic_class, topology.shared)) for row in lsps
        ]
        self._stream_keys += [("link", link.id) for link in links]
        self.reseed(around.seed)
        self.view = view = Group(numbers, around)
        view.names = [*(row.name for row in lsps), *(link.id for link in links)]
        view.ends = [(row.source, row.target) for row in (*lsps, *links)]
        view.is_link = numbers >= first
        view.capacity = ints([0] * len(lsps) + [row.capacity for row in links])
        view.direction = topology.direction
        view.links = list(topology.links)
        view.lots = lambda places: Lots(
            *group_lots.gather(holdings.positions, numbers, np.asarray(places, np.int64))[1:]
        )
        view.random = self._random

    def _random(self, places: Ints) -> Floats:
        places = np.asarray(places, np.int64)
        if len(places) and not 0 <= places.min() <= places.max() < len(self.numbers):
            raise IndexError("there is no agent at that place")
        return uniforms(self._streams, self.numbers[places])

    def reseed(self, seed: int) -> None:
        self._streams[self.numbers] = np.array(
            [derive(seed, "agent", *key) for key in self._stream_keys], np.uint64
        )

    def tell(self, method: Callable[..., Any], *news: Any) -> Any:
        """Call one of the strategy's methods."""
        try:
            return method(*news, self.view)
        except (Exception, SystemExit) as error:
            raise blame(error, self._who(), self.strategy) from error

    def post(self) -> None:
        """Put the quotes of those that are due on the board."""
        slot, *lots = group_lots.gather_fresh(self._holdings.positions, self.numbers, self._place_of)
        if len(slot):
            group_lots.post(self._holdings.quotes, slot, *self.quote(Lots(*lots)))

    def quote(self, lots: Lots) -> tuple[Floats, Floats]:
        """The strategy's bids and asks, checked."""
        cost = lots.cost.copy()
        answer = self.tell(self.strategy.quote, lots)
        try:
            bid = np.array(answer[0], np.float64)
            ask = np.array(answer[1], np.float64)
            if not bid.shape == ask.shape == cost.shape:
                raise ValueError
        except ValueError, TypeError, LookupError:
            shape = f"each with an item for each lot ({len(cost)} now)"
            cause = f"{self._who()}: quote must return two arrays, {shape}"
            raise AgentError.at(self.strategy.quote, cause) from None
        if (row := group_lots.make_sound(bid, ask, cost, HIGHEST)) >= 0:
            given = f"{self.view.names[lots.agent[row]]} bids {bid[row]} and asks {ask[row]}"
            cure = f"give prices from 0 to {HIGHEST:g}; no bid is -inf, and no ask is inf"
            raise AgentError.at(self.strategy.quote, f"{self._who()}: {given}; {cure}")
        return bid, ask

    def quotes_of(self, number: int) -> tuple[Floats, Floats]:
        """One agent's bids and asks: a link's by class."""
        return self.quote(self.view.lots(self._place_of[number : number + 1]))

    def schedules(self, side: str, worths: dict[int, Floats], lot: Ints) -> dict[int, Floats]:
        """These aggregates' bids or asks in a call auction, for successive lots of these worths."""
        numbers = ints(list(worths))
        counts = [len(lots) for lots in worths.values()]
        present = self.view.lots(self._place_of[numbers])
        worth = np.concatenate(list(worths.values()))
        agent, size, held = (np.repeat(column, counts) for column in (present.agent, lot, present.holdings))
        ends = np.cumsum(counts)
        if side == "ask":
            held -= size * (np.repeat(ends, counts) - 1 - np.arange(len(worth)))
            asks = np.split(self.quote(Lots(agent, size, worth.copy(), worth, held))[1], ends[:-1])
            return {index: in_order(worths[index], own) for index, own in zip(worths, asks, strict=True)}
        order = np.lexsort((ranking(worth), agent))
        bids = self.quote(Lots(agent.copy(), size, worth, np.full(len(worth), np.inf), held))[0].clip(0)
        bids[order] = bids[np.lexsort((-bids, agent))]  # `in_order`, for all at once.
        return dict(zip(worths, np.split(bids, ends[:-1]), strict=True))

    def ask_limits(self, question: str, limits: Ints) -> None:
        """Cut its links' capacity to their `supply`, or its LSP agents' demand to their `demand_limit`.

        `limits` has an item for each link, or for each aggregate.
        """
        if question == "supply":
            places = self._link_places
            items = self.links
            what = "capacity"
        else:
            places = np.flatnonzero(~self.view.is_link)
            items = self.numbers[places]
            what = "demand"
        if not len(places):
            return
        most = np.zeros(len(self.numbers), np.int64)
        method = getattr(self.strategy, question)
        most[places] = limits[items]
        answer = np.asarray(self.tell(method, most.copy()))
        if (
            answer.shape != most.shape
            or answer.dtype.kind not in "iuf"
            or not ((answer >= 0) & ((answer <= most) | (most == 0))).all()
        ):
            cause = f"{self._who()}: {question} must return an array, from 0 to each agent's {what}"
            raise AgentError.at(method, cause)
        limits[items] = np.minimum(answer, most)[places]

    def spot(self, asks: Floats, grain: Ints) -> None:
        """Change its links' rows of true spot costs to asks.

        A lot's `holdings` are the bandwidth that is free.
        """
        places = self._link_places
        links = self.links
        levels = asks.shape[1]
        free = (grain[links, None] * np.arange(1, levels + 1)).ravel()
        costs = asks[links].ravel()
        if len(links):
            lots = Lots(np.repeat(places, levels), np.ones(len(free), np.int64), costs.copy(), costs, free)
            asks[links] = self.quote(lots)[1].reshape(-1, levels)

    def _who(self) -> str:
        return (
            f"{len(self.numbers):,} agent(s) on {type(self.strategy).__name__}, round {self.view.round + 1}"
        )
