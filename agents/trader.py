"""What link agents and LSP agents have in common: calling a `Strategy`, and checking its answers."""

import sys
from collections.abc import Callable
from numbers import Real
from types import FrameType
from typing import Any

from .agent import Agent
from .faults import AgentError, blame
from .strategies.strategy import Strategy

PRICE_LIMIT = 1e30
"""The bound on quotes: a bid this high is an error, and an ask this high counts as no ask.

It is far above any real price, and far enough below the largest float that sums of prices cannot overflow.
"""


class Trader:
    """The base class of `LinkAgent` and `LspAgent`. It reports a strategy's faults as `AgentError`."""

    def __init__(self, strategy: Strategy, view: Agent) -> None:
        self.strategy = strategy
        self.view = view
        """The `Agent` that is passed to the strategy's methods. It is all that the strategy is shown."""

    def tell(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Call one of the strategy's methods with these arguments and the agent, and return its answer."""
        try:
            return method(*arguments, self.view)
        except (Exception, SystemExit) as error:
            raise blame(error, self._who(), self.strategy) from error

    def _price(self, method: Callable[[float, Agent], Any], worth: float, no_quote: float) -> float:
        """Return the checked answer of the strategy's `bid` or `ask`, or `no_quote` if it gives no price."""
        try:
            price = method(worth, self.view)
        except (Exception, SystemExit) as error:
            raise blame(error, self._who(), self.strategy) from error
        if type(price) is float and 0.0 <= price < PRICE_LIMIT:  # The usual case, told quickly.
            return price
        return self._checked_price(price, method, worth, no_quote)

    def _checked_price(self, price: Any, method: Callable[..., Any], worth: float, no_quote: float) -> float:
        """Turn any answer of `bid` or `ask` into a float, or raise `AgentError` if it is no price."""
        if price is None:
            return no_quote
        if isinstance(price, Real) and float(price) >= 0:
            if float(price) < PRICE_LIMIT:
                return float(price)
            is_ask = no_quote > 0
            if is_ask:
                return no_quote

        cure = f"return a price from 0 to {PRICE_LIMIT:g}, or None"
        cause = f"{self._who()}: {method.__name__} returned {price!r}; {cure}"
        raise AgentError.at(method, cause, _returning_line(method, worth, self.view, price))

    def _limit(self, method: Callable[[int, Agent], Any], most: int) -> int:
        """Return the checked answer of the strategy's `supply` or `demand_limit`: from 0 to `most` units."""
        limit = self.tell(method, most)
        if not (isinstance(limit, Real) and 0 <= float(limit) <= most):
            cause = f"{self._who()}: {method.__name__} returned {limit!r}; return from 0 to {most}"
            raise AgentError.at(method, cause)
        return int(float(limit))

    def _who(self) -> str:
        """Describe the agent, its strategy and the round, for an error message."""
        view = self.view
        return f"{view.role} agent {view.name} ({type(self.strategy).__name__}), round {view.round + 1}"


def _returning_line(method: Callable[..., Any], worth: float, agent: Agent, price: object) -> int | None:
    """Find the line at which a strategy's method returned a bad price, by calling it again under a profiler.

    Returns None if the second call does not give the same answer.
    """
    code = getattr(method, "__code__", None)
    lines: list[int] = []

    def watch(frame: FrameType, event: str, result: object) -> None:
        if event == "return" and frame.f_code is code and repr(result) == repr(price):
            lines.append(frame.f_lineno)

    previous_profiler = sys.getprofile()
    sys.setprofile(watch)
    try:
        method(worth, agent)
    except Exception:
        return None
    finally:
        sys.setprofile(previous_profiler)
    return lines[-1] if lines else None
