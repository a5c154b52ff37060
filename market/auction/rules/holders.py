"""Ties among those who hold one route: equal asks sell alike, and an equal bid displaces none of them."""

from collections import defaultdict
from collections.abc import Mapping

from ....agents.holdings.equal_shares import EQUAL, level, weights
from ....logs.journal.events import Route
from ....scenarios.topology import ints
from ..call import Call, Lsps

_Lsp = tuple[int, Route]


def share_sales(call: Call, lsps: Lsps, same_as: Mapping[str, str]) -> Lsps:
    """The plan, with those ties shared. An aggregate that both buys and sells is left as it is planned.

    Each link in `same_as` counts as that other one, and may end up oversold.
    """
    if not call.held:
        return lsps
    held = call.named(call.held)
    sellers = {a for (a, route), size in held.items() if lsps.get((a, route), 0) < size}
    if not sellers:
        return lsps
    buyers = {a for (a, route), size in lsps.items() if size > held.get((a, route), 0)}
    rivals = defaultdict[tuple[Route, int], list[_Lsp]](list)
    for a, route in held | lsps:
        if a not in buyers or a not in sellers:
            goods = tuple(sorted(same_as.get(link, link) for link in route))
            rivals[goods, call.width.item(a)].append((a, route))
    sales = _Sales(call, held, lsps)
    for group in rivals.values():
        for tied, ask in sales.ties(group):
            if len({a for a, _ in tied}) == len(tied):
                sales.share(tied, ask)
    return {lsp: size for lsp, size in sales.lsps.items() if size}


class _Sales:
    def __init__(self, call: Call, held: Lsps, lsps: Lsps) -> None:
        self._call = call
        self._held = held
        self.lsps = dict(lsps)
        steps = call.steps(lsps)
        self.steps: list[int] = steps.tolist()
        self._last_quote, self._next_quote = (side.tolist() for side in call.curves.margins(steps))

    def change(self, lsp: _Lsp) -> int:
        """The steps that it buys; negative if it sells."""
        return (self.lsps.get(lsp, 0) - self._held.get(lsp, 0)) // self._call.width.item(lsp[0])

    def _move(self, lsp: _Lsp, steps: int) -> None:
        self.lsps[lsp] = self.lsps.get(lsp, 0) + steps * self._call.width.item(lsp[0])
        self.steps[lsp[0]] += steps

    def ties(self, group: list[_Lsp]) -> list[tuple[list[_Lsp], float]]:
        """Each ask at which one of these has sold, with all who have sold, kept or bought at that price."""
        rows = [(self._next_quote[lsp[0]], True, lsp) for lsp in group if self.change(lsp) < 0]
        rows += [(self._last_quote[lsp[0]], False, lsp) for lsp in group if self.lsps.get(lsp)]
        found: list[tuple[dict[_Lsp, bool], float]] = []
        for price, has_sold, lsp in sorted(rows):
            if not found or price - found[-1][1] > EQUAL * price:
                found.append(({}, price))
            found[-1][0][lsp] = has_sold or found[-1][0].get(lsp, False)
        return [(list(tied), ask) for tied, ask in found if len(tied) > 1 and any(tied.values())]

    def share(self, group: list[_Lsp], ask: float) -> None:
        """Undo the sales at this ask to those who bid just that, and share the rest among its holders."""
        call = self._call
        holders: list[tuple[_Lsp, int, int]] = []
        buyers: list[tuple[_Lsp, int]] = []
        for lsp in sorted(group, key=lambda lsp: -call.draws[lsp[0]]):
            a = lsp[0]
            change = self.change(lsp)
            low, high = call.steps_at(a, self.steps[a], ask)
            if change > 0:
                buyers.append((lsp, min(change, self.steps[a] - low)))
            elif self.steps[a] <= call.holds[a]:
                sold = min(-change, high - self.steps[a])
                kept = min(self.lsps.get(lsp, 0) // call.width.item(a), self.steps[a] - low)
                holders += [(lsp, sold, sold + kept)] if sold + kept else []
        total = sum(sold for _, sold, _ in holders)
        for lsp, bought in buyers:
            self._move(lsp, -min(bought, total))
            total -= min(bought, total)
        if holders:
            members = ints([lsp[0] for lsp, *_ in holders])
            most = ints([most for *_, most in holders])
            due = level(total, 0 * most, most, weights(most, call.are_steady(members)), call.draws[members])
            for (lsp, sold, _), share in zip(holders, due.tolist(), strict=True):
                self._move(lsp, sold - share)
