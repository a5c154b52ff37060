"""The row for one demand, which both `traffic.demands` and `live.matrices` hold."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .. import limits
from .value_types import Name, Section, or_rate, real

Load = Annotated[float, real(0, limits.CAPACITY)]
"""A load in erlangs in a scenario file, from 0 to `limits.CAPACITY`.

Loads of random calls are later held to the lower `limits.LOAD`.
"""


class DemandRow(Section):
    """A demand from one node to another: a `load` in erlangs, or a `volume` of bandwidth.

    Rows with the same ends and class add up. Without a `class`, the demand is split by `traffic.mix`.
    """

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    traffic_class: Name | None = Field(None, alias="class")
    load: Annotated[float, or_rate(real(0, limits.CAPACITY))] | None = None
    volume: Annotated[float, or_rate(real())] | None = None

    @model_validator(mode="after")
    def _check_one_amount(self) -> Self:
        if (self.load is None) == (self.volume is None):
            raise ValueError("it needs either a `load` in erlangs or a `volume`")
        return self
