"""Tells the user where a mechanism's plans had to be put right, or were left unfinished."""

from collections import Counter

OVER_BID = "price(s) over a bid; each buyer paid its bid"
UNDER_RESERVE = "price(s) under a link's reserve; each was raised to the reserve"
UNDER_ASK = "sale(s) under the holder's ask; each was paid its ask, or kept what nobody else was to get"
NO_DEAL = "purchase(s) with a bid under the links' reserves; these were not made"
NO_GAIN = "exchange(s) in which the bids do not cover the asks; these were not made"
NO_MONEY = "trade(s) that an owner could not afford, or that needed one such; these were not made"
DEFICIT = "trade(s) that the auctioneer would pay for; the parties paid, as `may_pay` is not set"
RAISED = "payment(s) too low to cover a holder's ask; each buyer paid more, and may gain by shading"
UNFAIR = "allocation(s) that favoured some of several equal quotes; each was shared out by lot"
UNFINISHED = "auction(s) without finishing the choice among the plans that earn the most"


class Corrections:
    """Counts each kind, and keeps its first case."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._examples: dict[str, str] = {}
        self._only: tuple[str, ...] = ()

    def only(self, *kinds: str) -> "Corrections":
        """The same record, which takes no note of other kinds."""
        view = object.__new__(Corrections)
        vars(view).update(vars(self), _only=kinds)
        return view

    def note(self, kind: str, example: str) -> None:
        if kind in self._only or not self._only:
            self._counts[kind] += 1
            self._examples.setdefault(kind, example)

    def warnings(self, mechanism: str) -> list[str]:
        return [
            f"mechanism {mechanism} planned {count:,} {kind}. The first: {self._examples[kind]}"
            for kind, count in self._counts.items()
        ]
