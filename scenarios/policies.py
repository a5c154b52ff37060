"""The policies of live runs. Each declares what it reads and offers, so no other file tests for its name."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

TRUE_LOADS = "true"
"""The default of `live.loads`: agents know their loads, and need not measure them."""
HOLDING_CV = 2.0
"""The default of `live.holding_cv`, at which lognormal times vary twice as much as exponential ones."""
_HORIZON = 0.5
"""The default of `live.horizon`, in holding times. Further ahead, the calls now in progress say little."""


class Revaluation(Enum):
    """On what values the market reopens."""

    STEADY_STATE = auto()
    """What bandwidth earns in the long run, at the present loads."""
    TRANSIENT = auto()
    """What it earns over the next `horizon`, given the calls now in progress."""


@dataclass(frozen=True)
class Policy:
    """How a live run gives bandwidth to calls."""

    name: str
    has_lsps: bool = True
    """Whether auctions set up LSPs for the calls. If not, calls find routes and `market` is not read."""
    prices_calls: bool = False
    """Whether each call buys its route, at prices that the links post."""
    revaluation: Revaluation | None = None
    """On what values the market reopens. With None it never does."""
    reads: tuple[str, ...] = ()
    """Which keys of `defaults` it reads. Every policy reads the other keys of `live`."""
    interval: float = 10.0
    """The default of `live.interval`, in holding times. Ten let the calls settle between auctions."""
    valuation: str | None = None
    """The valuation that every class must have, if it needs one."""
    caption: str = "Before the first trade"
    """What a report says while there is no trade to show."""

    @property
    def reopens(self) -> bool:
        """Whether auctions follow the opening plan: every `interval`, and after each failure or repair."""
        return self.revaluation is not None

    def defaults(self, holding_time: float) -> dict[str, Any]:
        """The defaults of the `live` keys that only some policies read, for the shortest holding time."""
        return {
            "horizon": holding_time * _HORIZON,
            "interval": holding_time * self.interval,
            "loads": TRUE_LOADS,
            "trade_cost": 0.0,
        }


DEFAULT_POLICY = Policy("static")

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


def sells_routes(name: str) -> bool:
    """Whether the policy that a stored result names is a known one that prices calls."""
    return any(policy.prices_calls for policy in POLICIES.values() if policy.name == name)
