"""Collects the warnings that tell a user where a mechanism's plans were corrected, or left unfinished.

Each constant is one kind of correction, in words that follow "mechanism NAME planned COUNT".
"""

from collections import Counter

OVER_BID = "price(s) over a bid; each buyer paid its bid"
UNDER_RESERVE = "price(s) under a link's reserve; each was raised to the reserve"
UNDER_ASK = "sale(s) under the holder's ask; each was paid its ask, or kept what nobody else was to get"
BID_UNDER_RESERVES = "purchase(s) with a bid under the links' reserves; these were not made"
NO_GAIN = "exchange(s) in which the bids do not cover the asks; these were not made"
NO_MONEY = "trade(s) that an owner could not afford, or that needed one such; these were not made"
DEFICIT = "trade(s) that the auctioneer would pay for; the parties paid, as `may_pay` is not set"
RAISED = "payment(s) too low to cover a holder's ask; each buyer paid more, and may gain by shading"
UNFAIR = "allocation(s) that favoured some of several equal quotes; each was shared out by lot"
UNFINISHED = "auction(s) without finishing the choice among the plans that earn the most"


class Corrections:
    """A tally of the corrections that the auctioneer makes to a mechanism's plans during a run.

    It counts each kind of correction, and keeps the first case of each as an example for the user's warning.
    """

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._first_cases: dict[str, str] = {}
        self._only_kinds: tuple[str, ...] = ()
        """The kinds of correction that are noted. If it is empty, all are."""

    def only(self, *kinds: str) -> "Corrections":
        """Return a view that adds to this same tally, but ignores every kind of correction except these."""
        view = Corrections()
        view._counts = self._counts
        view._first_cases = self._first_cases
        view._only_kinds = kinds
        return view

    def note(self, kind: str, example: str) -> None:
        """Count one correction of a `kind`. Its `example` describes the case, and is kept if it is first."""
        if kind in self._only_kinds or not self._only_kinds:
            self._counts[kind] += 1
            self._first_cases.setdefault(kind, example)

    def warnings(self, mechanism: str) -> list[str]:
        """Return one warning for each kind of correction that the named mechanism's plans needed."""
        return [
            f"mechanism {mechanism} planned {count:,} {kind}. The first: {self._first_cases[kind]}"
            for kind, count in self._counts.items()
        ]
