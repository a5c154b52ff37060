"""The built-in valuations. To add one, write a `Valuation` in a file of its own, and list it here."""

from .elastic import Elastic
from .erlang_b import ContinuousErlangB, ErlangB
from .fixed import Fixed
from .valuation import Valuation
from .vbr import VariableBitRate

VALUATIONS: dict[str, type[Valuation]] = {
    "erlang-b": ErlangB,
    "erlang-b-continuous": ContinuousErlangB,
    "fixed": Fixed,
    "vbr": VariableBitRate,
    "elastic": Elastic,
}
"""The class of each built-in valuation, by the name that a scenario gives as a class's `valuation`."""
