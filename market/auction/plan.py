"""What a call auction decides."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from ...scenarios.scenario import Aggregate


class _Allocation(NamedTuple):
    lsps: Mapping[tuple[Aggregate, tuple[str, ...]], int]
    """Bandwidth by aggregate and route, a route being link ids in order from the aggregate's source."""
    prices: Mapping[str, float]
    """What a bandwidth unit costs on each link; where none is given, just what the link asks."""


class Plan(_Allocation):
    """The LSPs to end up with, and what they cost. It unpacks as ``lsps, prices``.

    A plan that breaks the rule book is put right with a warning; or with `capped` in silence, as that is
    then a part of the mechanism.
    """

    payments: Mapping[Aggregate | str, float] = {}
    """In place of prices: what an aggregate pays for all its LSPs, or a link id gets for all it sells."""
    capped = False
    passed_on = False
    """Whether the links on a route share what an aggregate pays over their prices. If not, it is kept."""

    def __new__(
        cls,
        lsps: Mapping[tuple[Aggregate, tuple[str, ...]], int],
        prices: Mapping[str, float] | None = None,
        *,
        payments: Mapping[Any, float] | None = None,
        capped: bool = False,
        passed_on: bool = False,
    ) -> Self:
        plan = super().__new__(cls, lsps, {} if prices is None else prices)
        plan.payments = {} if payments is None else payments
        plan.capped = capped
        plan.passed_on = passed_on
        return plan

    def _replace(self, **changes: Any) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        return type(self)(**{**self._asdict(), **vars(self), **changes})


class InvalidPlan(Exception):
    """A plan that cannot be carried out."""
