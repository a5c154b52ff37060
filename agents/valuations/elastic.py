"""The `elastic` valuation, for traffic that uses whatever bandwidth it gets."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..params import between
from .valuation import Demand, Valuation

if TYPE_CHECKING:
    from ...scenarios.topology import Floats

_KNEE = 0.01
"""The rate under which an elastic flow's marginal utility is constant, as a share of its class's bandwidth.

Without a knee, the utility of a rate of 0 could be minus infinity. This one is below any useful rate.
"""


class Elastic(Valuation):
    """A valuation by alpha-fair utility. The load counts flows, each with the marginal utility rate^-alpha.

    A flow's rate is its share of the bandwidth, relative to the class's bandwidth. Under a hundredth of that
    the marginal utility stays constant, so that a rate of 0 has a utility of 0.

    Args:
        alpha: How much fairness counts, from 0 (only throughput) to 4. The default is proportional fairness.
    """

    divisible = True

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = between("alpha", alpha, 0, 4)

    def _utility(self, bandwidth: Any, demand: Demand) -> Any:
        """Return an aggregate's alpha-fair utility, as revenue, for one bandwidth or each of an array."""
        rate = bandwidth / (demand.load * demand.bandwidth * _KNEE)  # This is 1 at the knee.
        power = 1 - self.alpha
        below_knee = np.minimum(rate, 1)
        logarithm = np.log(np.maximum(rate, 1))
        above_knee = np.expm1(power * logarithm) / power if power else logarithm
        return demand.revenue * demand.load * _KNEE**power * (below_knee + above_knee)

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        return float(self._utility(bandwidth, demand))

    def curve(self, demand: Demand, most: int) -> "Floats":
        return self._utility(np.arange(self.curve_size(demand, most)), demand)
