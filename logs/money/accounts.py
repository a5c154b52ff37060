"""Each agent's money and true gains, as they follow from the log's events."""

from collections import defaultdict
from collections.abc import Iterator

from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey, Event, Party, Route
from .steady import SteadyRevenue


class Account:
    """What one agent, or the auctioneer, has paid, gained and traded in the present session."""

    __slots__ = (
        "committed",
        "earned",
        "gain",
        "income",
        "last_price",
        "missed_payments",
        "opening",
        "payments",
        "squares",
        "timed_changes",
        "trades",
        "turnover",
        "volume",
    )

    def __init__(self) -> None:
        self.payments = 0.0
        """The money that the agent has received, less the money that it has paid."""
        self.opening = 0.0
        """The true value of the agent's opening allocation, net of costs."""
        self.gain = 0.0
        """The change in the true value of the agent's holdings since the opening allocation, net of costs."""

        self.trades = 0
        """The number of trades that the agent took part in."""
        self.last_price = 0.0
        """The price per bandwidth unit of a link's latest trade. Only links' accounts keep it."""
        self.volume = 0
        """The bandwidth that the agent has bought plus the bandwidth that it has sold, in units."""
        self.turnover = 0.0
        """The money that the agent has paid plus the money that it has received."""
        self.squares = 0.0
        """The sum of bandwidth × (price per unit)² over the agent's trades, for the variance of prices."""

        self.earned = 0.0
        """What the agent's traffic earned per unit of time after a live run's warm-up, less any link costs.

        The calls' part is added only as the run ends.
        """
        self.income = 0.0
        """What steady traffic and buyers now earn the agent per unit of time, less the cost of its LSPs."""
        self.timed_changes = 0.0
        """The sum of each change in `payments` or `income` × its time, in a live run.

        It is how much more the present rates would have brought, had they run ever since time 0.
        """
        self.missed_payments = 0.0
        """The correction that turns an agent's present rents into their mean over a live run.

        It is the sum of each change in `payments` × how long after the warm-up it came: how much more the
        present rents would have brought, had they run ever since the warm-up.
        """
        self.committed = 0.0
        """The most rent per unit of time that the agent could owe, whichever of its LSPs a failure breaks."""

    @property
    def value(self) -> float:
        """The true value of what the agent holds, net of costs."""
        return self.opening + self.gain

    @property
    def surplus(self) -> float:
        """How much better off the agent is than with its opening allocation, payments included."""
        return self.payments + self.gain

    @property
    def payoff(self) -> float:
        """The true value of what the agent holds, net of costs, plus its payments."""
        return self.opening + self.surplus


class Accounts:
    """The accounts of all agents and of the auctioneer, for one session.

    A change in an aggregate's revenue is booked to the agent that made it. So a link that manages its
    one-link (direct) LSPs has their revenue in its own account.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.links = {link.id: Account() for link in scenario.links}
        """The account of each link agent, by link id."""
        self.lsps: dict[AggregateKey, Account] = defaultdict(Account)
        """The account of each LSP agent, by aggregate. An account is made when it is first looked up."""
        self.auctioneer = Account()
        self.opening_is_final = False
        """Whether the opening allocation is complete, so that any further change in value is a gain."""
        self.values_are_stale = False
        """Whether a link failure, a shock or new loads have outdated the values of holdings in the accounts.

        That happens only in a live run, whose end sets them afresh.
        """
        self.steady = SteadyRevenue(())
        """The aggregates whose revenue is booked as time passes. Only a live run has any."""

    def __iter__(self) -> Iterator[Account]:
        """Yield the links' accounts and then the LSP agents', each in the scenario's order.

        Events that hold a figure for each agent list them in this order.
        """
        yield from self.links.values()
        for aggregate in self.scenario.aggregates:
            yield self.lsps[aggregate.key]

    def of(self, party: Party) -> Account:
        """Return the account of a link agent, given its id, or of an LSP agent, given its aggregate's key."""
        return self.links[party] if isinstance(party, str) else self.lsps[party]

    def live_payoff(self, account: Account) -> float | None:
        """Return an agent's mean payoff per unit of time in a finished run, or None if no time is booked."""
        return None

    def cost_rate(self) -> float:
        """Return the links' mean cost per unit of time in a finished run, or 0 if no time is booked."""
        return 0.0

    def spent(self, account: Account) -> float:
        """Return how much of an account's payments counts against its owner's budget."""
        return -account.payments

    def outlays(self, key: AggregateKey, route: Route, share_sold: float, payments: Event) -> list[float]:
        """Return how much a trade would add to the spending of its LSP agent, and then of each of its links.

        `share_sold` is the share of the LSP's bandwidth that the trade sells, or 0 for a purchase.
        """
        return [-amount for amount in (payments["lsp"], *payments["links"])]

    def charge(self, link: str, cost: float, time: float) -> None:
        """Charge a link's account for a rise of `cost`, at `time`, in the cost of its bandwidth in use."""
        self._add_value(self.links[link], -cost)

    def earn(self, party: Party, rise: float, time: float) -> None:
        """Book that an agent's `income` rises at `time`."""
        account = self.of(party)
        account.income += rise
        account.timed_changes += rise * time

    def trade(self, key: AggregateKey, event: Event, held_before: int) -> None:
        """Book a trade to the LSP agent `key`, to the links on its route and to the auctioneer.

        `held_before` is the bandwidth that the LSP had before the trade.
        """
        payments = event["payments"]
        bandwidth = event["bandwidth"]
        links = self.links

        account = self.lsps[key]
        payment = payments["lsp"]
        account.payments += payment
        account.volume += bandwidth
        account.turnover += abs(payment)
        account.squares += payment * payment / bandwidth
        account.gain += event["value"]
        account.trades += 1

        for link, payment in zip(event["route"], payments["links"]):  # noqa: B905 - `strict` is slower.
            account = links[link]
            amount = abs(payment)
            price = amount / bandwidth
            account.payments += payment
            account.trades += 1
            account.last_price = price
            account.volume += bandwidth
            account.turnover += amount
            account.squares += amount * price

        for change in event["direct"]:
            links[change["link"]].gain += change["value"]
        self.auctioneer.payments += payments["auctioneer"]

    def apply(self, event: Event) -> None:
        """Book the changes in value that an event other than a trade brings."""
        for change in event.get("direct", ()):
            self._add_value(self.links[change["link"]], change["value"])
        if "values" in event:
            self.restate(event["values"])

    def restate(self, values: list[float]) -> None:
        """Set the value of each agent's holdings. `values` has the links' and then the LSP agents'."""
        for account, value in zip(self, values, strict=True):
            self._add_value(account, value - account.value)

    def _add_value(self, account: Account, change: float) -> None:
        """Add `change` to the value of an account's holdings.

        It counts as part of the opening allocation until that is complete, and after that as a gain.
        """
        if self.opening_is_final:
            account.gain += change
        else:
            account.opening += change
