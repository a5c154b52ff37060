"""The base classes of all strategies. A strategy turns what a lot is truly worth into a bid or an ask."""

import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from ..agent import Agent
from ..group import Group, Lots
from ..tape import Shout, Trade

if TYPE_CHECKING:
    from ...scenarios.topology import Floats, Ints


class Strategy:
    """The base class of a strategy that quotes for one agent at a time.

    The base class is truthful: it bids its value and asks its cost. Override any of its methods, name your
    class in one of the scenario's `agents` rules, and pass it to the run in `plugins`. The rule's `params` go
    to your constructor as keyword arguments.

    Each agent gets an instance of its own, which lasts through all sessions of a run. An owner with a
    strategy gets one instance for all its agents. Every price is for a whole lot of `agent.lot` bandwidth
    units. A method that raises, or gives an answer that cannot be used, stops the run with an `AgentError`.

    A subclass may declare what it uses, so that users are warned of settings that would have no effect.

    Attributes:
        roles: The roles, "lsp" or "link", in which the strategy is not simply truthful.
        is_proportional: Whether the strategy only multiplies the true worth by some factor.
        learns_at: The params that only `passed` or `closed` uses, each mapped to that method's name.
        reads_book: Whether the strategy needs the best bid and ask that stand in public.
        reads_ceiling: Whether the strategy may use the price ceiling.

    Example:
        LSP agents that bid a quarter of their value make one trade fewer than truthful ones.

        >>> from xfg.agents import Strategy
        >>> from xfg.market import run
        >>> class Cautious(Strategy):
        ...     def __init__(self, share=0.5):
        ...         self.share = share
        ...
        ...     def bid(self, value, agent):
        ...         return self.share * value
        >>> rule = {"role": "lsp", "strategy": "Cautious", "params": {"share": 0.25}}
        >>> run("triangle", set={"agents": [rule]}, plugins=[Cautious]).rounds
        1
        >>> run("triangle").rounds
        2
    """

    roles: tuple[str, ...] = ("lsp", "link")
    """The roles, "lsp" or "link", in which the strategy is not simply truthful.

    A rule that takes no agent of these roles gets a warning.
    """
    is_proportional: bool = False
    """Whether all that the strategy does is multiply the true worth by some factor.

    Such a strategy cannot change a worth of 0, so a rule that takes only links with no cost gets a warning.
    """
    learns_at: Mapping[str, str] = {}
    """The strategy's params that matter only for learning, each mapped to the method that uses it.

    That is "passed", called when no bid meets an ask, or "closed", called when a session ends. Setting such a
    param gets a warning if the run has no rounds, or only one session, in which to learn.
    """
    reads_book: bool = False
    """Whether the strategy needs `best_bid` and `best_ask`.

    If so, using it under a mechanism that has no public quotes gets a warning.
    """
    reads_ceiling: bool = True
    """Whether the strategy may use the price ceiling.

    If no strategy of a run does, setting `market.ceiling` gets a warning.
    """

    def bid(self, value: float, agent: Agent) -> float | None:
        """Return the price that the agent offers for one more lot.

        This is called whenever the agent quotes, and for a link once for each class. In a call auction it is
        called for each step that an LSP agent lacks, or just once for all that steady traffic lacks.

        Args:
            value: What the lot would truly be worth to the agent.
            agent: The agent that is quoting, and what it sees of the market.

        Returns:
            A price of 0 or more for the whole lot, or None to make no bid.
        """
        return value

    def ask(self, cost: float, agent: Agent) -> float | None:
        """Return the price that the agent demands for giving up a lot.

        This is called whenever the agent quotes and has a lot to sell, and for a link once for each class.
        In a call auction, a link's ask is its reserve price for one unit. Between a live run's auctions, a
        link is also asked for one unit at its own cost, and the rents of its leases follow that ask.

        Args:
            cost: What the agent would truly lose by giving up the lot.
            agent: The agent that is quoting, and what it sees of the market.

        Returns:
            A price of 0 or more for the whole lot, or None to make no ask.
        """
        return cost

    def supply(self, capacity: int, agent: Agent) -> int:
        """Return the most bandwidth that a link is willing to have sold in all.

        This is called for a link agent when an auction opens, unless the link is down. Under the live policy
        `spot` it is called at the start of each interval. Direct LSPs that the link speaks for do not count
        as sales.

        Args:
            capacity: The link's capacity, in units.
            agent: The link agent.

        Returns:
            A number of units from 0 to `capacity`.
        """
        return capacity

    def demand_limit(self, demand: int, agent: Agent) -> int:
        """Return the most bandwidth that an LSP agent is willing to hold.

        This is called for an LSP agent when an auction opens. The answer limits new bids, but not a `spend`
        or a call on the spot market.

        Args:
            demand: The most bandwidth that the agent could use, in units.
            agent: The LSP agent.

        Returns:
            A number of units from 0 to `demand`.
        """
        return demand

    def spend(self, values: "Floats", capacity: int, price: float | None, agent: Agent) -> float | None:
        """Return the sum that an LSP agent pays for a share of its route.

        This is called only by a mechanism that shares links in proportion to spending, such as `kelly`.

        Args:
            values: The true values of the agent's first lot, its second and so on, as a numpy array.
            capacity: The capacity of the route's narrowest link, in units.
            price: The route's last price for one unit, or None if it has had none.
            agent: The LSP agent.

        Returns:
            A sum of 0 or more, or None to take part by `bid` as usual.
        """
        return None

    def spot(self, costs: "Floats", free: "Ints", agent: Agent) -> "Floats":
        """Return a link's asks for one unit on the spot market, by how much of its bandwidth is free.

        This is called for a link agent under the live policy `spot`: at the start of each interval, and
        whenever the links work out their costs afresh.

        Args:
            costs: For each item of `free`, what the link expects to lose by selling a unit then.
            free: The amounts of bandwidth that may be free, in units, as a rising numpy array.
            agent: The link agent.

        Returns:
            A price of 0 or more for each item of `free`, or one price for them all.
        """
        return costs

    def heard(self, shout: Shout, agent: Agent) -> None:
        """Take note of a public quote or a trade. This is called after each one, whoever made it.

        Args:
            shout: The quote, with the trade that it led to, if any.
            agent: The agent that hears the shout.
        """

    def traded(self, trade: Trade, agent: Agent) -> None:
        """Take note of one of the agent's own trades. This is called before the agent quotes again.

        Args:
            trade: The trade that was just made.
            agent: The agent that took part, with its holdings after the trade.
        """

    def passed(self, agent: Agent) -> None:
        """Take note of a pause: a moment in rounds when no bid meets an ask.

        This is called before every agent quotes again, so it is the place to concede.

        Args:
            agent: The agent that is about to quote again.
        """

    def closed(self, surplus: float, agent: Agent) -> None:
        """Take note of how a session went, or in a live run an interval.

        This is called for each agent at the end of each session. In a live run it is called instead at the
        end of each `live.interval` and of the run, under every policy.

        Args:
            surplus: What the agent gained by trading in the session, by its true values. In a live run it is
                what the agent really earned since the last call, which is the rise in `agent.earned`.
            agent: The agent that made this surplus.
        """

    def tick(self, agent: Agent) -> None:
        """Take note that a live run has reached a multiple of `live.interval`, between its start and its end.

        This is called for each agent under every policy. It comes after `closed` and after any failure or
        shock of that instant, and before any auction then. Under `spot`, a link is then asked for its supply
        and its prices again.

        Args:
            agent: The agent, whose `now`, `free` and `earned` say where it stands.
        """


class Truthful(Strategy):
    """The default strategy, which bids an agent's true value and asks its true cost."""


class GroupStrategy:
    """The base class of a strategy that quotes for many agents in one call, over numpy arrays.

    It is much faster than a `Strategy` when thousands of agents follow it, except on an exchange, which asks
    for one agent at a time. The base class is truthful. Override any of its methods, and name and supply your
    class as you would a `Strategy`. Each rule or owner gets one instance, made with its `params`.

    An agent's *place* is its index in the group. Arrays that have an item for each agent are in that order.

    Example:
        LSP agents bid a quarter of their value, while links stay truthful.

        >>> import numpy as np
        >>> from xfg.agents import GroupStrategy
        >>> from xfg.market import run
        >>> class CautiousBuyers(GroupStrategy):
        ...     def quote(self, lots, group):
        ...         share = np.where(group.is_link[lots.agent], 1.0, 0.25)
        ...         return share * lots.value, lots.cost
        >>> rule = {"strategy": "CautiousBuyers"}
        >>> run("triangle", set={"agents": [rule]}, plugins=[CautiousBuyers]).rounds
        1
    """

    roles: tuple[str, ...] = ("lsp", "link")
    """The roles, "lsp" or "link", in which the strategy is not simply truthful. See `Strategy.roles`."""
    is_proportional: bool = False
    """Whether all that the strategy does is multiply the true worth. See `Strategy.is_proportional`."""
    learns_at: Mapping[str, str] = {}
    """The strategy's params that matter only for learning, each mapped to the method that uses it.

    That is "passed", called when no bid meets an ask, or "closed", called when a session ends.
    """
    reads_book: bool = False
    """Whether the strategy needs `best_bid` and `best_ask`. See `Strategy.reads_book`."""
    reads_ceiling: bool = True
    """Whether the strategy may use the price ceiling. See `Strategy.reads_ceiling`."""

    def opened(self, group: Group) -> None:
        """Prepare to quote. This is called when a session starts, and whenever the size of lots is set.

        Args:
            group: The strategy's agents, and what they see of the market.
        """

    def quote(self, lots: Lots, group: Group) -> "tuple[Floats, Floats]":
        """Return a bid and an ask for each of some lots. This is called whenever any agents are due to quote.

        On the spot market it is called with a lot of one unit for each amount that a link may have free.

        Args:
            lots: The lots to price. An agent may have several, or none.
            group: The strategy's agents, and what they see of the market.

        Returns:
            An array of bids and an array of asks, each with a price of 0 or more for each whole lot. To make
            no bid give -inf, and to make no ask give inf. An ask is ignored where `lots.cost` is inf.
        """
        return lots.value, lots.cost

    def supply(self, capacity: "Ints", group: Group) -> "Ints":
        """Return the most bandwidth that each link is willing to have sold in all.

        This is called when an auction opens, or under `spot` an interval, if the group has any link.

        Args:
            capacity: Each agent's capacity in units, by place. It is 0 for an LSP agent or a failed link.
            group: The strategy's agents, and what they see of the market.

        Returns:
            An array by place, with a number of units from 0 to each agent's `capacity`.
        """
        return capacity

    def demand_limit(self, demand: "Ints", group: Group) -> "Ints":
        """Return the most bandwidth that each LSP agent is willing to hold.

        This is called when an auction opens, if the group has any LSP agent.

        Args:
            demand: The most bandwidth that each agent could use, in units, by place. It is 0 for links.
            group: The strategy's agents, and what they see of the market.

        Returns:
            An array by place, with a number of units from 0 to each agent's `demand`.
        """
        return demand

    def heard(self, shout: Shout, group: Group) -> None:
        """Take note of a public quote or a trade. This is called after each one, whoever made it.

        Args:
            shout: The quote, with the trade that it led to, if any.
            group: The strategy's agents, and what they see of the market.
        """

    def passed(self, group: Group) -> None:
        """Take note of a pause: a moment in rounds when no bid meets an ask.

        This is called before every agent quotes again, so it is the place to concede.

        Args:
            group: The strategy's agents, and what they see of the market.
        """

    def closed(self, surplus: "Floats", group: Group) -> None:
        """Take note of how a session went, or in a live run an interval. See `Strategy.closed`.

        Args:
            surplus: What each agent gained by trading in the session, by its true values and by place. In a
                live run it is what each really earned since the last call.
            group: The strategy's agents, and what they see of the market.
        """

    def tick(self, group: Group) -> None:
        """Take note that a live run has reached a multiple of `live.interval`. See `Strategy.tick`.

        Args:
            group: The strategy's agents, whose `now`, `free` and `earned` say where they stand.
        """


AnyStrategy = Strategy | GroupStrategy


def overrides(strategy: AnyStrategy, method: str) -> bool:
    """Return whether a strategy replaces its base class's method of this name. False if the base has none.

    It is False too if the strategy uses the name for something else: for a param, or for a `tick` that cannot
    take the agent, which is a helper of its own.
    """
    base = GroupStrategy if isinstance(strategy, GroupStrategy) else Strategy
    default = getattr(base, method, None)
    if default is None:
        return False
    bound_method = getattr(strategy, method)
    if not callable(bound_method) or getattr(bound_method, "__func__", None) is default:
        return False
    return method != "tick" or _takes_one_argument(bound_method)


def _takes_one_argument(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError, ValueError:
        return False
    return True
