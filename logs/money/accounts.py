"""Each agent's money and true gains, as they follow from events."""

from collections import defaultdict
from collections.abc import Iterator

from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey, Event, Route


class Account:
    __slots__ = (
        "committed",
        "earned",
        "gain",
        "late",
        "opening",
        "payments",
        "price",
        "squares",
        "trades",
        "turnover",
        "volume",
    )

    def __init__(self) -> None:
        self.payments = 0.0
        """Money received less money paid."""
        self.opening = self.gain = 0.0
        """The true value of its opening allocation, and the change in that since. Both are net of costs."""
        self.trades = 0
        # A link's last unit price, and the sums of bandwidth, bandwidth × price and bandwidth × price².
        self.price = self.turnover = self.squares = 0.0
        self.volume = 0
        # In a live run: what its calls earned, and each change in payments times how late it came.
        self.earned = self.late = 0.0
        self.committed = 0.0
        """In a live run: the most that it can come to pay, whichever of its LSPs break."""

    @property
    def value(self) -> float:
        return self.opening + self.gain

    @property
    def surplus(self) -> float:
        return self.payments + self.gain

    @property
    def payoff(self) -> float:
        return self.opening + self.surplus


class Accounts:
    """One session's accounts. A change in an aggregate's revenue is booked to the agent that made it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.links = {link.id: Account() for link in scenario.links}
        self.lsps: dict[AggregateKey, Account] = defaultdict(Account)
        self.auctioneer = Account()
        self.opened = False
        """Whether the opening allocation is settled: it is what agents have before any trade."""

    def __iter__(self) -> Iterator[Account]:
        """The links' and then the LSP agents', in the scenario's order. Events list figures in this order."""
        yield from self.links.values()
        for aggregate in self.scenario.aggregates:
            yield self.lsps[aggregate.key]

    def of(self, party: AggregateKey | str) -> Account:
        return self.links[party] if isinstance(party, str) else self.lsps[party]

    def spent(self, account: Account) -> float:
        """What counts against a budget."""
        return -account.payments

    def outlays(self, key: AggregateKey, route: Route, sold: float, payments: Event) -> list[float]:
        """How much more the LSP agent and each link would have spent after a trade.

        `sold` is the share of the LSP that it sells, or 0 for a purchase.
        """
        return [-amount for amount in (payments["lsp"], *payments["links"])]

    def charge(self, link: str, cost: float, time: float) -> None:
        """A link's bandwidth in use costs it this much more from now on."""
        self._add_value(self.links[link], -cost)

    def trade(self, key: AggregateKey, event: Event, held: int) -> None:
        """`held` is the bandwidth that the LSP had before."""
        payments = event["payments"]
        bandwidth = event["bandwidth"]
        links = self.links
        account = self.lsps[key]
        account.payments += (payment := payments["lsp"])
        account.volume += bandwidth
        account.turnover += abs(payment)
        account.squares += payment * payment / bandwidth
        account.gain += event["value"]
        account.trades += 1
        for link, payment in zip(event["route"], payments["links"]):  # noqa: B905 - it is slower.
            account = links[link]
            amount = abs(payment)
            account.payments += payment
            account.trades += 1
            account.price = price = amount / bandwidth
            account.volume += bandwidth
            account.turnover += amount
            account.squares += amount * price
        for change in event["direct"]:
            links[change["link"]].gain += change["value"]
        self.auctioneer.payments += payments["auctioneer"]

    def apply(self, event: Event) -> None:
        """Any event but a trade."""
        for change in event.get("direct", ()):
            self._add_value(self.links[change["link"]], change["value"])
        if "values" in event:
            self.restate(event["values"])

    def restate(self, values: list[float]) -> None:
        for account, value in zip(self, values, strict=True):
            self._add_value(account, value - account.value)

    def _add_value(self, account: Account, change: float) -> None:
        if self.opened:
            account.gain += change
        else:
            account.opening += change
