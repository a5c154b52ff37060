"""What a strategy may see of its agent and of the market."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Protocol

from ..scenarios.chance.streams import stream
from .tape import Shout, Standing, Tape, Trade

if TYPE_CHECKING:
    import numpy as np

    from ..scenarios.topology import Floats, Ints


class PublicBoard(Protocol):
    """The quotes that stand in public."""

    def best(self, role: str, name: str, traffic_class: str, side: str) -> float | None:
        """The best "bid" or "ask" for a unit, as one agent sees it."""
        ...

    def own(self, slot: int, side: str) -> float | None:
        """For a unit: the quote that stands in this slot."""
        ...

    def best_of(self, numbers: "Ints", side: str) -> "Floats":
        """The same for each of these agents, with NaN for none."""
        ...

    def sights(self, slots: "Ints") -> "Floats":
        """What compiled strategies see, by slot and side."""
        ...


@dataclass
class Surroundings:
    """What all agents of a run share. It leads to nothing that changes the ledger."""

    seed: int
    top_rate: float
    left: Callable[[str], float]
    """What is left of an owner's budget."""
    tape: Tape = field(default_factory=Tape)
    streams: "dict[tuple[str, str], np.random.Generator]" = field(default_factory=dict)
    session: int = 1
    now: Callable[[], float] = float
    """The time since the session began."""
    duration: float | None = None
    board: PublicBoard | None = None


class Onlooker:
    """What any strategy sees of the market."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self.owner: str | None = None

    @property
    def budget(self) -> float:
        """What its owner may still spend in this session; inf without a budget."""
        return math.inf if self.owner is None else self._surroundings.left(self.owner)

    @property
    def session(self) -> int:
        """The session's number, from 1. In a live run each auction counts as one."""
        return self._surroundings.session

    @property
    def time(self) -> float:
        """The time since the session began."""
        return self._surroundings.now()

    @property
    def duration(self) -> float | None:
        """How long the session lasts, if that is set in advance."""
        return self._surroundings.duration

    @property
    def round(self) -> int:
        """The number of trades so far."""
        return self._surroundings.tape.round

    @property
    def prices(self) -> Mapping[str, float]:
        """The last price per bandwidth unit on each link that has traded."""
        return MappingProxyType(self._surroundings.tape.prices)

    @property
    def trades(self) -> tuple[Trade, ...]:
        """The market's last 1,000 trades, oldest first."""
        return tuple(self._surroundings.tape.trades)

    @property
    def shouts(self) -> tuple[Shout, ...]:
        """The market's last 1,000 shouts, oldest first."""
        return tuple(self._surroundings.tape.shouts())

    @property
    def book(self) -> tuple[Standing, ...] | None:
        """The quotes that stand, during a pause at which the mechanism shows them. At other times None."""
        return self._surroundings.tape.book


class Agent(Onlooker):
    """A trader, as its strategy sees it."""

    def __init__(
        self,
        role: str,
        name: str,
        ends: tuple[str, str],
        holdings: Callable[[], int],
        stream_name: str,
        surroundings: Surroundings,
    ) -> None:
        super().__init__(surroundings)
        self.role = role
        """``"lsp"`` or ``"link"``."""
        self.name = name
        self.source, self.target = ends
        self.capacity: int | None = None
        """A link's capacity."""
        self.lot = 1
        """The bandwidth of the lot being quoted."""
        self.traffic_class = ""
        """The class that the lot is for."""
        self._holdings = holdings
        self._stream_key = role, stream_name

    @property
    def holdings(self) -> int:
        """The bandwidth that the agent has: on all its LSPs, or for a link, not sold to LSP agents."""
        return self._holdings()

    @property
    def best_bid(self) -> float | None:
        """For a unit: the best bid between its two nodes, or for a link the most that any bid leaves it."""
        return self._best("bid")

    @property
    def best_ask(self) -> float | None:
        """For a unit: the ask of its cheapest route, or for a link the best between its two nodes."""
        return self._best("ask")

    def _best(self, side: str) -> float | None:
        board = self._surroundings.board
        return board.best(self.role, self.name, self.traffic_class, side) if board else None

    @property
    def ceiling(self) -> float:
        """The lot's price at `market.ceiling`, or else what the best-paying class would earn from it."""
        return self._surroundings.top_rate * self.lot

    @property
    def rng(self) -> "np.random.Generator":
        """The agent's own random stream."""
        around = self._surroundings
        if (found := around.streams.get(self._stream_key)) is None:
            found = around.streams[self._stream_key] = stream(around.seed, "agent", *self._stream_key)
        return found
