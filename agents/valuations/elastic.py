"""Elastic traffic, which uses whatever bandwidth it gets."""

from typing import TYPE_CHECKING, Any

from ..params import between
from .valuation import Demand, Valuation

if TYPE_CHECKING:
    from ...scenarios.topology import Floats

_KNEE = 0.01


class Elastic(Valuation):
    """Alpha-fair utility. The load counts flows, and each has the marginal utility rate^-alpha.

    Rates are relative to the class's bandwidth. Under a hundredth of that the marginal utility stays
    constant, so that no bandwidth has a utility of 0 rather than minus infinity.
    """

    divisible = True

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = between("alpha", alpha, 0, 4)

    def _utility(self, bandwidth: Any, demand: Demand) -> Any:
        import numpy as np

        rate = bandwidth / (demand.load * demand.bandwidth * _KNEE)
        power = 1 - self.alpha
        logarithm = np.log(np.maximum(rate, 1))
        above = np.expm1(power * logarithm) / power if power else logarithm
        return demand.revenue * demand.load * _KNEE**power * (np.minimum(rate, 1) + above)

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        return float(self._utility(bandwidth, demand))

    def curve(self, demand: Demand, most: int) -> "Floats":
        import numpy as np

        return self._utility(np.arange(self.curve_size(demand, most)), demand)
