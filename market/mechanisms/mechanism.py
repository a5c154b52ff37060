"""Defines `Mechanism`, the base class of every built-in and user-written mechanism."""

from typing import TYPE_CHECKING, NamedTuple

from ...scenarios.scenario import Scenario
from ..auction.plan import Plan
from .rounds import xfg_rounds

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..auction.call import Call
    from ..state.clock import ProcessGenerator


class MarketSize(NamedTuple):
    """The counts by which a mechanism can tell, before anything runs, whether it can handle a market."""

    links: int
    """The number of links."""
    origins: int
    """The number of nodes at which some aggregate's traffic starts."""
    classes: int
    """The number of traffic classes that are traded. All buyers count as one class."""
    aggregates: int
    """The number of aggregates."""
    metrics: int
    """The number of links that have a routing metric."""

    @classmethod
    def of(cls, scenario: Scenario) -> "MarketSize":
        """Count the parts of a scenario's market."""
        origins = {aggregate.source for aggregate in scenario.aggregates}
        return cls(
            links=len(scenario.links),
            origins=len(origins),
            classes=len(scenario.traded_classes),
            aggregates=len(scenario.aggregates),
            metrics=len(scenario.metrics),
        )


class Mechanism:
    """The base class of a mechanism: the rules by which a market turns agents' quotes into trades.

    Override `plan` for a call auction, which sees all the sealed quotes and decides the whole allocation.
    Override `conduct` for anything else. A subclass that overrides neither holds XFG rounds. The class
    attributes declare what the mechanism does, so that the market can be set up and users can be warned.

    A scenario chooses a mechanism by `market.mechanism`, and `market.params` are passed to its constructor as
    keywords. One instance conducts all the auctions of a run, so it may remember earlier ones. A mechanism
    sees quotes and never true values, and the auctioneer holds its trades to the rule book.

    Example:
        This call auction gives each link to the traffic between the link's own two ends.

        >>> from xfg.market import Mechanism, Plan, run
        >>> class DirectOnly(Mechanism):
        ...     keeps_trading = False
        ...
        ...     def plan(self, call):
        ...         lsps = {}
        ...         for link in call.links:
        ...             for aggregate in call.aggregates:
        ...                 if (aggregate.source, aggregate.target) == (link.source, link.target):
        ...                     lsps[aggregate, (link.id,)] = link.capacity
        ...         return Plan(lsps)
        >>> result = run("triangle", set={"market.mechanism": "DirectOnly"}, plugins=[DirectOnly])
        >>> result.stop, round(result.revenue, 3)
        ('planned', 2.769)
    """

    keeps_trading = True
    """Whether the mechanism's plan is followed by XFG rounds, which each make the most profitable trade left.

    Set it to False for a sealed auction, in which nobody quotes twice.
    """
    links_may_speak = False
    """Whether each link quotes on behalf of its direct LSPs, the one-hop LSPs between its own two ends.

    The scenario's `market.direct` overrides this.
    """
    link_strategy = "truthful"
    """The name of the strategy for the links that no rule under the scenario's `agents` covers."""
    takes_spends = False
    """Whether the mechanism asks agents how much money they will spend, through `Call.ask_spends`."""
    may_pay = False
    """Whether the auctioneer may pay out more than it takes in, to carry out the mechanism's plan."""
    shortfall = ""
    """A clause that says why the mechanism may miss the best allocation, for the advice after a run."""
    ignores: tuple[str, ...] = ()
    """The keys under `market` that the mechanism's own `conduct` ignores. Setting one gives a warning."""
    has_board = True
    """Whether a mechanism that overrides `conduct` may post quotes in public, where other agents see them.

    If it does not, a strategy that reads such quotes gets a warning.
    """
    wakes_agents = False
    """Whether the mechanism takes all quotes on the built-in exchange, where agents wake at random to quote.

    Agents that learn then choose their actions as they wake.
    """
    by_agent: tuple[str, ...] = ()
    """The names of the mechanism's params that a scenario may give by agent, class, group or role.

    The constructor gets such a param as a mapping from the agents' own names.
    """
    prefers_headroom = False
    """Whether the mechanism routes steady traffic for the lowest peak utilisation.

    A run's summary then does not suggest doing so.
    """
    keeps_one_route = False
    """Whether the mechanism keeps each aggregate on one route, and so on one of unequal parallel links."""

    def session_duration(self, auction: "Auction") -> float | None:
        """Say how long an auction will last. This is called as each auction opens, before `conduct`.

        Args:
            auction: The auction that is about to be held.

        Returns:
            A positive time, which agents see as the session's `duration`; or None, the default, if the length
            is not set in advance.
        """
        return None

    def refusal(self, size: MarketSize) -> str | None:
        """Say why the mechanism cannot run a market. This is called before anything runs, by `check` too.

        Args:
            size: The market's numbers of `links`, `origins`, `classes` and `aggregates`, and in `metrics` the
                number of links that have a metric.

        Returns:
            The reason, which the user sees in an `InputError`; or None, the default, to accept the market.
        """
        return None

    def plan(self, call: "Call") -> Plan | None:
        """Decide a call auction. The default `conduct` calls this once in each auction.

        The auctioneer checks the plan and carries it out as trades. A plan that oversells a link, or has a
        broken route or a part of a step, stops the run. Other breaches of the rule book are corrected.

        Args:
            call: The network, and every agent's sealed quotes.

        Returns:
            The LSPs to end up with and their prices, or None to leave the allocation as it is.
        """
        return None

    def conduct(self, auction: "Auction") -> "ProcessGenerator":
        """Hold one auction, as a SimPy process in `auction.env`. This is called once for each auction.

        By default it carries out the `plan`, if there is one, and then holds XFG rounds if `keeps_trading` is
        set. An override must be a generator. It must yield each trade before making the next, and may trade
        only on quotes that the agents gave.

        Args:
            auction: The means to ask agents for quotes, and to make the trades that those allow.

        Yields:
            The SimPy events to wait for, such as those that `auction.trade` returns.

        Returns:
            A word for why the auction stopped, which becomes the result's `stop`. None stands for "finished".
        """
        if has_plan(self):
            plan = self.plan(auction.call())
            if plan is not None:
                yield from auction.carry_out(plan)
        if self.keeps_trading:
            return (yield from xfg_rounds(auction))
        return "planned"


def has_plan(mechanism: Mechanism) -> bool:
    """Return whether a mechanism overrides `Mechanism.plan`."""
    return type(mechanism).plan is not Mechanism.plan


def has_own_process(mechanism: Mechanism) -> bool:
    """Return whether a mechanism overrides `Mechanism.conduct`."""
    return type(mechanism).conduct is not Mechanism.conduct


def is_sealed(mechanism: Mechanism) -> bool:
    """Return whether a mechanism is a sealed auction, which asks for each quote only once."""
    return not (has_own_process(mechanism) or mechanism.keeps_trading)
