"""Kaplan's sniper, which won the Santa Fe tournament by letting others do the bargaining."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....scenarios.topology import Floats
from ...kernels.kernel import kernel
from ...params import between
from .strategy_state import HIGH, LOW, OFFER, OWN, RIVAL, TIME_LEFT, CompiledStrategy, StrategyState
from .zic import zic_price

_SPREAD, _PROFIT, _CLOSING = range(3)


class Kaplan(CompiledStrategy):
    """Waits, and takes the best offer that pays if it is a bargain, the spread is narrow, or time is short.

    Each agent's three thresholds differ from those given by up to half.
    """

    reads_book = True

    def __init__(self, spread: float = 0.025, profit: float = 0.02, closing: float = 0.1) -> None:
        self.thresholds = between("spread", spread), between("profit", profit), between("closing", closing)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [threshold * (0.5 + draw()) for threshold in self.thresholds]


@kernel
def kaplan_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Comparisons with NaN are false, so with no offer it takes nothing, and with no past sees no bargain."""
    sight = state.sight
    private = state.private
    greed = 1.0 if selling else -1.0
    offer = sight[OFFER]
    rival = sight[RIVAL]
    last = state.last_prices[state.pair[agent]]
    best, worst = (last[HIGH], last[LOW]) if selling else (last[LOW], last[HIGH])
    profit = greed * (offer - worth)
    is_closing = sight[TIME_LEFT] < private[agent, _CLOSING]
    is_bargain = greed * (offer - best * size) > 0
    is_ripe = (
        not greed * (offer - worst * size) <= 0
        and abs(offer - rival) < private[agent, _SPREAD] * offer
        and profit > private[agent, _PROFIT] * worth
    )
    if profit > 0 and (is_bargain or is_ripe or is_closing):
        return offer
    if np.isnan(rival) or rival == sight[OWN] or is_closing:
        # Among its own kind someone must open the bidding, and in the end move it on.
        return zic_price(state, agent, selling, worth, size)
    return sight[OWN]
