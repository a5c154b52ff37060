"""What a learner is shown of each of its agents."""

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
Items = Sequence[Sequence[float]]
"""A row for each seat."""

_LARGEST = float(np.finfo(np.float32).max)


class OwnView:
    """Its own values and how its last quotes fared. Prices are per unit, as shares of the ceiling."""

    names: tuple[str, ...] = (
        *("value", "cost", "can_sell", "holdings"),
        *("own_price", "market_price", "pauses", "session"),
    )
    lowest = 0.0
    reads_book = False

    def __init__(self, scenario: Scenario) -> None:
        self._widest = max([1, *(link.capacity for link in scenario.links)])
        self._patience = max(1, scenario.market.patience)
        self._sessions = scenario.market.sessions

    def after_use(self, seats: list[Seat], stage: Stage) -> Items:
        """The items that are taken when their quotes have been put to use."""
        top = seats[0].top_rate
        widest = self._widest
        patience = self._patience
        market_price = seats[0].market_price / top
        session = stage.sessions_ended / self._sessions
        return [
            (
                seat.unit_value / top,
                ((cost := seat.unit_cost) or 0.0) / top,
                cost is not None,
                seat.holdings / (seat.capacity or widest),
                seat.own_price / top,
                market_price,
                seat.pauses / patience,
                session,
            )
            for seat in seats
        ]

    def before_quoting(self, seats: list[Seat], taken: Items) -> Items:
        """All the items, given those that were `taken` then."""
        return taken


class BookView(OwnView):
    """The same, and then the quotes that stand and what is left of the time and of the budget."""

    names = (
        *OwnView.names,
        *("best_bid", "best_ask", "own_bid", "own_ask"),
        *("has_best_bid", "has_best_ask", "has_own_bid", "has_own_ask"),
        *("time_left", "budget_left"),
    )
    reads_book = True

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._budgets = {row["name"]: row["budget"] for row in scenario.owners if "budget" in row}

    def before_quoting(self, seats: list[Seat], taken: Items) -> Items:
        return [(*own, *self._book(seat)) for seat, own in zip(seats, taken, strict=True)]

    def _book(self, seat: Seat) -> list[float]:
        quotes = (seat.best_bid, seat.best_ask, seat.own_bid, seat.own_ask)
        top = seat.top_rate
        duration = seat.duration
        budget = self._budgets.get(seat.owner)
        return [
            *[(price or 0.0) / top for price in quotes],
            *[price is not None for price in quotes],
            1.0 if duration is None else max(0.0, 1 - seat.time / duration),
            1.0 if budget is None else max(0.0, seat.budget) / (budget or top),
        ]


class FunctionView:
    """What a user's function makes of the agent. Its first answer gives the items their `names`."""

    lowest = -np.inf
    reads_book = False

    def __init__(self, function: Callable[[Agent], Any], names: tuple[str, ...]) -> None:
        self._function = function
        self.names = names

    def after_use(self, seats: list[Seat], stage: Stage) -> Items:
        return []

    def before_quoting(self, seats: list[Seat], taken: Items) -> Items:
        return [*map(self._answer, seats)]

    def _answer(self, seat: Seat) -> Sequence[float]:
        try:
            answer = self._function(seat)
            items = [*answer.values()] if isinstance(answer, Mapping) else np.array(answer, object).ravel()
        except (Exception, SystemExit) as error:
            raise blame_function(error, f"observing {seat.name}") from error
        places = map(str, range(len(items)))
        self.names = self.names or tuple(map(str, answer) if isinstance(answer, Mapping) else places)
        if len(items) != len(self.names) or not self.names:
            wanted = f"{len(self.names)} each time" if self.names else "at least one"
            raise self._fault(seat, f"{len(items)} numbers; return {wanted}")
        if isinstance(answer, Mapping) and tuple(map(str, answer)) != self.names:
            raise self._fault(seat, f"the keys {', '.join(map(str, answer))}; return the same ones each time")
        for name, item in zip(self.names, items, strict=True):
            if not (isinstance(item, Real | np.bool_) and abs(float(item)) <= _LARGEST):
                cure = "return a finite number" + ", as `agent.best_ask or 0` does" * (item is None)
                raise self._fault(seat, f"{item!r} as item {name}; {cure}")
        return [*items]

    def _fault(self, seat: Seat, cause: str) -> AgentError:
        return AgentError.at(self._function, f"observing {seat.name}: the function returned {cause}")


View = OwnView | FunctionView
_VIEWS = {"own": OwnView, "book": BookView}


def view_of(observe: Observe, scenario: Scenario, names: tuple[str, ...] = ()) -> View:
    """`names` are those of a function's items, if they are known."""
    if callable(observe):
        return FunctionView(observe, names)
    if (kind := _VIEWS.get(str(observe).strip().lower())) is None:
        raise InputError(f"observe is {observe!r}; give {', '.join(_VIEWS)} or a function of the agent")
    return kind(scenario)
