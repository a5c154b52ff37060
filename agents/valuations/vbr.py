"""The `vbr` valuation, for variable bit rate connections that share bandwidth by statistical multiplexing."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..params import between
from . import erlang
from .valuation import Demand, Valuation

if TYPE_CHECKING:
    from ...scenarios.topology import Floats


class VariableBitRate(Valuation):
    """A valuation for on-off connections, each of which is either silent or sends at its peak rate.

    There is no buffer. Bandwidth admits as many connections as keep the lost share of their traffic within a
    limit, and these then earn by Erlang-B. Bandwidth trades in steps of one peak.

    Args:
        mean: A connection's mean rate, in units.
        peak: A connection's rate while it sends, in whole units. The default is the class's bandwidth.
        loss: The largest share of traffic that may be lost when too many connections send at once.
    """

    def __init__(self, mean: float, peak: int | None = None, loss: float = 1e-6) -> None:
        self.mean = between("mean", mean, 1e-6, 1e12)
        self.peak = None if peak is None else int(between("peak", peak, 1, 1e12))
        self.loss = between("loss", loss, 1e-12, 0.1)
        if self.peak != peak:
            raise ValueError(f"peak is {peak}; give a whole number of bandwidth units")

    def step(self, width: int) -> int:
        peak = self.peak or width
        if self.mean > peak:
            raise ValueError(f"mean is {self.mean:g}, which is above the peak of {peak}")
        return peak

    def connections(self, peaks: Any, demand: Demand) -> Any:
        """Return how many on-off connections each of some bandwidths admits within the loss limit.

        `peaks` has the bandwidths, as multiples of one connection's peak rate. It bisects between a number
        that fits and one that is too many, for all the bandwidths at once.
        """
        from scipy.special import betainc

        sending_chance = self.mean / self.step(demand.bandwidth)
        fits = np.array(peaks, float)
        too_many = np.where(fits > 0, np.ceil(fits / sending_chance / (1 - self.loss)) + 1, 1)
        while (undecided := too_many - fits > 1).any():
            tried = ((fits + too_many) // 2)[undecided]
            room = np.asarray(peaks)[undecided]

            # The lost share is the mean of max(0, senders - room) over the mean number of senders. The
            # senders are binomial, so both parts are tails that the incomplete beta function gives.
            share_sent_in_overload = betainc(room, tried - room, sending_chance)
            overload_chance = betainc(room + 1, tried - room, sending_chance)
            lost = share_sent_in_overload - room / (tried * sending_chance) * overload_chance

            is_within = lost <= self.loss
            fits[undecided] = np.where(is_within, tried, fits[undecided])
            too_many[undecided] = np.where(is_within, too_many[undecided], tried)
        return fits.astype(np.int64)

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        return self.unpooled_revenue([bandwidth], demand)

    def unpooled_revenue(self, bandwidths: list[int], demand: Demand) -> float:
        """Return an aggregate's revenue from LSPs of these bandwidths, if each is multiplexed by itself."""
        peaks = [bandwidth // self.step(demand.bandwidth) for bandwidth in bandwidths]
        connections = int(self.connections(peaks, demand).sum())
        return self.offered(demand) * (1 - erlang.blocking(demand.load, connections))

    def offered(self, demand: Demand) -> float:
        return demand.revenue * demand.load

    def curve(self, demand: Demand, most: int) -> "Floats":
        from .erlang_table import carried_loads

        size = self.curve_size(demand, most)
        enough = size - 1  # With this many connections next to nothing is blocked, so the curve ends there.
        connections = self.connections(np.arange(size), demand)
        connections = connections[: np.searchsorted(connections, enough) + 1]
        carried = carried_loads(demand.load, np.ones(1), size)
        return demand.revenue * carried[connections.clip(max=enough)]

    def curve_size(self, demand: Demand, most: int) -> int:
        return erlang.saturation(demand.load) + 1
