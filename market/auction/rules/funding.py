"""Adjusts the payments in a set of interdependent trades until nobody does worse than it quoted.

The payments make a graph. For each party that would lose, a breadth-first search finds the nearest parties
that gain, and the payments on the way are changed to pass their money along, as in a search for augmenting
paths.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

Party = Hashable
"""A node in the graph of payments: an agent, the AUCTIONEER, or a trade, which passes on all that it gets."""
AUCTIONEER = None
"""The party that stands for the auctioneer in the graph of payments."""

_ROUNDING = 1e-13
"""A loss of less than this share of the money in play is an error of rounding."""
_FUNDS_PER_TOLERANCE = 64
"""When some parties' gains are used to cover another's loss, a gain is ignored only if it is below the
rounding tolerance for a loss divided by this. Many tiny gains may have to cover one loss together."""


@dataclass(slots=True)
class Payment:
    """A sum that one party pays another, which `make_whole` may change."""

    payer: Party
    payee: Party
    amount: float
    least: float
    """The amount below which the payment may not be lowered."""


_Tree = dict[Party, tuple[Party, Payment]]
"""The chains of payments along which money can reach a party that would lose on its trades. It maps each
party on a chain to the next party toward the loser, and to the payment between the two."""


class _Donors(NamedTuple):
    """The parties that can cover another party's loss on its trades, and are the fewest payments from it."""

    distance: int
    """The number of payments in the chain from each donor to the party whose loss it covers."""
    parties: list[Party]
    """The parties that give up some of their gains to cover another party's loss."""
    tree: _Tree
    """The chains of payments that lead from the donors to the party that would lose."""


def make_whole(
    surplus: dict[Party, float], payments: Iterable[Payment], draw: Callable[[Party], float]
) -> bool:
    """Adjust the payments among trading parties so that none loses, and return whether that worked.

    `surplus` has each party's gain, which is negative for a loss. It is updated along with the payments.

    Money moves only between those who trade with each other. What the auctioneer was to keep goes first. Then
    the nearest parties that gain pay, in proportion to their gains. A loser who is nearer to the money is
    served before one who is further, and a tie goes to the lowest `draw`.
    """
    payments_of = defaultdict[Party, list[Payment]](list)
    turnover = sum(map(abs, surplus.values()))
    for payment in payments:
        payments_of[payment.payer].append(payment)
        payments_of[payment.payee].append(payment)
        turnover += abs(payment.amount)
    tolerance = _ROUNDING * turnover

    auctioneers_gain = sum(payment.amount - payment.least for payment in payments_of[AUCTIONEER])
    auctioneers_funds: dict[Party, float] = {AUCTIONEER: auctioneers_gain}
    for funds in (auctioneers_funds, surplus):
        losers = sorted((party for party, gain in surplus.items() if gain < -tolerance), key=draw)
        _cover_losses(losers, surplus, funds, payments_of, tolerance)
    return min(surplus.values()) >= -tolerance * len(surplus)


def _cover_losses(
    losers: list[Party],
    surplus: dict[Party, float],
    funds: dict[Party, float],
    payments_of: dict[Party, list[Payment]],
    tolerance: float,
) -> None:
    """Cover the losses of the parties in `losers` from others' `funds`, as far as adjusting payments can.

    The loser that is the fewest payments from any funds goes first, and a tie goes by the order of `losers`.
    """
    # The heap has each loser's distance from the money when last looked at, and its place in the list.
    queue = [(1, place) for place in range(len(losers))]
    while queue:
        _, place = heapq.heappop(queue)
        loser = losers[place]
        while surplus[loser] < -tolerance:
            donors = _nearest_donors(loser, funds, payments_of, tolerance / _FUNDS_PER_TOLERANCE)
            if donors is None:
                break
            if queue and (donors.distance, place) > queue[0]:
                heapq.heappush(queue, (donors.distance, place))  # Another loser may be nearer.
                break
            surplus[loser] += _collect(-surplus[loser], donors, funds)


def _nearest_donors(
    loser: Party, funds: dict[Party, float], payments_of: dict[Party, list[Payment]], negligible: float
) -> _Donors | None:
    """Find the parties with funds that are the fewest payments away from a loser, or None if there are none.

    Money can reach a party if a payment to it rises, which any can, or if one from it falls toward its least.
    """
    tree: _Tree = {}
    frontier: list[Party] = [loser]
    distance = 0
    while frontier and max(funds.values()) > negligible:
        distance += 1
        reached: list[Party] = []
        for party in frontier:
            for payment in payments_of[party]:
                is_payee = payment.payee == party
                other = payment.payer if is_payee else payment.payee
                can_move = is_payee or payment.amount - payment.least > negligible
                if can_move and other != loser and other not in tree:
                    tree[other] = party, payment
                    reached.append(other)
        if donors := [party for party in reached if funds.get(party, 0.0) > negligible]:
            return _Donors(distance, donors, tree)
        frontier = [party for party in reached if party is not AUCTIONEER]
    return None


def _collect(need: float, donors: _Donors, funds: dict[Party, float]) -> float:
    """Pass the donors' money to the loser, up to its `need`, and return the sum that arrives.

    Every donor gives the same share of its funds, which is as large as the payments on the way allow.
    """
    # Add up the funds that lie behind each party, from the leaves inward.
    funds_behind = defaultdict[Party, float](float, {donor: funds[donor] for donor in donors.parties})
    share = min(1.0, need / sum(funds_behind.values()))
    for party, (nearer, payment) in reversed(donors.tree.items()):
        if funds_behind[party] and payment.payee == party:
            share = min(share, (payment.amount - payment.least) / funds_behind[party])
        funds_behind[nearer] += funds_behind[party]

    # A party passes money on by being paid less, or by paying more.
    for party, (_, payment) in donors.tree.items():
        passed = share * funds_behind[party]
        change = -passed if payment.payee == party else passed
        payment.amount = max(payment.least, payment.amount + change)

    collected = share * sum(funds[donor] for donor in donors.parties)
    for donor in donors.parties:
        funds[donor] *= 1 - share
    return collected
