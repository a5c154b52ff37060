"""The fields of a run's `Result`, which are also those of result.json.

They stand apart from `Result` so that the code which its methods call (summaries, tables and graphs) can name
its argument's type without importing `Result` in a circle. `tables.py` says where each table's rows and
columns come from, and how to add a column.
"""

from dataclasses import dataclass, field
from typing import Any

Rows = list[dict[str, Any]]
"""A table, as a list of rows that each map a column's name to a cell."""


@dataclass(frozen=True, kw_only=True)
class ResultFields:
    """The data of a run's `Result`, without its methods.

    With several sessions, revenue, the bound, holdings, accounts, values and costs are the last session's. A
    field with a default is one that a stored result may lack.
    """

    scenario: str
    """The name of the scenario that was run."""
    seed: int
    """The seed from which the run drew its random numbers."""
    mechanism: str
    """The name of the market mechanism, such as "xfg" or "clearing"."""
    direction: str = field(repr=False)
    """How the network's links carry traffic: "shared", "duplex" or "one-way"."""
    stop: str
    """Why trading ended, such as "no_profit" or "max_rounds". docs/reference/strategies.md lists them all."""
    rounds: int
    """The number of trades that were made, in all sessions."""
    revenue: float
    """What all LSPs earn per unit of time at the end, by their true valuations and before links' costs."""
    offered_revenue: float | None
    """What the traffic would earn with no blocking, or None if a valuation has no such limit."""
    bound: float
    """An upper bound on the revenue less cost of any plan for this network and traffic."""
    efficiency: float
    """The revenue less the cost, as a share of the upper bound on what any plan could earn."""
    auctioneer: float = field(repr=False)
    """The money that the auctioneer received, less the money that it paid."""
    price_dispersion: float = field(repr=False)
    """The root mean square distance of unit prices from their own link's mean, divided by the mean price."""
    fairness: float = field(repr=False)
    """Jain's index of the agents' surpluses: 1 if all are equal, 1/n if one of n agents has everything."""
    advice: str | None = field(repr=False)
    """What is known of why efficiency is under 99%, in words, or None."""
    warnings: list[str] = field(repr=False)
    """The warnings about the scenario and the run, as `xfg run` prints them."""
    sessions: Rows = field(repr=False)
    """A row for each session of the market.

    Its keys are `session`, `stop`, `rounds`, `revenue`, `bound`, `efficiency`, `mean_price`,
    `equilibrium_price` and Smith's `alpha`.
    """
    strategies: Rows = field(repr=False)
    """A row of totals for each set of agents with the same group name, strategy and role (link or LSP).

    It has the group's `name`, the `strategy`, the `role`, the number of `agents` and the sums of their
    figures.
    """
    classes: Rows = field(repr=False)
    """A row of totals for each traffic class: `name`, `load`, `bandwidth`, `blocking` and `revenue`."""
    by_route_length: Rows = field(repr=False)
    """A row for each length of route in `hops`, with the number of `lsps` and their `bandwidth`."""
    by_extra_hops: Rows = field(repr=False)
    """A row for each number of `hops` beyond the shortest route, with the `lsps` and their `bandwidth`."""
    nodes: Rows = field(repr=False)
    """A row for each node: its `name`, and its `x` and `y` if they are known."""
    links: Rows = field(repr=False)
    """A row for each link, in the scenario's order.

    Its keys are `id`, `from`, `to`, `capacity`, `spare`, `shadow_price` and `utilisation`. Where the scenario
    has them, it also has `cost`, `costs` by unit, and `igp_utilisation` for today's routing.
    """
    aggregates: Rows = field(repr=False)
    """A row for each aggregate, in the scenario's order.

    Its keys are `from`, `to`, `class`, `load`, `bandwidth`, `blocking` and `revenue`. A buyer also has its
    `values`. If the result has `traffic`, every row also has `offered` and `carried`.
    """
    lsps: Rows = field(repr=False)
    """A row for each LSP, direct or transit: `from`, `to`, `class`, its `links` in order, and `bandwidth`."""
    agents: Rows = field(repr=False)
    """A row for each link agent and then for each LSP agent.

    Its keys are `role`, `name`, `strategy`, `group`, `trades`, `payments`, `surplus`, `payoff` and
    `session_payoff`; `owner` if the scenario has owners; and `live_payoff` in a live run.
    """
    direct: str | None = field(default=None, repr=False)
    """Who managed the one-link (direct) LSPs: "link" for link agents, or "trade" for their own LSP agents."""
    gains_share: float | None = field(default=None, repr=False)
    """The gain in net revenue over the opening allocation, as a share of the most that was possible.

    The most that was possible is the gain up to `bound`.
    """
    cost: float = field(default=0.0, repr=False)
    """What the bandwidth in use costs its links."""
    owners: Rows = field(default_factory=list, repr=False)
    """A row for each owner: its `name`, its `budget`, the number of its `agents` and their figures' sums."""
    traffic: dict[str, Any] | None = field(default=None, repr=False)
    """The total traffic `offered`, `carried` and `not_carried`, or None if that was not worked out.

    It is worked out for a plan whose traffic is given in bit/s or is steady.

    `unit` is the bit/s in one bandwidth unit. The figures are in bit/s, or in bandwidth units if `unit` is
    None. `igp_carried` is what fits with today's routing, if that is known.
    """
    # A plain default would be an attribute of the class, and hide a table that is made when first read.
    upgrades: Rows | None = field(default_factory=lambda: None, repr=False)
    """Up to ten ways to gain by enlarging links, the largest gain first.

    It is None unless some of the `traffic` is not carried and upgrades can be worked out. A fresh result
    works them out when they are first read. docs/reference/formats.md describes the keys.
    """
    live: dict[str, Any] | None = field(default=None, repr=False)
    """What a live run measured after its warm-up, such as `revenue_rate` and `blocking`; or else None."""
