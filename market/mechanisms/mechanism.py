"""The interface of a mechanism."""

from typing import TYPE_CHECKING, NamedTuple

from ...scenarios.scenario import Scenario
from ..auction.plan import Plan
from .rounds import xfg_rounds

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..auction.call import Call
    from ..state.clock import ProcessGenerator


class Size(NamedTuple):
    """How large a market is. All buyers count as one class."""

    links: int
    origins: int
    classes: int
    aggregates: int
    metrics: int
    """How many links have one."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Size":
        origins = {row.source for row in scenario.aggregates}
        return cls(
            len(scenario.links),
            len(origins),
            len(scenario.traded_classes),
            len(scenario.aggregates),
            len(scenario.metrics),
        )


class Mechanism:
    """Override `plan` for a call auction, or `conduct` for anything else. It is made with `market.params`."""

    keeps_trading = True
    """Whether XFG rounds follow the plan, to take any profit that is left."""
    links_may_speak = False
    """Whether links speak for their direct LSPs, unless `market.direct` says otherwise."""
    link_strategy = "truthful"
    """The strategy of the links that no rule takes."""
    takes_spends = False
    """Whether it asks agents for a spend."""
    may_pay = False
    """Whether the auctioneer may pay out more than it takes in."""
    shortfall = ""
    """What in its design can keep it from the best plan, as a clause for the run's advice."""
    ignores: tuple[str, ...] = ()
    """The keys under `market` that its own `conduct` has no use for, so that users are warned."""
    has_board = True
    """Whether its own `conduct` may let quotes stand in public, as some strategies need."""
    wakes_agents = False
    """Whether all quotes are made on the built-in exchange. Learners then decide as they wake."""
    by_agent: tuple[str, ...] = ()
    """Its params that may be a mapping by agent, class, group or role. It gets them by agents' own names."""
    prefers_headroom = False
    """Whether its param `prefer` has it route steady traffic for the lowest peak utilisation."""
    keeps_one_route = False
    """Whether an aggregate gets only one of several parallel links."""

    def session_duration(self, auction: "Auction") -> float | None:
        """How long the auction will last, if that is set in advance. Agents are told."""
        return None

    def refusal(self, size: Size) -> str | None:
        """Why it cannot run a market of this size, if so. It is asked before anything runs."""
        return None

    def plan(self, call: "Call") -> Plan | None:
        """The LSPs to end up with, or None to leave things as they are."""
        return None

    def conduct(self, auction: "Auction") -> "ProcessGenerator":
        """One auction, as a SimPy process. It may return a word for why it stopped."""
        if has_plan(self) and (plan := self.plan(auction.call())) is not None:
            yield from auction.carry_out(plan)
        return (yield from xfg_rounds(auction)) if self.keeps_trading else "planned"


def has_plan(mechanism: Mechanism) -> bool:
    return type(mechanism).plan is not Mechanism.plan


def has_own_process(mechanism: Mechanism) -> bool:
    return type(mechanism).conduct is not Mechanism.conduct


def is_sealed(mechanism: Mechanism) -> bool:
    """Whether it asks for quotes only once."""
    return not (has_own_process(mechanism) or mechanism.keeps_trading)
