"""The schema of a scenario file's `live` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..policies import DEFAULT_POLICY, HOLDING_CV, POLICIES, TRUE_LOADS
from .demand_row import DemandRow
from .value_types import Amount, Keyword, Name, Names, Positive, Section, Signed, real


class Selection(Section):
    """The keys that pick the aggregates whose loads an event or a load pattern scales (by default, all)."""

    classes: Names = Field([], alias="class")
    nodes: Names = Field([], alias="node")
    sources: Names = Field([], alias="from")
    targets: Names = Field([], alias="to")


class EventRow(Selection):
    """A scripted event `at` some time: links, nodes or groups `fail` or get a `repair`, or loads `scale`.

    A failure or a scaling is undone at the time `until`, if that is given.
    """

    at: Amount
    until: Positive | None = None
    fail: Annotated[Names, Field(min_length=1)] | None = None
    repair: Annotated[Names, Field(min_length=1)] | None = None
    scale: Amount | None = None

    @model_validator(mode="after")
    def _check_one_action(self) -> Self:
        self.require_one_of("fail", "repair", "scale")
        if self.until is not None and (self.until <= self.at or self.repair):
            raise ValueError("`until` must be later than `at`, and goes with fail or scale")
        if self.scale is None and (self.classes or self.nodes or self.sources or self.targets):
            raise ValueError("class, node, from and to go with scale; name what fails after `fail`")
        return self


class ProfileRow(Selection):
    """A repeating pattern of load, such as a day's.

    Each of the `factors` scales the loads in turn, for an equal part of the `period`, starting `shift` late.
    """

    factors: Annotated[list[Amount], Field(min_length=1)]
    period: Positive = 24.0
    shift: Signed = 0.0


class FailureRow(Section):
    """Random failures. Each link, node or group under `of` fails and is repaired independently.

    The times to failure and to repair are exponential, with means `mtbf` and `mttr`. Under `of`, the words
    `links`, `nodes` and `groups` stand for all of that kind.
    """

    of: Names = ["links"]
    mtbf: Positive
    mttr: Positive


class Matrices(Section):
    """Traffic matrices that take the place of the scenario's loads in turn, each for `every` units of time.

    Without a `series`, the matrices are those of `traffic.file`.
    """

    every: Positive
    series: Annotated[list[list[DemandRow]], Field(min_length=1)] | None = None


def _read_loads(value: Any) -> Any:
    """Return `live.loads` as a lower-case word, so that the boolean True counts as "true"."""
    return str(value).strip().lower()


class LiveSection(Section):
    """The settings of a live run, in which the network carries random calls in simulated time."""

    policy: Annotated[Literal[*POLICIES], Keyword] = DEFAULT_POLICY.name  # pyright: ignore[reportInvalidTypeForm]
    duration: Positive
    warmup: Amount | None = None
    """The time at the start of a simulation that its results leave out, or None for the default."""
    sample: Positive | None = None
    """The time between rows of the time series, or None for the default."""
    holding: Annotated[Literal["exponential", "fixed", "lognormal"], Keyword] = "exponential"
    """The distribution of calls' holding times."""
    holding_cv: Annotated[float, real(0, 100, above=True)] = HOLDING_CV
    """The coefficient of variation of lognormal holding times."""
    interval: Positive | None = None
    """The time between ticks, at which agents act and any auction is held. None is the policy's default."""
    loads: Annotated[
        Literal["true", "measured"],
        BeforeValidator(_read_loads, json_schema_input_type=Literal["true", "measured", True]),
    ] = TRUE_LOADS
    """Whether agents know their `true` loads, or use loads that are `measured` from their arrivals."""
    horizon: Positive | None = None
    """How far ahead in time agents look when they value bandwidth, or None for the default.

    Only the `continuous` policy uses it.
    """
    trade_cost: Amount = 0.0
    """A threshold against needless trades: the profit that a trade must exceed if it is to be made.

    The profit is counted over the time between auctions (`interval`), or over the agents' look-ahead
    (`horizon`).
    """
    log_calls: bool = False
    events: list[EventRow] = []
    profiles: list[ProfileRow] = []
    matrices: Matrices | None = None
    groups: dict[Name, Names] = {}
    """Further groups of links and nodes that fail together, beside the scenario's own."""
    failures: list[FailureRow] = []
