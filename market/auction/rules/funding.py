"""Trade is voluntary: moves money within a set of trades until nobody is worse off than its quotes."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

Party = Hashable
"""An agent, the AUCTIONEER, or a trade, which passes on all that it gets."""
AUCTIONEER = None

_ROUNDING = 1e-13
"""A loss of less than this share of the money in play is an error of rounding."""


@dataclass(slots=True)
class Payment:
    payer: Party
    payee: Party
    amount: float
    least: float


_Tree = dict[Party, tuple[Party, Payment]]
"""For each party that can pass money toward the root: the next party, and the payment to change."""


def make_whole(
    surplus: dict[Party, float], payments: Iterable[Payment], lot: Callable[[Party], float]
) -> bool:
    """Change the payments until no surplus is negative. False if that cannot be done.

    Money moves only between those who trade with each other. What the auctioneer was to keep goes first. Then
    the nearest parties that gain pay, in proportion to their gains. A loser who is nearer to the money is
    served before one who is further, and among equals the lowest `lot` is.
    """
    dealings = defaultdict[Party, list[Payment]](list)
    turnover = sum(map(abs, surplus.values()))
    for payment in payments:
        dealings[payment.payer].append(payment)
        dealings[payment.payee].append(payment)
        turnover += abs(payment.amount)
    trace = _ROUNDING * turnover
    kept: dict[Party, float] = {AUCTIONEER: sum(one.amount - one.least for one in dealings[AUCTIONEER])}
    for funds in (kept, surplus):
        losers = sorted((party for party, gain in surplus.items() if gain < -trace), key=lot)
        turns = [(1, place) for place in range(len(losers))]
        while turns:
            _, place = heapq.heappop(turns)
            loser = losers[place]
            while surplus[loser] < -trace and (found := _nearest(loser, funds, dealings, trace / 64)):
                distance, donors, tree = found
                if turns and (distance, place) > turns[0]:
                    heapq.heappush(turns, (distance, place))
                    break
                surplus[loser] += _collect(-surplus[loser], donors, tree, funds)
    return min(surplus.values()) >= -trace * len(surplus)


def _nearest(
    loser: Party, funds: dict[Party, float], dealings: dict[Party, list[Payment]], trace: float
) -> tuple[int, list[Party], _Tree] | None:
    """How many payments away the nearest parties with funds are, who they are, and the way to them.

    Any payment can be raised, but none falls below its least.
    """
    tree: _Tree = {}
    frontier: list[Party] = [loser]
    distance = 0
    while frontier and max(funds.values()) > trace:
        distance += 1
        reached: list[Party] = []
        for party in frontier:
            for payment in dealings[party]:
                other = payment.payer if payment.payee == party else payment.payee
                can_move = payment.payee == party or payment.amount - payment.least > trace
                if can_move and other != loser and other not in tree:
                    tree[other] = party, payment
                    reached.append(other)
        if donors := [party for party in reached if funds.get(party, 0.0) > trace]:
            return distance, donors, tree
        frontier = [party for party in reached if party is not AUCTIONEER]
    return None


def _collect(need: float, donors: list[Party], tree: _Tree, funds: dict[Party, float]) -> float:
    """Pass as much of what is needed down the tree as the payments on the way allow, and return that sum."""
    passing = defaultdict[Party, float](float, {donor: funds[donor] for donor in donors})
    part = min(1.0, need / sum(passing.values()))
    for party, (nearer, payment) in reversed(tree.items()):
        if passing[party] and payment.payee == party:
            part = min(part, (payment.amount - payment.least) / passing[party])
        passing[nearer] += passing[party]
    for party, (_, payment) in tree.items():
        change = part * passing[party]
        payment.amount = max(payment.least, payment.amount + (-change if payment.payee == party else change))
    collected = part * sum(funds[donor] for donor in donors)
    for donor in donors:
        funds[donor] *= 1 - part
    return collected
