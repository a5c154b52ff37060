"""Variable bit rate: connections that share bandwidth by statistical multiplexing."""

from typing import TYPE_CHECKING, Any

from ..params import between
from . import erlang
from .valuation import Demand, Valuation

if TYPE_CHECKING:
    from ...scenarios.topology import Floats


class VariableBitRate(Valuation):
    """Each connection is either silent or sends at `peak`, for `mean` on average, with no buffer.

    Bandwidth admits as many connections as keep the lost share of their traffic within `loss`, and these
    then earn by Erlang-B. `peak` defaults to the class's bandwidth.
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
        """How many connections fit where `peaks` of them can send at once."""
        import numpy as np
        from scipy.special import betainc

        active = self.mean / self.step(demand.bandwidth)
        fits = np.array(peaks, float)
        too_many = np.where(fits > 0, np.ceil(fits / active / (1 - self.loss)) + 1, 1)
        while (undecided := too_many - fits > 1).any():
            n = ((fits + too_many) // 2)[undecided]
            m = np.asarray(peaks)[undecided]
            # The mean of (senders - m)+, by binomial tails, over the mean number of senders.
            lost = betainc(m, n - m, active) - m / (n * active) * betainc(m + 1, n - m, active)
            within = lost <= self.loss
            fits[undecided] = np.where(within, n, fits[undecided])
            too_many[undecided] = np.where(within, too_many[undecided], n)
        return fits.astype(np.int64)

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        return self.unpooled_revenue([bandwidth], demand)

    def unpooled_revenue(self, bandwidths: list[int], demand: Demand) -> float:
        """The revenue of several LSPs if each multiplexes only its own connections."""
        peaks = [bandwidth // self.step(demand.bandwidth) for bandwidth in bandwidths]
        return self.offered(demand) * (
            1 - erlang.blocking(demand.load, int(self.connections(peaks, demand).sum()))
        )

    def offered(self, demand: Demand) -> float:
        return demand.revenue * demand.load

    def curve(self, demand: Demand, most: int) -> "Floats":
        import numpy as np

        from .erlang_table import carried_loads

        size = self.curve_size(demand, most)
        connections = self.connections(np.arange(size), demand)
        connections = connections[: np.searchsorted(connections, size - 1) + 1]
        return demand.revenue * carried_loads(demand.load, np.ones(1), size)[connections.clip(max=size - 1)]

    def curve_size(self, demand: Demand, most: int) -> int:
        return erlang.saturation(demand.load) + 1
