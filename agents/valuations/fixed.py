"""The `fixed` valuation, for steady traffic."""

from .valuation import STRAIGHT_TABLE_SIZE, Demand, Valuation, straight_table


class Fixed(Valuation):
    """A valuation that earns alike on each unit carried, up to the load. Nothing is blocked by chance.

    Its curve is a straight line, so it is not tabulated step by step.
    """

    divisible = True

    def revenue(self, bandwidth: int, demand: Demand) -> float:
        return demand.revenue * min(demand.load, bandwidth / demand.bandwidth)

    def offered(self, demand: Demand) -> float:
        return demand.revenue * demand.load

    def curve(self, demand: Demand, most: int) -> list[float]:
        return straight_table(self.offered(demand))

    def curve_size(self, demand: Demand, most: int) -> int:
        return STRAIGHT_TABLE_SIZE
