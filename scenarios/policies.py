"""The policies by which a live run (a simulation of random calls over time) gives bandwidth to calls.

Each policy declares what it reads and offers, so that no other file need test for its name.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

TRUE_LOADS = "true"
"""The default of the setting `live.loads`: agents are told their true traffic loads, and measure nothing."""
HOLDING_CV = 2.0
"""The default coefficient of variation of lognormal call durations. Exponential durations have 1."""
_HORIZON = 0.5
"""How far ahead agents look by default when they value bandwidth, in mean call durations (`live.horizon`).

The calls in progress say little about later times.
"""


class Revaluation(Enum):
    """The way that agents value bandwidth in the repeated auctions of a simulation of calls over time."""

    STEADY_STATE = auto()
    """Bandwidth is worth what it earns in the long run, at the present loads."""
    TRANSIENT = auto()
    """Bandwidth is worth what it earns over the next `live.horizon`, given the calls in progress."""


@dataclass(frozen=True)
class Policy:
    """A way of giving bandwidth to calls in a simulation over time, such as by periodic auctions of LSPs."""

    name: str
    """The name by which `live.policy` chooses the policy."""
    has_lsps: bool = True
    """Whether calls ride on LSPs that auctions set up.

    If not, each call finds its own route, and only the `market_keys` of the scenario's `market` are read.
    """
    market_keys: tuple[str, ...] = ()
    """The keys under `market` that a policy without LSPs reads, though it holds no auction."""
    prices_calls: bool = False
    """Whether each call buys its route, at prices that the links post."""
    revaluation: Revaluation | None = None
    """How agents value bandwidth in the auctions after the first, or None if the policy holds none."""
    reads: tuple[str, ...] = ()
    """Which of the optional settings `horizon`, `interval`, `loads` and `trade_cost` this policy uses.

    They are keys of a scenario's `live` section, and `defaults` gives their default values. Under any policy,
    `interval` also sets when agents' strategies are called.
    """
    interval: float = 10.0
    """The default length of an interval, in mean call durations. Ten let the calls settle in between."""
    valuation: str | None = None
    """The revenue model, such as "erlang-b", that the policy requires of every class, or None for any."""
    caption: str = "Before the first trade"
    """The caption that the HTML report shows for a run under this policy while it has no trade to show."""
    restores_plan: bool = False
    """Whether the opening plan stands throughout, so that a repair brings back the LSPs that were broken."""
    shock_key: str = "at"
    """The key by which a row of `market.shocks` says when it strikes."""
    redraws: bool = False
    """Whether `market.redraw` can draw the agents' values and costs again as the run goes on."""

    @property
    def reopens(self) -> bool:
        """Whether more auctions follow the first: every `interval`, and after each failure or repair."""
        return self.revaluation is not None

    def defaults(self, holding_time: float) -> dict[str, Any]:
        """Return the defaults for the `live` settings `horizon`, `interval`, `loads` and `trade_cost`.

        `holding_time` is the shortest mean call duration of any class.
        """
        return {
            "horizon": holding_time * _HORIZON,
            "interval": holding_time * self.interval,
            "loads": TRUE_LOADS,
            "trade_cost": 0.0,
        }


DEFAULT_POLICY = Policy("static", restores_plan=True)
"""The default way to give bandwidth to simulated calls: the LSPs of the first auction stay throughout."""

ONE_OFF = Policy("one-off", shock_key="session", redraws=True)
"""The stand-in for a policy in a run with no `live` section. Auctions set up LSPs, and none follows."""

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
            market_keys=("shocks",),
            caption="Calls share the links; there are no LSPs",
        ),
        Policy(
            "spot",
            has_lsps=False,
            market_keys=("shocks", "ceiling"),
            prices_calls=True,
            caption="Each call buys its own route; there are no LSPs",
        ),
    )
}
"""All the ways of giving bandwidth to calls in a simulation over time, by their names in `live.policy`."""


def sells_routes(name: str) -> bool:
    """Return whether each call buys its own route under the named policy. An unknown name gives False."""
    return any(policy.prices_calls for policy in POLICIES.values() if policy.name == name)
