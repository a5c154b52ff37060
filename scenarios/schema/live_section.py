"""The `live` section of a scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..policies import DEFAULT_POLICY, HOLDING_CV, POLICIES, TRUE_LOADS
from .demand_row import DemandRow
from .value_types import Amount, Name, Names, Positive, Section, Word, real


class Selection(Section):
    """Chooses aggregates. With no key it takes them all."""

    classes: Names = Field([], alias="class")
    nodes: Names = Field([], alias="node")
    sources: Names = Field([], alias="from")
    targets: Names = Field([], alias="to")


class EventRow(Selection):
    """At some time, fails or repairs links, nodes or groups, or scales loads. `until` undoes it."""

    at: Amount
    until: Positive | None = None
    fail: Annotated[Names, Field(min_length=1)] | None = None
    repair: Annotated[Names, Field(min_length=1)] | None = None
    scale: Amount | None = None

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        self.one_of("fail", "repair", "scale")
        if self.until is not None and (self.until <= self.at or self.repair):
            raise ValueError("`until` must be later than `at`, and goes with fail or scale")
        if self.scale is None and (self.classes or self.nodes or self.sources or self.targets):
            raise ValueError("class, node, from and to go with scale; name what fails after `fail`")
        return self


class ProfileRow(Selection):
    """Scales loads by each factor in turn, for equal parts of the period, starting `shift` late."""

    factors: Annotated[list[Amount], Field(min_length=1)]
    period: Positive = 24.0
    shift: Annotated[float, real(-1e15)] = 0.0


class FailureRow(Section):
    """Each one named fails and is repaired by itself, after exponential times with these means."""

    of: Names = ["links"]
    mtbf: Positive
    mttr: Positive


class Matrices(Section):
    """Traffic matrices that take the place of the scenario's loads, each for `every` units of time."""

    every: Positive
    series: Annotated[list[list[DemandRow]], Field(min_length=1)] | None = None


def _loads(value: Any) -> Any:
    return str(value).strip().lower()


class LiveSection(Section):
    """Runs calls over the network in simulated time."""

    policy: Annotated[Literal[*POLICIES], Word] = DEFAULT_POLICY.name  # pyright: ignore[reportInvalidTypeForm]
    duration: Positive
    warmup: Amount | None = None
    sample: Positive | None = None
    holding: Annotated[Literal["exponential", "fixed", "lognormal"], Word] = "exponential"
    holding_cv: Annotated[float, real(0, 100, above=True)] = HOLDING_CV
    interval: Positive | None = None
    loads: Annotated[
        Literal["true", "measured"],
        BeforeValidator(_loads, json_schema_input_type=Literal["true", "measured", True]),
    ] = TRUE_LOADS
    horizon: Positive | None = None
    trade_cost: Amount = 0.0
    log_calls: bool = False
    events: list[EventRow] = []
    profiles: list[ProfileRow] = []
    matrices: Matrices | None = None
    groups: dict[Name, Names] = {}
    failures: list[FailureRow] = []
