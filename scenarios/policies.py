"""The policies of live runs, which are the ways of giving bandwidth to calls.

Each policy declares what it reads and offers, so that no other file need test for its name.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

TRUE_LOADS = "true"
"""The default of `live.loads`: agents know their loads, and need not measure them."""
HOLDING_CV = 2.0
"""The default of `live.holding_cv`, at which lognormal times vary twice as much as exponential ones."""
_HORIZON = 0.5
"""The default of `live.horizon`, in holding times. The calls in progress say little about later times."""


class Revaluation(Enum):
    """The way that agents value bandwidth when the market reopens during a live run."""

    STEADY_STATE = auto()
    """Bandwidth is worth what it earns in the long run, at the present loads."""
    TRANSIENT = auto()
    """Bandwidth is worth what it earns over the next `live.horizon`, given the calls in progress."""


@dataclass(frozen=True)
class Policy:
    """How a live run gives bandwidth to calls."""

    name: str
    """The name by which `live.policy` chooses the policy."""
    has_lsps: bool = True
    """Whether auctions set up LSPs for the calls. If not, calls find routes and `market` is not read."""
    prices_calls: bool = False
    """Whether each call buys its route, at prices that the links post."""
    revaluation: Revaluation | None = None
    """How agents value bandwidth when the market reopens, or None if it never reopens."""
    reads: tuple[str, ...] = ()
    """The keys of `live` that the policy reads, among those that only some policies do (see `defaults`)."""
    interval: float = 10.0
    """The default of `live.interval`, in holding times. Ten let the calls settle between auctions."""
    valuation: str | None = None
    """The valuation that every class must have under the policy, or None if it needs no particular one."""
    caption: str = "Before the first trade"
    """The caption that a report shows while there is no trade to show."""

    @property
    def reopens(self) -> bool:
        """Whether auctions follow the opening plan: every `interval`, and after each failure or repair."""
        return self.revaluation is not None

    def defaults(self, holding_time: float) -> dict[str, Any]:
        """Return defaults for the `live` keys that not all policies read, given the shortest holding time."""
        return {
            "horizon": holding_time * _HORIZON,
            "interval": holding_time * self.interval,
            "loads": TRUE_LOADS,
            "trade_cost": 0.0,
        }


DEFAULT_POLICY = Policy("static")
"""The policy of a live run that names none. It keeps the opening plan throughout."""

POLICIES = {
    policy.name: policy
    for policy in (
        DEFAULT_POLICY,
        Policy(
            "periodic",
            revaluation=Revaluation.STEADY_STATE,
            reads=("interval", "loads", "trade_cost"),
        ),
        Policy(
            "continuous",
            revaluation=Revaluation.TRANSIENT,
            reads=("interval", "horizon", "loads", "trade_cost"),
            interval=0.25,  # Agents must look several times in a call's life to follow their occupancy.
            valuation="erlang-b",
        ),
        Policy(
            "shared",
            has_lsps=False,
            caption="Calls share the links; there are no LSPs",
        ),
        Policy(
            "spot",
            has_lsps=False,
            prices_calls=True,
            caption="Each call buys its own route; there are no LSPs",
        ),
    )
}
"""All the policies of live runs, by name."""


def sells_routes(name: str) -> bool:
    """Return whether each call buys its own route under the named policy. An unknown name gives False."""
    return any(policy.prices_calls for policy in POLICIES.values() if policy.name == name)
