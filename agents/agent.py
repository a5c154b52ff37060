"""What a strategy may see of its agent and of the market."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Protocol

from ..scenarios.streams import stream
from .tape import Shout, Standing, Tape, Trade

if TYPE_CHECKING:
    import numpy as np

    from ..scenarios.topology import Floats, Ints


class PublicBoard(Protocol):
    """Read access to the quotes that stand in public, on an exchange or on a mechanism's board.

    A `side` is "bid" or "ask". Agents' numbers and slots are those of `Quotes`.
    """

    def best(self, role: str, name: str, traffic_class: str, side: str) -> float | None:
        """Return the best bid or ask for one unit, as one agent sees it, or None if there is none."""
        ...

    def own(self, slot: int, side: str) -> float | None:
        """Return the unit price of one agent's own standing bid or ask, or None if it has none.

        `slot` is the index of the agent's quotes in the arrays of `Quotes`.
        """
        ...

    def best_of(self, numbers: "Ints", side: str) -> "Floats":
        """Return the best bid or ask for one unit, as each of these agents sees it, with NaN for none."""
        ...

    def sights(self, slots: "Ints") -> "Floats":
        """Return what compiled strategies see of the order book, for each of `slots` and each side.

        That is the agent's own quote, the best on its side, the price at which it would trade at once, and
        the share of the session left (`StrategyState.sight`). A slot is an index in the arrays of `Quotes`:
        an LSP agent has one, and a link has one for each class.
        """
        ...


class Standings(Protocol):
    """Read access to the market's time, and to where each agent stands by then.

    Agents' numbers count the aggregates, and then the links.
    """

    def now(self) -> float:
        """Return the market's time."""
        ...

    def earned(self, number: int) -> float:
        """Return an agent's payoff from time 0 until now."""
        ...

    def busy(self, number: int) -> int:
        """Return the units of an agent's own bandwidth that calls are using."""
        ...

    def time_of_day(self) -> float:
        """Return how much of a live run's day has passed, as a share, or of the run if it has no days."""
        ...

    def occupancy(self, number: int) -> float:
        """Return the share of a link's capacity, or of an LSP agent's bandwidth, that calls are using."""
        ...

    def demand(self, number: int) -> float:
        """Return the bandwidth that was offered to an agent as traffic in a live run's last interval."""
        ...


@dataclass
class Surroundings:
    """The state of the market that all agents of a run share. Nothing in it can change the ledger."""

    seed: int
    """The seed from which the agents' random streams derive."""
    top_rate: float
    """The session's price ceiling for one bandwidth unit."""
    left: Callable[[str], float]
    """A function that gives what is left of an owner's budget, from the owner's name."""
    tape: Tape = field(default_factory=Tape)
    """The public record of the market's recent trades and public quotes."""
    streams: "dict[tuple[str, str], np.random.Generator]" = field(default_factory=dict)
    """The random generators that agents have asked for so far, by role and stream name."""
    session: int = 1
    """The number of the present session, from 1."""
    session_time: Callable[[], float] = float
    """A function that gives the time since the session began. The default gives 0."""
    duration: float | None = None
    """How long the session lasts, or None if that is not set in advance."""
    board: PublicBoard | None = None
    """The quotes that stand in public, or None if the session has no public quotes."""
    standings: Standings = field(init=False)
    """The market's time and each agent's earnings. The run's timeline sets this before it begins."""


class MarketView:
    """What any strategy sees of the market as a whole. It is the base class of `Agent` and `Group`."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self.owner: str | None = None
        """The name of the agent's owner, or None. For a group, the owner of its first agent."""

    @property
    def budget(self) -> float:
        """What the agent's owner may still spend in this session, or inf if there is no budget."""
        return math.inf if self.owner is None else self._surroundings.left(self.owner)

    @property
    def session(self) -> int:
        """The session's number, from 1. In a live run each auction counts as a session."""
        return self._surroundings.session

    @property
    def now(self) -> float:
        """The market's time, which never starts again. In a live run it is the time in which calls come."""
        return self._surroundings.standings.now()

    @property
    def time(self) -> float:
        """The time since the session began. In a market that runs in rounds, each trade takes 1."""
        return self._surroundings.session_time()

    @property
    def duration(self) -> float | None:
        """How long the session lasts, or None if that is not set in advance."""
        return self._surroundings.duration

    @property
    def round(self) -> int:
        """The number of trades that the market has made so far."""
        return self._surroundings.tape.round

    @property
    def prices(self) -> Mapping[str, float]:
        """The last price for one bandwidth unit on each link that has traded, by link id."""
        return MappingProxyType(self._surroundings.tape.prices)

    @property
    def trades(self) -> tuple[Trade, ...]:
        """The market's last 1,000 trades, oldest first."""
        return tuple(self._surroundings.tape.trades)

    @property
    def shouts(self) -> tuple[Shout, ...]:
        """The market's last 1,000 shouts (public quotes and trades), oldest first."""
        return tuple(self._surroundings.tape.shouts())

    @property
    def book(self) -> tuple[Standing, ...] | None:
        """The LSP agents' and links' standing quotes while the mechanism shows them, or else None.

        A mechanism may show them during a pause, when `passed` is called. At all other times this is None.
        """
        return self._surroundings.tape.book


class Agent(MarketView):
    """One link agent or LSP agent, and the market around it, as its `Strategy` sees them.

    The market makes this object and passes it to each of the strategy's methods. The same object is passed
    every time and is kept up to date, so copy any value that you want to remember. Nothing that a strategy
    does to it can change the ledger.
    """

    def __init__(
        self,
        role: str,
        name: str,
        ends: tuple[str, str],
        holdings: Callable[[], int],
        stream_name: str,
        surroundings: Surroundings,
        number: int = 0,
    ) -> None:
        super().__init__(surroundings)
        self._number = number
        """The agent's index among all agents, which counts the aggregates and then the links."""
        self.role = role
        """The agent's role: "lsp" if it buys for an aggregate, or "link" if it sells a link's bandwidth."""
        self.name = name
        """The agent's name: a link's id, an aggregate's ``FROM>TO/CLASS``, or a buyer's name."""
        self.source = ends[0]
        """The node at which the agent's link or aggregate starts."""
        self.target = ends[1]
        """The node at which the agent's link or aggregate ends."""
        self.capacity: int | None = None
        """A link's capacity in units, or None for an LSP agent."""
        self.lot = 1
        """The bandwidth of the lot that is being quoted, in units."""
        self.traffic_class = ""
        """The name of the traffic class of the lot that is being quoted."""
        self._holdings = holdings
        self._stream_key = role, stream_name

    @property
    def holdings(self) -> int:
        """The agent's bandwidth in units: that on all its LSPs, or for a link, what it has not sold."""
        return self._holdings()

    @property
    def free(self) -> int:
        """The part of `holdings` that no call is using, in units. A link that is down has none."""
        return self._holdings() - self._surroundings.standings.busy(self._number)

    @property
    def earned(self) -> float:
        """The agent's payoff since time 0.

        In a live run that is what its traffic has earned, plus the rents that it has received, less its rents
        and costs, the warm-up included. Otherwise it is the sum of its payoffs in all sessions so far.
        """
        return self._surroundings.standings.earned(self._number)

    @property
    def best_bid(self) -> float | None:
        """The best bid for one unit that stands in public, or None. Only an exchange or a board has any.

        For an LSP agent it is the best bid in its class between its two nodes. For a link it is the most
        that any bid leaves the link, after the other asks on a route through it.
        """
        return self._best("bid")

    @property
    def best_ask(self) -> float | None:
        """The best ask for one unit that stands in public, or None. Only an exchange or a board has any.

        For an LSP agent it is the sum of the asks on its cheapest route. For a link it is the best ask in the
        lot's class between its two nodes.
        """
        return self._best("ask")

    def _best(self, side: str) -> float | None:
        board = self._surroundings.board
        return board.best(self.role, self.name, self.traffic_class, side) if board else None

    @property
    def ceiling(self) -> float:
        """The top of the price range for the lot that is being quoted: `lot` times `market.ceiling`.

        By default that is what the best-paying class would earn from the lot.
        """
        return self._surroundings.top_rate * self.lot

    @property
    def rng(self) -> "np.random.Generator":
        """The agent's own numpy random generator. Use no other, or runs will not repeat."""
        surroundings = self._surroundings
        generator = surroundings.streams.get(self._stream_key)
        if generator is None:
            generator = stream(surroundings.seed, "agent", *self._stream_key)
            surroundings.streams[self._stream_key] = generator
        return generator
