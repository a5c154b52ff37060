"""Brings another market to the same point, from the scenario and what was done to it when."""

import math
import pickle
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ...logs.ledger import Ledger
from ...scenarios.chance.streams import derive
from ...scenarios.scenario import Scenario
from ..state.clock import USERS, wait_until
from .auctioneer import Auctioneer
from .plugins.catalogue import PluginFile
from .plugins.shipping import dumps_with

if TYPE_CHECKING:
    from .live.simulation import Simulation

RESEED = "reseed"
"""The change that a fork with a seed makes. All others are a live run's."""


class Moment(NamedTuple):
    """A point in a run. The counts tell apart the points of one instant."""

    time: float
    events: int
    auctions: int
    begun: bool
    """Whether the market's own process has started, which is when it takes up the starting LSPs."""


class Recipe(NamedTuple):
    scenario: Scenario
    plugins: list[type | PluginFile]
    start: float
    """The environment's time when the market was made."""
    changes: list[tuple[Moment, str, Any]]
    end: Moment | None = None
    """None for the end of the run."""
    fingerprint: tuple[Any, ...] = ()
    """The fingerprint that it must lead to."""

    def dumps(self) -> bytes:
        return dumps_with(self.plugins, self)

    @staticmethod
    def loads(data: bytes) -> "Recipe":
        return pickle.loads(data)


class Course:
    """The course that one market has taken. It notes each change, and can take another's course again.

    `run_until` runs the market until a condition holds, and `catch_up` runs its calls up to the present.
    """

    def __init__(
        self,
        recipe: Recipe,
        auctioneer: Auctioneer,
        live: "Simulation | None",
        run_until: Callable[[Callable[[], bool]], None],
        catch_up: Callable[[], None],
    ) -> None:
        self.has_begun = False
        self._recipe = recipe
        self._auctioneer = auctioneer
        self._state = auctioneer.state
        self._live = live
        self._run_until = run_until
        self._catch_up = catch_up

    def change(self, action: str, argument: Any) -> None:
        """Make a change now, and note it."""
        moment = self._moment()
        changes = self._recipe.changes
        if action == RESEED:
            self._reseed(derive(argument, "fork", len(changes) + 1))
        elif self._live:
            self._live.intervene(action, argument)
        changes.append((moment, action, argument))

    def sealed(self, has_ended: bool) -> Recipe:
        """What leads to the present point."""
        end = None if has_ended else self._moment()
        fingerprint = _fingerprint(self._state.ledger)
        return self._recipe._replace(changes=list(self._recipe.changes), end=end, fingerprint=fingerprint)

    def follow(self, recipe: Recipe) -> None:
        """Take a new market to the end of a sealed recipe."""
        for moment, action, argument in recipe.changes:
            self._go_to(moment)
            self.change(action, argument)
        self._go_to(recipe.end)
        if _fingerprint(self._state.ledger) != recipe.fingerprint or (
            recipe.end and self._moment() != recipe.end
        ):
            raise RuntimeError(
                "the copy did not reach the same state as its original; a plug-in must keep its state in "
                "its instance, and draw only on the random stream that it is given"
            )

    def _moment(self) -> Moment:
        self._catch_up()
        state = self._state
        return Moment(state.clock.env.now, state.record.seq, self._auctioneer.held, self.has_begun)

    def _go_to(self, moment: Moment | None) -> None:
        """Run to that moment, or with None to the end."""
        clock = self._state.clock
        if moment and moment.begun:
            clock.env.run(clock.process(wait_until(clock.env, moment.time, USERS)))
        self._run_until(lambda: moment is not None and self._moment() >= moment)

    def _reseed(self, seed: int) -> None:
        self._state.reseed(seed)
        if self._live:
            self._live.reseed(seed)


def _fingerprint(ledger: Ledger) -> tuple[Any, ...]:
    turnover = math.fsum([account.turnover for account in ledger.accounts.links.values()])
    return ledger.rounds, turnover, ledger.digest()
