"""Searches for the smallest sets of links on which more capacity would improve the best allocation.

A *circuit* is what is enlarged as one: a link, both ways of a duplex link, or all links with one `circuit`.

The search follows prices. A set gains no more than its circuits' prices in any best plan, so only a circuit
that has had a price can start a set. If enlarging a set moves its price to another circuit, that one is the
next bottleneck, and joins the set. Once the set gains more than its members do apart, any member that it does
not need is taken out again.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....scenarios.topology import Flags, Floats, Ints, Topology

if TYPE_CHECKING:
    from .upgrade_program import UpgradeProgram

NEGLIGIBLE = 1e-5
"""A gain from more capacity, or a link's price, under this share of the typical unit price counts as 0.

So small an amount is the solver's rounding error.
"""

Circuits = frozenset[int]
"""A set of circuits, by their numbers. A circuit is one or more links whose capacity is enlarged as one."""


class Upgrade(NamedTuple):
    """A suggestion to add capacity to some circuits (links that are enlarged as one), and what it would gain.

    A figure is None where the network is too large to work it out.
    """

    circuits: list[int]
    """The numbers of the circuits to enlarge. A circuit is one or more links that are enlarged as one."""
    gain: float | None
    """The gain in revenue less cost from one more unit of capacity on all of this upgrade's links at once."""
    apart: float | None
    """The sum of the gains from one more unit on each of this upgrade's circuits alone; None if just one.

    A circuit is one or more links that are enlarged as one.
    """
    add: int | None
    """How many units of capacity are worth adding to each of this upgrade's links; None if unknown."""
    total: float
    """The gain in revenue less cost from the whole upgrade of `add` units. If `add` is None, an upper bound.
    """
    then_full: list[int]
    """The numbers of the other circuits (links enlarged as one) that become bottlenecks after this upgrade.
    """


class _Trial(NamedTuple):
    """The gain and shadow prices that an LP found on trying one more unit of capacity on a set of links."""

    gain: float
    prices: Floats
    """The shadow price of every circuit (links enlarged as one), with the trial's extra capacity added."""


class UpgradeSearch:
    """Looks for the smallest sets of circuits that gain from more capacity, by asking a linear program.

    A circuit is one or more links that are enlarged as one, such as both ways of a duplex link.

    Args:
        program: The program for the best plan, just solved for today's capacities.
        topology: The whole network.
        circuit_of: The number of each link's circuit.
    """

    def __init__(self, program: "UpgradeProgram", topology: Topology, circuit_of: Ints) -> None:
        self._program = program
        self._circuit_of = circuit_of
        self._capacity = topology.capacity
        self._negligible = NEGLIGIBLE * topology.price_scale
        self._candidates: dict[int, Floats] = {}
        """The circuits (links enlarged as one) that may be worth enlarging, as an LP solution priced them.

        Each maps to all circuits' shadow prices in the first such solution.
        """
        self._trials: dict[Circuits, _Trial] = {Circuits(): _Trial(0.0, self._note_prices())}
        """A cache of the gain and prices from one more unit of capacity, for each set of links tried."""

    def paying_sets(self, work: int) -> Iterator[Circuits]:
        """Yield the sets of circuits (links enlarged as one) on which more capacity would raise net revenue.

        Single circuits come first, and then sets that gain more together than apart. Once one has been found,
        no new search begins after the LP solver has done `work`.
        """
        found: list[Circuits] = []
        for find in (self._pays_alone, self._pays_together):
            for candidate in self._each_candidate():
                if found and self._program.work >= work:
                    return
                circuits = find(candidate)
                if circuits and circuits not in found:
                    found.append(circuits)
                    yield circuits

    def describe(self, circuits: Circuits, is_whole: bool) -> Upgrade:
        """Work out how much capacity to add to some links, what that gains, and which others then fill.

        How much to add is known only if the program `is_whole`, with no nodes merged into regions.
        """
        program = self._program
        links = self._links_of(circuits)
        gain = self._gain(circuits)
        apart = self._gain_apart(circuits) if len(circuits) > 1 else None
        if is_whole:
            add = program.useful_units(links, gain)
            prices = program.prices
            total = program.total_gain(links, add)
        else:
            add = None
            total = program.total_gain(links, None)
            prices = program.prices

        # The circuits whose prices have risen since the first unit are those that hold the gain back.
        rise = np.bincount(self._circuit_of, prices) - self._trials[circuits].prices
        has_capacity = np.bincount(self._circuit_of, self._capacity) > 0
        has_filled = (rise > self._negligible) & has_capacity
        return Upgrade(
            circuits=sorted(circuits),
            gain=_rounded(gain),
            apart=apart and _rounded(apart),
            add=add,
            total=total and _rounded(total),
            then_full=[other for other in np.flatnonzero(has_filled).tolist() if other not in circuits],
        )

    def _links_of(self, circuits: Circuits) -> Flags:
        return np.isin(self._circuit_of, list(circuits))

    def _gain(self, circuits: Circuits) -> float:
        """Return the gain in revenue less cost from one more unit on all these circuits' links at once."""
        if circuits not in self._trials:
            gain = self._program.unit_gain(self._links_of(circuits))
            self._trials[circuits] = _Trial(gain if gain > self._negligible else 0.0, self._note_prices())
        return self._trials[circuits].gain

    def _gain_apart(self, circuits: Circuits) -> float:
        """Return the sum of the gains from one more unit of capacity on each circuit's links alone."""
        return sum(self._gain(Circuits([circuit])) for circuit in sorted(circuits))

    def _gains_more_together(self, circuits: Circuits) -> bool:
        return self._gain(circuits) > self._gain_apart(circuits) + self._negligible

    def _note_prices(self) -> Floats:
        """Return the shadow price of each circuit (links enlarged as one) in the LP's latest solution.

        Each circuit with a price above 0 is noted as a candidate for more capacity.
        """
        prices = np.bincount(self._circuit_of, self._program.prices)
        priced_count = (prices > self._negligible).sum()
        dearest_first = np.argsort(-prices, kind="stable")
        for circuit in dearest_first[:priced_count].tolist():
            self._candidates.setdefault(circuit, prices)
        return prices

    def _each_candidate(self) -> Iterator[int]:
        """Yield each circuit (links enlarged as one) that has had a shadow price, so may be a bottleneck.

        That includes any that gets a price while this iterates.
        """
        done = 0
        while waiting := list(self._candidates)[done:]:
            done += len(waiting)
            yield from waiting

    def _pays_alone(self, circuit: int) -> Circuits | None:
        """Return the set of just this circuit if enlarging it alone gains anything, or else None."""
        alone = Circuits([circuit])
        return alone if self._gain(alone) else None

    def _pays_together(self, start: int) -> Circuits | None:
        """Find circuits (links enlarged as one) that gain more from added capacity together than apart.

        From `start`, it adds each next bottleneck, and then drops needless members. Returns None if that
        leaves no such set of two or more.
        """
        circuits = Circuits([start])
        while not self._gains_more_together(circuits):
            bottleneck = self._next_bottleneck(circuits, self._candidates[start])
            if bottleneck is None:
                return None
            circuits |= {bottleneck}

        while smaller := self._without_a_needless_member(circuits):
            circuits = smaller
        return circuits if len(circuits) > 1 else None

    def _next_bottleneck(self, circuits: Circuits, prices_before: Floats) -> int | None:
        """Return the circuit (links enlarged as one) whose price rises most if `circuits` are enlarged.

        It is never one of `circuits`, and is None if no other has a price that counts.

        A circuit whose price has not risen counts only if it has a price and yet gains nothing alone.
        """
        prices = self._trials[circuits].prices
        rise = prices - prices_before
        others = [
            other
            for other in np.flatnonzero(prices > self._negligible).tolist()
            if other not in circuits and (rise[other] > self._negligible or not self._pays_alone(other))
        ]
        return max(others, key=rise.__getitem__, default=None)

    def _without_a_needless_member(self, circuits: Circuits) -> Circuits | None:
        """Return a set of circuits to enlarge, less one that is needless; None if all are needed.

        A circuit is needless if the rest gain as much without it, or still gain more together than apart.
        """
        for circuit in sorted(circuits):
            rest = circuits - {circuit}
            is_needless = (
                self._gains_more_together(rest) or self._gain(rest) > self._gain(circuits) - self._negligible
            )
            if rest and is_needless:
                return rest
        return None


def _rounded(gain: float) -> float:
    """Round a gain to nine significant digits, which hides the solver's rounding error."""
    return float(f"{gain:.9g}")
