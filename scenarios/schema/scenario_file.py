"""The scenario file, version 1."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator
from pydantic.json_schema import SkipJsonSchema

from .. import limits
from ..scenario import VERSION
from ..text.document import canonical_key
from .agent_rows import AgentRow, BuyerRow, OwnerRow, ShockRow
from .demand_row import DemandRow, Load
from .live_section import LiveSection
from .value_types import (
    Amount,
    BitRate,
    Count,
    FileName,
    FileNames,
    Name,
    Names,
    OrFile,
    Params,
    Positive,
    Section,
    Seed,
    Share,
    UnitCosts,
    Word,
    Worth,
    number,
    or_rate,
    real,
    whole,
)

Capacity = Annotated[int, whole(0, limits.CAPACITY)]
Width = Annotated[int, whole(1, limits.CAPACITY)]
CapacityOrRate = Annotated[float, or_rate(whole(0, limits.CAPACITY))]
Coordinate = Annotated[float, real(-1e15)]


class NodeRow(Section):
    """A node's place on the map: longitude and latitude, or any plane coordinates."""

    name: Name
    x: Coordinate | None = None
    y: Coordinate | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str | int) else data


class LinkRow(Section):
    """A link. Its default id is "A-B", then "A-B#2" for a parallel link."""

    id: Name | None = None
    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    capacity: CapacityOrRate | None = None
    cost: Worth | None = None
    costs: UnitCosts | None = None
    metric: Amount | None = None
    circuit: Name | None = None
    count: Annotated[int, whole(1, limits.LINKS)] | None = None

    @model_validator(mode="after")
    def _rising_costs(self) -> Self:
        if self.costs is not None:
            self.one_of("cost", "costs")
        if isinstance(self.costs, list) and self.costs != sorted(self.costs):
            raise ValueError("its `costs` fall; list the cheapest unit first")
        return self


class Backbone(Section):
    """A seeded, connected network whose links join near neighbours."""

    nodes: Annotated[int, whole(2, limits.NODES)]
    links: Annotated[int, whole(1, limits.LINKS)]
    capacities: Annotated[list[Capacity], Field(min_length=1)] | None = None
    total_capacity: Capacity | None = None
    seed: Seed = 1


class FileOptions(Section):
    """The keys that the network and its traffic share."""

    file_unit: BitRate | None = None
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    utilisation: Annotated[float, real(0, 1000, above=True)] | None = None


class EndColumns(Section):
    """Which heading of a table holds what."""

    source: Name | None = Field(None, alias="from")
    target: Name | None = Field(None, alias="to")

    def named(self) -> tuple[tuple[str, str], ...]:
        return tuple(self.model_dump(by_alias=True, exclude_none=True).items())


class NetworkColumns(EndColumns):
    capacity: Name | None = None
    metric: Name | None = None
    status: Name | None = None
    group: Name | None = None


class TrafficColumns(EndColumns):
    traffic_class: Name | None = Field(None, alias="class")
    volume: Name | None = None


class NetworkSection(FileOptions):
    """The links, from one source: links, file, topohub or generate."""

    direction: Annotated[Literal["shared", "duplex", "one-way"], Word] | None = None
    nodes: list[NodeRow] = []
    links: Annotated[list[LinkRow], Field(min_length=1)] | None = None
    file: FileName | None = None
    topohub: Name | None = None
    generate: Backbone | None = None
    graph: SkipJsonSchema[Any] = None
    default_capacity: CapacityOrRate | None = None
    default_cost: Worth | None = None
    module: Annotated[Literal["smallest", "largest"], Word] | None = None
    unit: BitRate | None = None
    columns: NetworkColumns | None = None
    guessed: list[Literal["default_capacity", "file_unit"]] = []

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("links", "file", "topohub", "generate", *(["graph"] if self.graph is not None else []))
        return self


class ClassRow(Section):
    """A kind of connection: its bandwidth, and its revenue per unit of time."""

    name: Name
    bandwidth: Annotated[float, or_rate(whole(1, limits.CAPACITY), above=True)] = 1
    revenue: Worth = 1.0
    holding_time: Positive = 1.0
    valuation: Name = "erlang-b"
    params: Params = {}


class PairSample(Section):
    sample: Count | None = None
    seed: Seed = 1


class AllPairs(PairSample):
    """The same load between every two nodes, or a sample of them, in every class."""

    load: Load


def _weights(value: Any, by_node: Any) -> Any:
    if isinstance(value, dict):
        return by_node(value)
    if str(value).lower() not in ("capacity", "degree", "random"):
        raise ValueError("give capacity, degree, random, or a weight for each node")
    return str(value).lower()


class Gravity(PairSample):
    """A total volume, split over pairs in proportion to the product of their nodes' weights."""

    total: Annotated[float, or_rate(real(above=True), above=True)] | None = None
    weights: Annotated[
        dict[Name, Amount],
        WrapValidator(
            _weights, json_schema_input_type=dict[str, Amount] | Literal["capacity", "degree", "random"]
        ),
    ] = Field("capacity", validate_default=False)  # pyright: ignore[reportAssignmentType]


class TrafficSection(FileOptions):
    """The offered load. Its sources add up."""

    demands: list[DemandRow] | None = None
    buyers: list[BuyerRow] = []
    file: FileNames = []
    all_pairs: AllPairs | None = None
    gravity: Gravity | None = None
    from_network: bool = False
    values: Annotated[Literal["erlangs", "volume"], Word] | None = None
    mix: dict[Name, Amount] = {}
    scale: Amount = 1.0
    columns: TrafficColumns | None = None
    period: Name | None = None
    guessed: list[Literal["file_unit", "gravity"]] = []

    @model_validator(mode="after")
    def _some_source(self) -> Self:
        if self.demands is None and not any(
            (self.buyers, self.file, self.all_pairs, self.gravity, self.from_network)
        ):
            raise ValueError(
                "it has no source; give demands, buyers, file, all_pairs, gravity or from_network"
            )
        if self.gravity and not (self.gravity.total or self.utilisation):
            raise ValueError("its gravity model needs a `total` volume, or a `utilisation` beside it")
        return self


def _units(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "auto":
        return None
    units = [number(unit) for unit in (value if isinstance(value, list | tuple) else [value])]
    falling = units == sorted(set(units), reverse=True)
    if not (
        falling and units[-1:] == [1] and all(unit % 1 == 0 and unit <= limits.CAPACITY for unit in units)
    ):
        raise ValueError("give auto, or whole numbers that fall to 1, such as [64, 8, 1]")
    return [int(unit) for unit in units]


def _settlement(value: Any) -> Any:
    if isinstance(value, dict) and [canonical_key(key) for key in value] == ["k"]:
        (value,) = value.values()
    if isinstance(value, str) and value.lower() == "auctioneer":
        return "auctioneer"
    if not 0 <= number(value) <= 1:
        raise ValueError("give the sellers' share of the spread, from 0 to 1, or auctioneer")
    return number(value)


class LspRow(Section):
    """An LSP, as in result.json."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    traffic_class: Name | None = Field(None, alias="class")
    links: Names
    bandwidth: Width


class MarketSection(Section):
    """How the auctioneer trades."""

    mechanism: Name = "xfg"
    params: Params = {}
    direct: Annotated[Literal["link", "trade"], Word] | None = None
    units: Annotated[
        list[int] | None, BeforeValidator(_units, json_schema_input_type=list[int] | Literal["auto"])
    ] = None
    min_profit: Amount | None = None
    max_rounds: Annotated[int, whole(0)] | None = None
    settlement: Annotated[
        float | Literal["auctioneer"],
        BeforeValidator(
            _settlement, json_schema_input_type=Share | Literal["auctioneer"] | dict[Literal["k"], Share]
        ),
    ] = 0.5
    patience: Annotated[int, whole(0, 10**6)] = 20
    sessions: Annotated[int, whole(1, limits.SESSIONS)] = 1
    log_quotes: bool = False
    start: Annotated[list[LspRow], OrFile] = []
    resale: bool = True
    ceiling: Positive | None = None
    redraw: bool = False
    shocks: list[ShockRow] = []


class ScenarioFile(Section):
    """An xfg-market scenario."""

    version: Annotated[int, whole(1, VERSION)] = VERSION
    name: Name | None = None
    description: Name | None = None
    seed: Seed = 1
    network: NetworkSection
    classes: Annotated[list[ClassRow], Field(min_length=1, max_length=limits.CLASSES)] | None = None
    traffic: TrafficSection
    market: MarketSection | None = None
    agents: list[AgentRow] = []
    owners: list[OwnerRow] = []
    groups: dict[Name, Names] = {}
    live: LiveSection | None = None
