"""The rows of a scenario file that say who trades and how: buyers, strategy rules, shocks and owners."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .. import limits
from .value_types import (
    Amount,
    Keyword,
    MoneyOrRange,
    Name,
    Names,
    Params,
    Section,
    Share,
    UnitValues,
    real,
    whole,
)


class BuyerRow(Section):
    """A buyer with private `values` for successive units, or one `value` for each of a `quantity`.

    With a range for `values`, each of the `quantity` units is drawn, and the highest value comes first.
    With a `count`, the row stands for that many buyers, whose names end in 1, 2 and so on.
    """

    name: Name
    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    values: UnitValues | None = None
    value: MoneyOrRange | None = None
    quantity: Annotated[int, whole(1, limits.CAPACITY)] | None = None
    count: Annotated[int, whole(1, limits.BUYERS)] | None = None

    @model_validator(mode="after")
    def _check_values_and_ends(self) -> Self:
        self.require_one_of("values", "value")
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
    """The keys that select agents. An agent must match every key that is given, and any name under a key."""

    role: Annotated[Literal["lsp", "link"], Keyword] | None = None
    share: Share = 1.0
    """The fraction of the matching agents that the rule applies to. The seed picks them at random."""
    classes: Names = Field([], alias="class")
    """The names of the traffic classes, or of the buyers, whose LSP agents the rule selects."""
    nodes: Names = Field([], alias="node")
    """Node names. The rule selects the agents whose link or aggregate starts or ends at one of them."""
    links: Names = Field([], alias="link")
    """The ids of the links whose agents the rule selects."""
    sources: Names = Field([], alias="from")
    targets: Names = Field([], alias="to")
    agents: Names = Field([], alias="agent")
    """The names of the individual agents that the rule selects."""


class AgentRow(Selector):
    """A rule that gives a trading strategy to the agents that it selects, unless an earlier rule gave one."""

    name: Name | None = None
    """A name under which results group the rule's agents."""
    strategy: Name
    params: Params = {}
    override: bool = False
    """Whether the rule's strategy replaces one that an earlier rule, or an agent's owner, has given."""
    owners: Names = Field([], alias="owner")


class ShockRow(Selector):
    """A scheduled change to the selected agents' values and costs, from one `session` of the market on.

    In a live run it comes `at` a time instead. It either adds `shift` to each bandwidth unit's value or cost,
    or multiplies that by `scale`.
    """

    session: Annotated[int, whole(1, limits.SESSIONS)] | None = None
    at: Amount | None = None
    shift: Annotated[float, real(-limits.REVENUE)] | None = None
    scale: Amount | None = None
    owners: Names = Field([], alias="owner")

    @model_validator(mode="after")
    def _check_one_time_and_change(self) -> Self:
        self.require_one_of("session", "at")
        self.require_one_of("shift", "scale")
        return self


class OwnerRow(Selector):
    """An owner, such as a firm, that holds the agents which this row selects and no earlier owner holds."""

    name: Name
    strategy: Name | None = None
    """The one strategy that quotes for all the owner's agents, or None if the `agents` rules give theirs."""
    params: Params = {}
    budget: Amount | None = None
    """The most that the owner's agents may pay in a session, net of what they receive."""

    @model_validator(mode="after")
    def _check_params_have_a_strategy(self) -> Self:
        if self.params and not self.strategy:
            raise ValueError("it has `params` but no `strategy`")
        return self
