"""The contents of result.json."""

from dataclasses import dataclass, field
from typing import Any

Rows = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class ResultFields:
    """docs/reference/formats.md describes each field."""

    scenario: str
    seed: int
    mechanism: str
    direction: str = field(repr=False)
    stop: str
    rounds: int
    revenue: float
    offered_revenue: float | None
    bound: float
    efficiency: float
    auctioneer: float = field(repr=False)
    price_dispersion: float = field(repr=False)
    fairness: float = field(repr=False)
    advice: str | None = field(repr=False)
    warnings: list[str] = field(repr=False)
    sessions: Rows = field(repr=False)
    strategies: Rows = field(repr=False)
    classes: Rows = field(repr=False)
    by_route_length: Rows = field(repr=False)
    by_extra_hops: Rows = field(repr=False)
    nodes: Rows = field(repr=False)
    links: Rows = field(repr=False)
    aggregates: Rows = field(repr=False)
    lsps: Rows = field(repr=False)
    agents: Rows = field(repr=False)
    direct: str | None = field(default=None, repr=False)
    gains_share: float | None = field(default=None, repr=False)
    cost: float = field(default=0.0, repr=False)
    owners: Rows = field(default_factory=list, repr=False)
    traffic: dict[str, Any] | None = field(default=None, repr=False)
    # A plain default would be an attribute of the class, and hide a table that is made when first read.
    upgrades: Rows | None = field(default_factory=lambda: None, repr=False)
    live: dict[str, Any] | None = field(default=None, repr=False)
