"""What a reinforcement learner observes of each of its agents: "own", "book", or a user's function.

A view is taken in two parts. `after_use` is called once the learners' quotes have been put to use, and
`before_quoting` just before they quote again. In a double auction the market runs on between the two, so that
a learner sees the order book that it quotes into.
"""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ....agents.agent import Agent
from ....agents.faults import AgentError, blame_function
from ....scenarios.errors import InputError
from ....scenarios.scenario import Scenario
from ...state.steering.seat import Seat
from ...state.steering.steered import Stage

Observe = str | Callable[[Agent], Any]
"""The `observe` argument of an environment: a view's name, or a function from an agent to numbers."""
Items = Sequence[Sequence[float]]
"""What a learner observes of several agents, as a row of numbers for each agent."""

_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
_TRAFFIC_ITEMS = ("occupancy", "demand", "time")
"""The names of the items that a learner also observes of each agent in a live run."""


def _largest_capacity(scenario: Scenario) -> int:
    """Return the bandwidth of which an LSP agent's observed amounts are shares."""
    return max([1, *(link.capacity for link in scenario.links)])


class OwnView:
    """A learner's default observation: its agent's values and holdings, last prices and the run's progress.

    It serves `observe="own"`. Prices are per bandwidth unit, as shares of the ceiling.
    """

    names: tuple[str, ...] = (
        "value",
        "cost",
        "can_sell",
        "holdings",
        "own_price",
        "market_price",
        "pauses",
        "session",
    )
    """The names of the items that are observed of one agent, in order."""
    lowest = 0.0
    """The lower limit of every item in the observation space."""
    reads_book = False
    """Whether this observation includes the public order book, which not every mechanism has."""

    def __init__(self, scenario: Scenario) -> None:
        self._largest_capacity = _largest_capacity(scenario)
        self._patience = max(1, scenario.market.patience)

    def after_use(self, seats: list[Seat], stage: Stage) -> Items:
        """Return each agent's row of observed numbers, read just after the market has used its quotes."""
        ceiling = seats[0].top_rate
        largest_capacity = self._largest_capacity
        patience = self._patience
        market_price = seats[0].market_price / ceiling
        session = stage.progress
        rows = []
        for seat in seats:
            cost = seat.unit_cost
            row = (
                seat.unit_value / ceiling,
                (cost or 0.0) / ceiling,
                cost is not None,
                seat.holdings / (seat.capacity or largest_capacity),
                seat.own_price / ceiling,
                market_price,
                seat.pauses / patience,
                session,
            )
            rows.append(row)
        return rows

    def before_quoting(self, seats: list[Seat], earlier: Items) -> Items:
        """Return each agent's complete row of observed numbers, just before it quotes again.

        `earlier` has the rows that `after_use` returned, to which a subclass may add.
        """
        return earlier


class BookView(OwnView):
    """A learner's observation: that of `OwnView`, plus standing bids and asks, and time and budget left."""

    names = (
        *OwnView.names,
        "best_bid",
        "best_ask",
        "own_bid",
        "own_ask",
        "has_best_bid",
        "has_best_ask",
        "has_own_bid",
        "has_own_ask",
        "time_left",
        "budget_left",
    )
    reads_book = True

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._budgets = {owner["name"]: owner["budget"] for owner in scenario.owners if "budget" in owner}

    def before_quoting(self, seats: list[Seat], earlier: Items) -> Items:
        return [(*own, *self._book_items(seat)) for seat, own in zip(seats, earlier, strict=True)]

    def _book_items(self, seat: Seat) -> list[float]:
        quotes = (seat.best_bid, seat.best_ask, seat.own_bid, seat.own_ask)
        ceiling = seat.top_rate
        prices = [(price or 0.0) / ceiling for price in quotes]
        are_standing = [price is not None for price in quotes]

        duration = seat.duration
        time_left = 1.0 if duration is None else max(0.0, 1 - seat.time / duration)
        budget = self._budgets.get(seat.owner)
        # There is no share of a budget of 0, so the money left is then scaled like a price.
        budget_left = 1.0 if budget is None else max(0.0, seat.budget) / (budget or ceiling)
        return [*prices, *are_standing, time_left, budget_left]


class TrafficView:
    """A learner's observation in a live run: another view's, plus occupancy, demand and the time."""

    lowest = 0.0

    def __init__(self, market_view: OwnView, scenario: Scenario) -> None:
        self.names = (*market_view.names, *_TRAFFIC_ITEMS)
        self.reads_book = market_view.reads_book
        self._market_view = market_view
        self._largest_capacity = _largest_capacity(scenario)

    def after_use(self, seats: list[Seat], stage: Stage) -> Items:
        return self._market_view.after_use(seats, stage)

    def before_quoting(self, seats: list[Seat], earlier: Items) -> Items:
        time = seats[0].time_of_day
        rows = self._market_view.before_quoting(seats, earlier)
        return [
            (*row, seat.occupancy, seat.demand / (seat.capacity or self._largest_capacity), time)
            for seat, row in zip(seats, rows, strict=True)
        ]


class FunctionView:
    """A learner's observation that a user's function computes from each agent, in place of `OwnView`.

    If `names` is empty, the function's first answer sets them: a dict's keys, or else "0", "1" and so on.
    """

    lowest = -np.inf
    reads_book = False

    def __init__(self, function: Callable[[Agent], Any], names: tuple[str, ...]) -> None:
        self._function = function
        self.names = names

    def after_use(self, seats: list[Seat], stage: Stage) -> Items:
        return []

    def before_quoting(self, seats: list[Seat], earlier: Items) -> Items:
        return [self._items_of(seat) for seat in seats]

    def _items_of(self, seat: Seat) -> Sequence[float]:
        """Return the numbers that the user's `observe` function gives for one agent.

        Raises `AgentError` if the function fails, or its answer is not valid.
        """
        try:
            answer = self._function(seat)
            items = [*answer.values()] if isinstance(answer, Mapping) else np.array(answer, object).ravel()
        except (Exception, SystemExit) as error:
            raise blame_function(error, f"observing {seat.name}") from error

        keys = tuple(map(str, answer)) if isinstance(answer, Mapping) else None
        if not self.names:
            self.names = keys or tuple(map(str, range(len(items))))
        if len(items) != len(self.names) or not self.names:
            wanted = f"{len(self.names)} each time" if self.names else "at least one"
            raise self._fault(seat, f"{len(items)} numbers; return {wanted}")
        if keys is not None and keys != self.names:
            raise self._fault(seat, f"the keys {', '.join(keys)}; return the same ones each time")

        for name, item in zip(self.names, items, strict=True):
            if not (isinstance(item, Real | np.bool_) and abs(float(item)) <= _LARGEST_FLOAT32):
                hint = ", as `agent.best_ask or 0` does" if item is None else ""
                raise self._fault(seat, f"{item!r} as item {name}; return a finite number{hint}")
        return [*items]

    def _fault(self, seat: Seat, cause: str) -> AgentError:
        return AgentError.at(self._function, f"observing {seat.name}: the function returned {cause}")


View = OwnView | TrafficView | FunctionView
"""Any of the classes that compute what a reinforcement learner observes of its agents."""
_VIEWS = {"own": OwnView, "book": BookView}


def view_of(observe: Observe, scenario: Scenario, names: tuple[str, ...] = ()) -> View:
    """Make the object that computes a learner's observations, as an environment's `observe` asks.

    `names` names the observed items, where they are already known. So a trained policy is shown the items
    that it was trained on, in either kind of run.
    """
    if callable(observe):
        return FunctionView(observe, names)
    view_class = _VIEWS.get(str(observe).strip().lower())
    if view_class is None:
        raise InputError(f"observe is {observe!r}; give {', '.join(_VIEWS)} or a function of the agent")
    view = view_class(scenario)
    observes_traffic = len(names) > len(view.names) if names else scenario.live is not None
    return TrafficView(view, scenario) if observes_traffic else view
