"""The rows of a scenario file that say who trades: buyers, strategies and owners."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .. import limits
from .value_types import Amount, Name, Names, Params, Section, Share, UnitValues, Word, Worth, real, whole


class BuyerRow(Section):
    """A buyer with private `values` for successive units, or one `value` for each of a `quantity`.

    With a range for `values`, each of a `quantity` is drawn, and the highest comes first.
    """

    name: Name
    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    values: UnitValues | None = None
    value: Worth | None = None
    quantity: Annotated[int, whole(1, limits.CAPACITY)] | None = None
    count: Annotated[int, whole(1, limits.BUYERS)] | None = None

    @model_validator(mode="after")
    def _one_worth(self) -> Self:
        self.one_of("values", "value")
        if isinstance(self.values, list) and self.quantity:
            raise ValueError(
                "`quantity` goes with one `value` or a range; `values` has an item for each unit"
            )
        if isinstance(self.values, dict) and (self.quantity or 1) > limits.LISTED_UNITS:
            raise ValueError(f"it draws {self.quantity:,} values; the limit is {limits.LISTED_UNITS:,}")
        if self.source == self.target:
            raise ValueError("`from` and `to` are the same node")
        return self


class Selector(Section):
    role: Annotated[Literal["lsp", "link"], Word] | None = None
    share: Share = 1.0
    classes: Names = Field([], alias="class")
    nodes: Names = Field([], alias="node")
    links: Names = Field([], alias="link")
    sources: Names = Field([], alias="from")
    targets: Names = Field([], alias="to")
    agents: Names = Field([], alias="agent")


class AgentRow(Selector):
    """Gives a strategy to the agents that match, and that no earlier rule took."""

    name: Name | None = None
    strategy: Name
    params: Params = {}
    override: bool = False
    owners: Names = Field([], alias="owner")


class ShockRow(Selector):
    """From a session on, adds `shift` to each unit's value or cost, or multiplies it by `scale`."""

    session: Annotated[int, whole(1, limits.SESSIONS)]
    shift: Annotated[float, real(-limits.REVENUE)] | None = None
    scale: Amount | None = None
    owners: Names = Field([], alias="owner")

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        self.one_of("shift", "scale")
        return self


class OwnerRow(Selector):
    """Owns the agents that match, and that no earlier owner took."""

    name: Name
    strategy: Name | None = None
    params: Params = {}
    budget: Amount | None = None

    @model_validator(mode="after")
    def _params_have_a_use(self) -> Self:
        if self.params and not self.strategy:
            raise ValueError("it has `params` but no `strategy`")
        return self
