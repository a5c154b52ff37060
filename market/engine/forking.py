"""Copies a market by running it again.

A running market holds SimPy generators, which cannot be copied. But a run is determined by its scenario, its
plug-ins and the changes that the user made to it. A market's `History` notes these in a `Recipe`, and a new
market repeats the recipe to reach the same point.
"""

import math
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from ...logs.ledger import Ledger
from ...scenarios.scenario import Scenario
from ...scenarios.streams import derive_seed
from ..state.clock import USERS, wait_until
from .plugins.catalogue import PluginFile
from .plugins.pickle_by_value import pickle_with_plugins
from .timeline import Timeline

RESEED = "reseed"
"""The name, in a market's history of changes, for giving a copy of the market a new random seed.

The other changes ("fail", "repair" and "scale") are for live runs only.
"""


class Moment(NamedTuple):
    """A point in a market's run, by which a copy of the market knows where to stop or to repeat a change.

    Moments compare by time, and then by how many events, auctions and steps have passed.
    """

    time: float
    """The time of the market's SimPy environment."""
    events: int
    """How many events the market has recorded."""
    auctions: int
    """How many auctions have ended."""
    steps: int
    """How many `Timeline.steps` the run has taken. It is 0 until the market's main SimPy process starts."""


class Change(NamedTuple):
    """A failure, repair, scaling of loads or new seed that the user applied to a running market, and when.

    A copy of the market must repeat it at the same moment.
    """

    moment: Moment
    action: str
    """What was done: "fail", "repair", "scale" or `RESEED`."""
    argument: Any
    """The action's argument: a list of names to fail or repair, a factor for the loads, or a seed."""


class Recipe(NamedTuple):
    """What is needed to copy a market by running it again: its scenario, plug-ins and the user's changes."""

    scenario: Scenario
    plugins: list[type | PluginFile]
    start_time: float
    """The time of the SimPy environment when the original market was made."""
    changes: list[Change]
    end: Moment | None = None
    """The point in the original market's run at which its copy must pause, or None for the end of the run."""
    fingerprint: tuple[Any, ...] = ()
    """A summary of the original market's trades and holdings, which a copy must match once it has caught up.
    """

    def dumps(self) -> bytes:
        """Pickle these instructions for copying a market, with the plug-ins' code, for another process."""
        return pickle_with_plugins(self.plugins, self)

    @staticmethod
    def loads(data: bytes) -> "Recipe":
        return pickle.loads(data)


class History:
    """Notes the changes that are made to one market, and can make that market repeat another's.

    Args:
        recipe: The market's own recipe, to which each change is added.
        timeline: The market's timeline.
        run_until: Runs the market until a condition holds.
        catch_up: Simulates the market's calls up to the present time.
    """

    def __init__(
        self,
        recipe: Recipe,
        timeline: Timeline,
        run_until: Callable[[Callable[[], bool]], None],
        catch_up: Callable[[], None],
    ) -> None:
        self._recipe = recipe
        self._timeline = timeline
        self._state = timeline.state
        self._run_until = run_until
        self._catch_up = catch_up

    def change(self, action: str, argument: Any) -> None:
        """Apply a "fail", "repair", "scale" or `RESEED` to the market now, and note it for its copies."""
        moment = self._present_moment()
        changes = self._recipe.changes
        if action == RESEED:
            self._timeline.reseed(derive_seed(argument, "fork", len(changes) + 1))
        else:
            self._timeline.intervene(action, argument)
        changes.append(Change(moment, action, argument))

    def recipe_so_far(self, has_ended: bool) -> Recipe:
        """Return a snapshot of all that a new market needs in order to run to this market's present state.

        That is the scenario, the plug-ins, the user's changes so far, where to stop, and a check of the
        state.
        """
        end = None if has_ended else self._present_moment()
        fingerprint = _fingerprint(self._state.ledger)
        return self._recipe._replace(changes=list(self._recipe.changes), end=end, fingerprint=fingerprint)

    def repeat(self, recipe: Recipe) -> None:
        """Make this new market a copy of another, by running it and repeating the changes in `recipe`.

        Raises `RuntimeError` if it does not reach the same state as the original.
        """
        for change in recipe.changes:
            self._run_to(change.moment)
            self.change(change.action, change.argument)
        self._run_to(recipe.end)

        ledger_differs = _fingerprint(self._state.ledger) != recipe.fingerprint
        if ledger_differs or (recipe.end and self._present_moment() != recipe.end):
            raise RuntimeError(
                "the copy did not reach the same state as its original; a plug-in must keep its state in "
                "its instance, and draw only on the random stream that it is given"
            )

    def _present_moment(self) -> Moment:
        self._catch_up()
        state = self._state
        timeline = self._timeline
        return Moment(
            state.clock.env.now, state.record.seq, timeline.auctioneer.auctions_ended, timeline.steps
        )

    def _run_to(self, moment: Moment | None) -> None:
        """Run the market to the given moment, or with None to the end of the run."""
        clock = self._state.clock
        if moment and moment.steps:
            # The market may have no event of its own at that time, so wait for it as a user's process would.
            waiting = clock.process(wait_until(clock.env, moment.time, USERS))
            clock.env.run(waiting)
        self._run_until(lambda: moment is not None and self._present_moment() >= moment)


def _fingerprint(ledger: Ledger) -> tuple[Any, ...]:
    """Summarise a ledger by its number of trades, its links' turnover and a hash of all holdings."""
    turnover = math.fsum([account.turnover for account in ledger.accounts.links.values()])
    return ledger.rounds, turnover, ledger.digest()
