"""The `erlang-b` and `erlang-b-continuous` valuations: what random calls earn on bandwidth of their own."""

from typing import TYPE_CHECKING

import numpy as np

from . import erlang
from .valuation import Demand, Valuation

if TYPE_CHECKING:
    from ...scenarios.topology import Floats


class ErlangB(Valuation):
    """A valuation that earns revenue × load × (1 − B), for the Erlang-B blocking B of whole connections."""

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        connections = bandwidth / demand.bandwidth if self.divisible else bandwidth // demand.bandwidth
        return demand.revenue * demand.load * (1 - erlang.blocking(demand.load, connections))

    def offered(self, demand: Demand) -> float:
        return demand.revenue * demand.load

    def curve(self, demand: Demand, most: int) -> "Floats":
        from .erlang_table import carried_loads

        steps = self._steps_per_connection(demand)
        first_blocking = np.array([erlang.fractional_blocking(demand.load, n / steps) for n in range(steps)])
        return demand.revenue * carried_loads(demand.load, first_blocking, self.curve_size(demand, most))

    def curve_size(self, demand: Demand, most: int) -> int:
        return erlang.saturation(demand.load) * self._steps_per_connection(demand) + 1

    def _steps_per_connection(self, demand: Demand) -> int:
        return demand.bandwidth if self.divisible else 1


class ContinuousErlangB(ErlangB):
    """The Erlang-B valuation extended to fractional connections, which trades single units."""

    divisible = True
