"""The schema of a scenario file. `docs/reference/scenarios.md` describes each key."""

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
    Distribution,
    FileName,
    FileNames,
    Keyword,
    MoneyOrRange,
    Name,
    Names,
    OrFile,
    Params,
    Positive,
    Section,
    Seed,
    Share,
    Signed,
    UnitCosts,
    number,
    or_rate,
    real,
    whole,
)

Capacity = Annotated[int, whole(0, limits.CAPACITY)]
"""A capacity in whole bandwidth units, which may be 0."""
Bandwidth = Annotated[int, whole(1, limits.CAPACITY)]
"""A bandwidth of at least one whole unit."""
CapacityOrRate = Annotated[float, or_rate(whole(0, limits.CAPACITY))]
"""A capacity in whole bandwidth units, or as a bit rate such as 10 Gbit/s."""


class NodeRow(Section):
    """A node, and perhaps its place on the map: longitude `x` and latitude `y`, or any plane coordinates."""

    name: Name
    x: Signed | None = None
    y: Signed | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_bare_name(cls, data: Any) -> Any:
        """Let a name alone stand for a node that has no position."""
        return {"name": data} if isinstance(data, str | int) else data


class LinkRow(Section):
    """A link between two nodes, with a `capacity` in whole bandwidth units or as a rate such as 10 Gbit/s.

    Its default `id` is "A-B", then "A-B#2" for a parallel link. It may have one `cost` for each unit in use,
    or `costs` for its first unit, its second and so on. Links with the same `circuit` fail together. With a
    `count`, the row stands for that many parallel links.
    """

    id: Name | None = None
    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    capacity: CapacityOrRate | None = None
    cost: MoneyOrRange | None = None
    costs: UnitCosts | None = None
    metric: Amount | None = None
    circuit: Name | None = None
    count: Annotated[int, whole(1, limits.LINKS)] | None = None

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        if self.costs is not None:
            self.require_one_of("cost", "costs")
        if isinstance(self.costs, list) and self.costs != sorted(self.costs):
            raise ValueError("its `costs` fall; list the cheapest unit first")
        return self


class Backbone(Section):
    """A made-up, connected network with these numbers of `nodes` and `links`, drawn from its own `seed`.

    With `capacities`, a list of sizes, the most central links get the larger sizes, until the links add up
    to `total_capacity` or as near below it as the sizes allow.
    """

    nodes: Annotated[int, whole(2, limits.NODES)]
    links: Annotated[int, whole(1, limits.LINKS)]
    capacities: Annotated[list[Capacity], Field(min_length=1)] | None = None
    total_capacity: Capacity | None = None
    seed: Seed = 1


class FileOptions(Section):
    """The settings that `network` and `traffic` share: how to read a data file, and a target utilisation."""

    file_unit: BitRate | None = None
    """The unit, such as Mbit/s, of the capacities or demands that the data file gives as bare numbers."""
    sheet: Name | None = None
    """The sheet to read, if the file is a workbook."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of the numbers in a table."""
    utilisation: Annotated[float, real(0, 1000, above=True)] | None = None
    """The share of all link capacity that the offered traffic should fill.

    Under `network` the capacities are scaled to reach it, and under `traffic` the loads are.
    """


class EndColumns(Section):
    """The headings of the two columns that hold the end nodes, in a spreadsheet of links or demands."""

    source: Name | None = Field(None, alias="from")
    target: Name | None = Field(None, alias="to")

    def named(self) -> tuple[tuple[str, str], ...]:
        """Return the (field, column heading) pairs that the user set, such as ("capacity", "Port Size")."""
        return tuple(self.model_dump(by_alias=True, exclude_none=True).items())


class NetworkColumns(EndColumns):
    """The headings of the columns in a spreadsheet of links, for any that xfg does not recognise."""

    capacity: Name | None = None
    metric: Name | None = None
    status: Name | None = None
    group: Name | None = None


class TrafficColumns(EndColumns):
    """The headings of the columns in a spreadsheet of demands, for any that xfg does not recognise."""

    traffic_class: Name | None = Field(None, alias="class")
    volume: Name | None = None


class NetworkSection(FileOptions):
    """The network. Its links come from exactly one source: `links`, `file`, `topohub` or `generate`."""

    direction: Annotated[Literal["shared", "duplex", "one-way"], Keyword] | None = None
    nodes: list[NodeRow] = []
    links: Annotated[list[LinkRow], Field(min_length=1)] | None = None
    file: FileName | None = None
    topohub: Name | None = None
    generate: Backbone | None = None
    graph: SkipJsonSchema[Any] = None
    """A snapshot of a networkx graph, as the source of the links. Only a dict in Python can give one."""
    default_capacity: CapacityOrRate | None = None
    default_cost: MoneyOrRange | None = None
    module: Annotated[Literal["smallest", "largest"], Keyword] | None = None
    """Which of its installable capacities an SNDlib link gets, if it has no capacity of its own."""
    unit: BitRate | None = None
    """The size of one bandwidth unit, for capacities and bandwidths that are written as rates."""
    columns: NetworkColumns | None = None
    guessed: list[Literal["default_capacity", "file_unit"]] = []
    """The keys whose values `xfg new` guessed. Each gets a warning until it is taken off this list."""

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        sources = ["links", "file", "topohub", "generate"]
        if self.graph is not None:  # A file cannot hold a graph, so the error does not otherwise offer one.
            sources.append("graph")
        self.require_one_of(*sources)
        return self


class ClassRow(Section):
    """A class of traffic: the `bandwidth` of one connection, and its `revenue` for each unit of time.

    With a `call_value` in place of `revenue`, each call draws what it is worth. `holding_time` is a call's
    mean duration. The `valuation`, with its `params`, says what bandwidth earns.
    """

    name: Name
    bandwidth: Annotated[float, or_rate(whole(1, limits.CAPACITY), above=True)] = 1
    revenue: MoneyOrRange = 1.0
    call_value: Distribution | None = None
    holding_time: Positive = 1.0
    valuation: Name = "erlang-b"
    params: Params = {}

    @model_validator(mode="after")
    def _check_call_value(self) -> Self:
        if self.call_value and "revenue" in self.model_fields_set:
            raise ValueError("it has both `revenue` and `call_value`; keep one")
        if self.call_value and canonical_key(self.valuation) == "fixed":
            raise ValueError("it is steady traffic, which makes no calls; give `revenue`, not `call_value`")
        return self


class PairSample(Section):
    """The keys that choose the pairs of nodes for made-up traffic."""

    sample: Count | None = None
    """The number of pairs to draw, or None for all pairs."""
    seed: Seed = 1


class AllPairs(PairSample):
    """The same `load` in erlangs, in every class, between every two nodes or a random `sample` of pairs."""

    load: Load


def _read_weights(value: Any, read_by_node: Any) -> Any:
    """Return a gravity model's `weights`: a weight for each node, or the keyword for how to find them."""
    if isinstance(value, dict):
        return read_by_node(value)
    keyword = str(value).lower()
    if keyword not in ("capacity", "degree", "random"):
        raise ValueError("give capacity, degree, random, or a weight for each node")
    return keyword


class Gravity(PairSample):
    """A gravity model: a `total` volume, split over pairs of nodes by the product of their weights.

    `weights` is `capacity`, `degree`, `random`, or a weight for each node. A `sample` limits the pairs.
    """

    total: Annotated[float, or_rate(real(above=True), above=True)] | None = None
    weights: Annotated[
        dict[Name, Amount],
        WrapValidator(
            _read_weights, json_schema_input_type=dict[str, Amount] | Literal["capacity", "degree", "random"]
        ),
    ] = Field("capacity", validate_default=False)  # pyright: ignore[reportAssignmentType]


class TrafficSection(FileOptions):
    """The offered traffic, which is the sum of all the sources that are given.

    The sources are `demands`, `buyers`, `file`, `all_pairs`, `gravity` and `from_network`.
    """

    demands: list[DemandRow] | None = None
    buyers: list[BuyerRow] = []
    file: FileNames = []
    all_pairs: AllPairs | None = None
    gravity: Gravity | None = None
    from_network: bool = False
    """Whether to use the demands that are included in the file or data set that the network comes from."""
    values: Annotated[Literal["erlangs", "volume"], Keyword] | None = None
    """Whether a traffic file's numbers are erlangs or volumes of bandwidth, or None to go by the file."""
    mix: dict[Name, Amount] = {}
    """Each class's relative share of the demands that name no class, by class name."""
    scale: Amount = 1.0
    """A factor that multiplies all loads, after any scaling to reach the target `utilisation`."""
    columns: TrafficColumns | None = None
    period: Name | None = None
    """Which of several traffic matrices to trade for: `largest`, `mean`, or one's time or file name."""
    guessed: list[Literal["file_unit", "gravity"]] = []
    """The keys whose values `xfg new` guessed. Each gets a warning until it is taken off this list."""

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        other_sources = (self.buyers, self.file, self.all_pairs, self.gravity, self.from_network)
        if self.demands is None and not any(other_sources):  # An empty list of demands counts as a source.
            raise ValueError(
                "it has no source; give demands, buyers, file, all_pairs, gravity or from_network"
            )
        if self.gravity and not (self.gravity.total or self.utilisation):
            raise ValueError("its gravity model needs a `total` volume, or a `utilisation` beside it")
        return self


def _read_trading_units(value: Any) -> Any:
    """Validate `market.units`, the lot sizes for trading: whole numbers falling to 1, or None for `auto`."""
    if isinstance(value, str) and value.lower() == "auto":
        return None
    written = value if isinstance(value, list | tuple) else [value]
    units = [number(unit) for unit in written]
    fall_to_one = units == sorted(set(units), reverse=True) and units[-1:] == [1]
    are_whole = all(unit % 1 == 0 and unit <= limits.CAPACITY for unit in units)
    if not (fall_to_one and are_whole):
        raise ValueError("give auto, or whole numbers that fall to 1, such as [64, 8, 1]")
    return [int(unit) for unit in units]


def _read_settlement(value: Any) -> Any:
    """Validate `market.settlement`, which says who gets the spread between bid and ask in a trade.

    Return "auctioneer", or the sellers' share from 0 to 1, which a file may also write as ``{k: 0.5}``.
    """
    if isinstance(value, dict) and [canonical_key(key) for key in value] == ["k"]:
        (value,) = value.values()
    if isinstance(value, str) and value.lower() == "auctioneer":
        return "auctioneer"
    share = number(value)
    if not 0 <= share <= 1:
        raise ValueError("give the sellers' share of the spread, from 0 to 1, or auctioneer")
    return share


class LspRow(Section):
    """An LSP that exists before trading: the `bandwidth` that an aggregate holds on a route of `links`.

    The rows under `lsps` in a run's result.json have this form.
    """

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    traffic_class: Name | None = Field(None, alias="class")
    links: Names
    bandwidth: Bandwidth


class MarketSection(Section):
    """How the market is held: its `mechanism`, the rules of trading, and an experimenter's controls."""

    mechanism: Name = "xfg"
    params: Params = {}
    direct: Annotated[Literal["link", "trade"], Keyword] | None = None
    units: Annotated[
        list[int] | None,
        BeforeValidator(_read_trading_units, json_schema_input_type=list[int] | Literal["auto"]),
    ] = None
    min_profit: Amount | None = None
    max_rounds: Annotated[int, whole(0)] | None = None
    settlement: Annotated[
        float | Literal["auctioneer"],
        BeforeValidator(
            _read_settlement, json_schema_input_type=Share | Literal["auctioneer"] | dict[Literal["k"], Share]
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
    """An xfg-market scenario: a network, its traffic, and the market in which its bandwidth is traded."""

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
