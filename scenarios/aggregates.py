"""The traffic of a scenario: its classes, its aggregates, and its buyers with private values."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .draws import Draws

BUYERS = "buyers"
"""The name of the one traffic class that all buyers (agents with private values, not calls) belong to.

Links quote prices for this class, and results report the buyers under it.
"""


def aggregate_name(source: str, target: str, traffic_class: str) -> str:
    """Return the name of an aggregate and of its LSP agent, such as "A>C/voice"."""
    return f"{source}>{target}/{traffic_class}"


@dataclass(frozen=True)
class TrafficClass:
    """A kind of connection, such as voice or video: how wide one connection is, and what it earns."""

    name: str
    """The name by which aggregates and rules refer to the class."""
    bandwidth: int = 1
    """The bandwidth of one connection, in whole units."""
    revenue: float = 1.0
    """What one connection earns for each unit of time. With a `call_value`, it is the mean."""
    holding_time: float = 1.0
    """The mean duration of a call, in the scenario's unit of time."""
    valuation: str = "erlang-b"
    """The name of the model, such as "erlang-b", that gives an aggregate's revenue from its bandwidth."""
    params: dict[str, Any] = field(default_factory=dict)
    """The settings of the class's valuation, by name."""
    call_value: dict[str, Any] | None = None
    """The distribution from which each call draws what it is worth, or None if all are worth `revenue`.

    It is ``{"uniform": [low, high]}`` or ``{"exponential": mean}``.
    """

    @property
    def is_steady(self) -> bool:
        """Whether the class's traffic is a steady flow (the `fixed` valuation), rather than random calls."""
        return self.valuation.lower() == "fixed"

    @property
    def mean_bandwidth(self) -> float:
        """The bandwidth that one connection sends on average.

        It is the `mean` parameter under the variable-bit-rate (`vbr`) valuation, and otherwise `bandwidth`.
        """
        return self.params["mean"] if self.valuation == "vbr" else self.bandwidth


class Aggregate(NamedTuple):
    """The traffic of one class from one node to another. Each aggregate has one LSP agent."""

    source: str
    """The name of the node where the traffic starts."""
    target: str
    """The name of the node where the traffic ends."""
    traffic_class: str
    """The name of the aggregate's traffic class, or the buyer's own name if the aggregate is a buyer."""
    load: float
    """The aggregate's offered load in erlangs.

    A buyer has private values instead of calls, so its load is the number of bandwidth units it wants.
    """

    @property
    def key(self) -> tuple[str, str, str]:
        """The source, target and class, which identify the aggregate whatever its load."""
        return self[:3]

    @property
    def name(self) -> str:
        """The name of the aggregate and of its LSP agent, such as "A>C/voice"."""
        return aggregate_name(*self[:3])


class Buyer(NamedTuple):
    """The private values of a buyer, which wants single bandwidth units instead of carrying calls."""

    values: tuple[float, ...]
    """What the buyer's first unit is worth to it, then its second, and so on."""
    quantity: int = 1
    """How many bandwidth units the buyer wants at each of its `values`."""

    @classmethod
    def of(cls, name: str, row: dict[str, Any], draws: Draws) -> "Buyer":
        """Make a buyer from a row of `traffic.buyers`, drawing each value that the row gives as a range.

        Args:
            name: The buyer's name, on which its draws depend.
            row: The row, with `values` or `value`, and perhaps a `quantity`.
            draws: The source of drawn values, which also records each range.
        """
        written = row.get("values") or [row["value"]]
        quantity = row.get("quantity") or 1
        if isinstance(written, dict):
            lowest_first = draws.numbers(written, quantity, "values", name)
            return cls(lowest_first[::-1])
        values = tuple(draws.number(value, "value", name, index) for index, value in enumerate(written))
        return cls(values, quantity)

    def written(self, name: str, draws: Draws) -> dict[str, Any]:
        """Return the buyer's private values in the form that a scenario file gives them in `traffic.buyers`.

        Args:
            name: The buyer's name.
            draws: The record of ranges. A value that was drawn is written as its range.
        """
        if range_of_all := draws.as_written(None, "values", name):
            return {"values": range_of_all, "quantity": len(self.values)}
        values = [draws.as_written(value, "value", name, index) for index, value in enumerate(self.values)]
        if len(values) > 1:
            return {"values": values}
        return {"value": values[0], "quantity": self.quantity}

    @property
    def units(self) -> int:
        """The number of bandwidth units that the buyer has values for."""
        return len(self.values) * self.quantity
