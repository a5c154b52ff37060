"""The ledger in numbers: every agent's position, following the ledger's events."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...scenarios.chance.streams import stream
from ...scenarios.topology import Ints, Topology, ints
from ..valuations.curves import Curves
from ..valuations.link_costs import LinkCosts
from .direct_use import work_out
from .lsp_table import Lsp, lsps_in
from .moves import ADJUSTMENT, TRADE, UPHEAVAL, follow
from .positions import Positions, find_satiety

Event = dict[str, Any]


class Holdings:
    """Only `follow` changes what anyone holds. It also posts the true values of those involved as quotes.

    With `links_speak`, each link speaks for its direct LSPs.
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
        client = topology.direct if links_speak else np.full_like(topology.direct, -1)
        self.positions = Positions.empty(
            topology, curves, min_profit, client, topology.capacity, costs, resale
        )
        self.quotes = self.positions.quotes
        self.lots: list[int] = curves.step.tolist()
        """The bandwidth of a lot, by class."""
        self._class_names = [kind.name for kind in topology.classes]
        self._clients = {
            (topology.link_ids[link], self._class_names[kind]): (int(client[link, kind]), link)
            for link, kind in np.argwhere(client >= 0).tolist()
        }
        self.redraw(topology.seed)

    def redraw(self, seed: int) -> None:
        """Draw the order in which links serve classes of one width, and in which alike links do so."""
        if self._clients:
            topology = self.topology
            rng = stream(seed, "direct")
            widths = ints([kind.bandwidth for kind in topology.classes])
            self.positions.class_order[:] = np.lexsort((rng.random(len(widths)), widths))
            lots = rng.random(len(topology.links))
            self.positions.link_order[:] = np.lexsort((lots, topology.capacity, topology.link_pairs))

    def sold(self) -> Ints:
        """The bandwidth that LSP agents hold on each link; all of it for a link that is down."""
        return self.topology.capacity - self.positions.spare - self.positions.direct

    def follow(self, event: Event) -> None:
        positions = self.positions
        topology = self.topology
        occasion = UPHEAVAL
        moves: list[int] = []
        match event["event"]:
            case "trade":
                moves = self._move(event, event["route"], 1 if event["kind"] == "buy" else -1)
                occasion = TRADE
            case "take_up":
                occasion = ADJUSTMENT
            case "start" | "fail" | "repair":
                sign = -1 if event["event"] == "fail" else 1
                for row in event["lsps"]:
                    moves += self._move(row, row["links"], sign)
                links = [topology.link_index[link] for link in event.get("links", ())]
                positions.spare[links] += sign * topology.capacity[links]
            case "session":
                for aggregate, route, bandwidth, _ in self.lsps():
                    moves += aggregate, -bandwidth, len(route), *route
            case "unit":
                positions.lot[:] = np.maximum(1, event["unit"] // positions.step)
                self.quotes.lot[:] = positions.lot * positions.step
                self.lots[:] = self.quotes.lot.tolist()
            case "revalue" | "reseed":
                pass
            case _:
                return
        for change in event.get("direct", ()):
            aggregate, link = self._clients[change["link"], change["class"]]
            moves += aggregate, change["bandwidth"], 1, link
        follow(positions, np.array(moves, np.int64), occasion)

    def _move(self, row: Event, route: list[str], sign: int) -> list[int]:
        topology = self.topology
        aggregate = topology.aggregate_index[row["from"], row["to"], row["class"]]
        return [aggregate, sign * row["bandwidth"], len(route), *map(topology.link_index.__getitem__, route)]

    def value_by(self, curves: Curves, costs: LinkCosts | None = None) -> None:
        """Take other revenue curves and costs. Agents work out their values at the event that follows."""
        if curves is not self.curves or costs:
            self.curves = curves
            self.costs = costs = costs or self.costs
            self.positions.update(
                points=curves.points,
                first=curves.first,
                last=curves.last,
                slope=curves.slope,
                cost=costs.rate,
                unit_costs=costs.units,
            )
            find_satiety(self.positions)

    def consequences(self, aggregate: int, route: Ints, bandwidth: int) -> tuple[float, list[Event]]:
        """A trade's worth to its aggregate, and the changes that it leads links to make to direct LSPs."""
        value, rows = work_out(self.positions, aggregate, route, bandwidth)
        if not rows:
            return value, []
        ids = self.topology.link_ids
        names = self._class_names
        return value, [
            {"link": ids[int(link)], "class": names[int(kind)], "bandwidth": int(size), "value": gain}
            for link, kind, size, gain in self.positions.report[:rows].tolist()
        ]

    def take_up(self) -> list[Event]:
        """The changes that put each link's bandwidth to the best direct use."""
        return self.consequences(-1, np.arange(len(self.topology.links)), 0)[1] if self._clients else []

    def lsps(self, aggregate: int | None = None) -> Iterator[Lsp]:
        """Everyone's, or one aggregate's."""
        return lsps_in(self.positions.lsps, aggregate)

    def revenue(
        self, changes: list[Event] | None = None, sign: int = 1, curves: Curves | None = None
    ) -> float:
        """What the LSPs earn, once these are added (+1) or removed (-1)."""
        held = self.positions.held.copy()
        index = self.topology.aggregate_index
        if changes:
            which = ints([index[row["from"], row["to"], row["class"]] for row in changes])
            steps = (
                ints([row["bandwidth"] for row in changes]) // self.curves.step[self.topology.class_of[which]]
            )
            np.add.at(held, which, sign * steps)
        return float((curves or self.curves).revenues(held).sum())
