"""Keeps every agent's position and true values in step with the ledger, by following the ledger's events."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...scenarios.streams import stream
from ...scenarios.topology import Ints, Topology, ints
from ..valuations.curves import Curves
from ..valuations.link_costs import LinkCosts
from .direct_use import try_trade
from .lsp_table import Lsp, lsps_in
from .moves import ADJUSTMENT, TRADE, UPHEAVAL, follow
from .positions import Positions, find_useful_steps

Event = dict[str, Any]
"""An event of the log, or one row within such an event."""


class Holdings:
    """What every agent holds, as arrays that mirror the ledger.

    Only `follow` changes what anyone holds. It also posts the true values of those involved as their quotes.

    Args:
        topology: The numbered network and traffic.
        curves: Each aggregate's true revenue curve.
        costs: Each link's true costs.
        min_profit: What moving bandwidth to a direct LSP must gain, for each unit.
        links_speak: Whether each link decides and quotes for its direct LSPs.
        resale: Whether LSP agents may sell bandwidth back.
    """

    def __init__(
        self,
        topology: Topology,
        curves: Curves,
        costs: LinkCosts,
        min_profit: float,
        links_speak: bool,
        resale: bool,
    ) -> None:
        self.topology = topology
        self.curves = curves
        self.costs = costs
        spoken_for = topology.direct if links_speak else np.full_like(topology.direct, -1)
        self.positions = Positions.empty(
            topology, curves, min_profit, spoken_for, topology.capacity, costs, resale
        )
        self.quotes = self.positions.quotes
        """The bids and asks that the agents have posted."""
        self.lots: list[int] = curves.step.tolist()
        """The bandwidth of a lot in units, by class. It is `quotes.lot` as a list, for quick reading."""

        self._class_names = [traffic_class.name for traffic_class in topology.classes]
        self._direct_lsps: dict[tuple[str, str], tuple[int, int]] = {}
        """The aggregate and link index of each one-link LSP that its link controls, by link id and class."""
        for link, class_index in np.argwhere(spoken_for >= 0).tolist():
            key = topology.link_ids[link], self._class_names[class_index]
            self._direct_lsps[key] = int(spoken_for[link, class_index]), link
        self.redraw(topology.seed)

    def redraw(self, seed: int) -> None:
        """Draw from `seed` the random orders that break ties when links give bandwidth to one-link LSPs.

        One order is of equally wide traffic classes, and the other of parallel links with equal capacity.
        """
        if not self._direct_lsps:
            return
        topology = self.topology
        rng = stream(seed, "direct")
        widths = ints([traffic_class.bandwidth for traffic_class in topology.classes])
        class_draws = rng.random(len(widths))
        link_draws = rng.random(len(topology.links))
        self.positions.class_order[:] = np.lexsort((class_draws, widths))
        self.positions.link_order[:] = np.lexsort((link_draws, topology.capacity, topology.link_pairs))

    def sold(self) -> Ints:
        """Return the units that LSP agents hold on each link. A link that is down counts as sold out."""
        return self.topology.capacity - self.positions.spare - self.positions.direct

    def bandwidth_of(self, number: int) -> int:
        """Return an agent's bandwidth: that on all its LSPs, or for a link, what it has not sold.

        Agents' numbers count the aggregates, and then the links.
        """
        positions = self.positions
        link = number - len(positions.held)
        if link >= 0:
            return positions.spare.item(link) + positions.direct.item(link)
        return positions.held.item(number) * positions.step.item(positions.class_of.item(number))

    def follow(self, event: Event) -> None:
        """Update what agents hold from a log event, and post the affected agents' true values as quotes."""
        positions = self.positions
        topology = self.topology
        occasion = UPHEAVAL
        moves: list[int] = []
        match event["event"]:
            case "trade":
                moves = self._encode_move(event, event["route"], 1 if event["kind"] == "buy" else -1)
                occasion = TRADE
            case "take_up":
                occasion = ADJUSTMENT
            case "start" | "fail" | "repair" | "renewal":
                sign = -1 if event["event"] in ("fail", "renewal") else 1
                for row in event["lsps"]:
                    moves += self._encode_move(row, row["links"], sign)
                links = [topology.link_index[link] for link in event.get("links", ())]
                positions.spare[links] += sign * topology.capacity[links]
            case "session":
                for aggregate, route, bandwidth, _ in self.lsps():
                    moves += aggregate, -bandwidth, len(route), *route
            case "unit":
                positions.lot[:] = np.maximum(1, event["unit"] // positions.step)
                self.quotes.lot[:] = positions.lot * positions.step
                self.lots[:] = self.quotes.lot.tolist()
            case "revalue" | "reseed" | "shock":
                pass  # Nothing moves, but every agent's values are worked out again.
            case _:
                return

        for change in event.get("direct", ()):
            aggregate, link = self._direct_lsps[change["link"], change["class"]]
            moves += aggregate, change["bandwidth"], 1, link
        follow(positions, np.array(moves, np.int64), occasion)

    def _encode_move(self, row: Event, route: list[str], sign: int) -> list[int]:
        """Return an LSP's gain (`sign` 1) or loss (-1) of bandwidth in the form that `moves.follow` takes."""
        topology = self.topology
        aggregate = topology.aggregate_index[row["from"], row["to"], row["class"]]
        links = map(topology.link_index.__getitem__, route)
        return [aggregate, sign * row["bandwidth"], len(route), *links]

    def switch_curves(self, curves: Curves, costs: LinkCosts | None = None) -> None:
        """Switch to other revenue curves, and costs if given. Agents' values change at the next event."""
        if curves is self.curves and costs is None:
            return
        self.curves = curves
        self.costs = costs or self.costs
        self.positions.update(
            points=curves.points,
            first=curves.first,
            last=curves.last,
            slope=curves.slope,
            cost=self.costs.rate,
            unit_costs=self.costs.units,
        )
        find_useful_steps(self.positions)

    def consequences(self, aggregate: int, route: Ints, bandwidth: int) -> tuple[float, list[Event]]:
        """Work out what would follow if an aggregate bought `bandwidth` on a route, or sold if negative.

        Returns the change in the aggregate's revenue, and the changes that links would make to their direct
        LSPs, as rows for the log. Nothing is changed yet.
        """
        value, rows = try_trade(self.positions, aggregate, route, bandwidth)
        if not rows:
            return value, []
        ids = self.topology.link_ids
        names = self._class_names
        changes = [
            {"link": ids[int(link)], "class": names[int(class_index)], "bandwidth": int(size), "value": gain}
            for link, class_index, size, gain in self.positions.report[:rows].tolist()
        ]
        return value, changes

    def take_up(self) -> list[Event]:
        """Return the changes by which each link would best share its bandwidth among its one-link LSPs.

        They are rows for the log. Nothing is changed yet.
        """
        if not self._direct_lsps:
            return []
        all_links = np.arange(len(self.topology.links))
        _, changes = self.consequences(-1, all_links, 0)
        return changes

    def lsps(self, aggregate: int | None = None) -> Iterator[Lsp]:
        """Yield the LSPs that hold bandwidth: all of them, or one aggregate's."""
        return lsps_in(self.positions.lsps, aggregate)

    def revenue(
        self, changes: list[Event] | None = None, sign: int = 1, curves: Curves | None = None
    ) -> float:
        """Return the total revenue if the LSPs in `changes` were added (`sign` 1) or removed (-1).

        The revenue is by `curves` if those are given, and otherwise by the present ones.
        """
        held = self.positions.held.copy()
        if changes:
            index = self.topology.aggregate_index
            aggregates = ints([index[row["from"], row["to"], row["class"]] for row in changes])
            bandwidths = ints([row["bandwidth"] for row in changes])
            steps = bandwidths // self.curves.step[self.topology.class_of[aggregates]]
            np.add.at(held, aggregates, sign * steps)
        return float((curves or self.curves).revenues(held).sum())
