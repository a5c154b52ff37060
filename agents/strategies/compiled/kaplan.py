"""The `kaplan` strategy: Kaplan's sniper, which won the Santa Fe tournament by letting others bargain."""

import math
from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Floats
from ...kernels.kernel import kernel
from ...params import between
from .strategy_state import HIGH, LOW, OFFER, OWN, RIVAL, TIME_LEFT, CompiledStrategy, StrategyState
from .zic import zic_price

# The columns of an agent's row in `StrategyState.private`, which hold its own three thresholds.
_SPREAD, _PROFIT, _CLOSING = range(3)


class Kaplan(CompiledStrategy):
    """A strategy that waits, and takes an offer if it is a bargain, the spread is narrow, or time is short.

    Failing that, it quotes at random like `zic` if no rival leads or time is short. It takes only offers that
    pay. Each agent's thresholds are drawn from 0.5 to 1.5 times these params.

    Args:
        spread: The gap between the best bid and ask that counts as narrow, as a share of the offer.
        profit: The least gain for which it closes a narrow spread, as a share of its true worth.
        closing: The share of the session left at which time counts as short.
    """

    reads_book = True

    def __init__(self, spread: float = 0.025, profit: float = 0.02, closing: float = 0.1) -> None:
        self.thresholds = between("spread", spread), between("profit", profit), between("closing", closing)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [threshold * (0.5 + draw()) for threshold in self.thresholds]


@kernel
def kaplan_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Return a `kaplan` agent's ask or bid for a lot, or NaN for no quote.

    Comparisons with NaN are false. So with no offer the agent takes nothing, and with no last session it sees
    no bargain, but nor does it find any offer poor.
    """
    sight = state.sight
    private = state.private
    sign = 1.0 if selling else -1.0  # A price times this is higher when it is better for the agent.
    offer = sight[OFFER]
    rival = sight[RIVAL]
    last_session = state.last_prices[state.pair[agent]]
    best = last_session[HIGH] if selling else last_session[LOW]
    worst = last_session[LOW] if selling else last_session[HIGH]

    profit = sign * (offer - worth)
    is_closing = sight[TIME_LEFT] < private[agent, _CLOSING]
    is_bargain = sign * (offer - best * size) > 0
    is_poor = sign * (offer - worst * size) <= 0
    is_narrow = abs(offer - rival) < private[agent, _SPREAD] * offer
    is_worth_sniping = not is_poor and is_narrow and profit > private[agent, _PROFIT] * worth
    if profit > 0 and (is_bargain or is_worth_sniping or is_closing):
        return offer

    if math.isnan(rival) or rival == sight[OWN] or is_closing:
        # Where all agents are snipers, someone must open the bidding, and in the end move it on.
        return zic_price(state, agent, selling, worth, size)
    return sight[OWN]
