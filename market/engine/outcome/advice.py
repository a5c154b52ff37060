"""Writes a result's `advice` on why a run's efficiency is low, and a warning on variable-bit-rate LSPs.

The advice names what may have caused the shortfall, and claims no more than is known.
"""

from collections.abc import Iterator

from ....agents.valuations.private import demand_of
from ....agents.valuations.vbr import VariableBitRate
from ....scenarios.topology import Floats
from ...mechanisms.mechanism import Mechanism, has_own_process, has_plan
from ...state.market_state import MarketState
from ..auctioneer import CUT_SHORT

_GOOD_EFFICIENCY = 0.99
"""The efficiency from which a run's result has no advice on what lowered it. That text says "99%"."""
_AS_GOOD_AS_BEST = 0.999
"""The share of the proven optimum from which a run's allocation is described to the user as the best.

The optimum is the most revenue less cost with no connection split. The message says "0.1%".
"""
_HIGH_MIN_PROFIT = 0.01
"""The share of a class's revenue per unit above which `market.min_profit` may be blamed for low efficiency.

That setting is the least profit for which a trade is made. Above this share it can forgo over 1% of revenue.
"""
_NEGLIGIBLE_REVENUE = 1e-9
"""The most revenue that may be put down to rounding, when checking if pooling an aggregate's LSPs adds any.

Over this amount, the result warns that variable-bit-rate LSPs would earn less if multiplexed one by one.
"""


def advise(
    state: MarketState, mechanism: Mechanism, stop: str, efficiency: float, shadow_prices: Floats
) -> str | None:
    """Return a few sentences on why a run's efficiency is under 99%, or None if it is 99% or more."""
    if efficiency >= _GOOD_EFFICIENCY:
        return None
    gain = state.ledger.revenue - state.ledger.exact_cost()
    proven_best = state.proven_best_gain
    if proven_best is not None and gain >= _AS_GOOD_AS_BEST * proven_best:
        return (
            "Efficiency is under 99% because the bound lets connections be split. "
            "It is proven that no plan in whole connections earns even 0.1% more than this one."
        )

    causes = [*_causes_in_the_run(state, stop), *_causes_in_the_mechanism(state, mechanism, shadow_prices)]
    is_explained = bool(causes)
    if not is_explained:
        causes.append(f"mechanism {state.scenario.market.mechanism} may have missed the best plan")
    if proven_best is None and (_step_widths(state) != {1} or not is_explained):
        causes.append("the bound lets connections be split, so even the best plan may fall short of it")

    listed = "; ".join(causes)
    advice = f"Efficiency is under 99%. What may cause that, though nothing here proves it: {listed}."
    if _holds_only_rounds(mechanism):
        advice += " To see whether the rounds stalled, try --set market.mechanism=dealer, or `clearing`."
    return advice


def _step_widths(state: MarketState) -> set[int]:
    """Return the distinct sizes, in bandwidth units, of the steps in which the aggregates trade."""
    return set(state.curves.step[state.topology.class_of].tolist())


def _holds_only_rounds(mechanism: Mechanism) -> bool:
    """Return whether a mechanism only runs the standard rounds of quoting and trading.

    Such a mechanism neither computes an allocation (`plan`) nor runs the auction in its own way (`conduct`).
    """
    return mechanism.keeps_trading and not (has_plan(mechanism) or has_own_process(mechanism))


def _causes_in_the_run(state: MarketState, stop: str) -> Iterator[str]:
    """Yield a clause for each of the run's limits, strategies and settings that can lower its efficiency."""
    if stop in CUT_SHORT:
        yield f"trading was stopped ({stop})"
    if count := len(state.traders.strategic):
        yield f"{count:,} agent(s) follow a strategy, and need not quote their true values"
    if state.ledger.supply:
        yield f"{len(state.ledger.supply):,} link(s) offer less than their capacity"
    if state.traders.budgeted:
        yield "budgets limit what some agents bid for"
    rates = [traffic_class.revenue / traffic_class.bandwidth for traffic_class in state.topology.classes]
    is_high = any(0 < _HIGH_MIN_PROFIT * rate < state.min_profit for rate in rates)
    if state.scenario.market.min_profit and is_high:
        yield f"market.min_profit, {state.min_profit:g}, is high for some class"


def _causes_in_the_mechanism(
    state: MarketState, mechanism: Mechanism, shadow_prices: Floats
) -> Iterator[str]:
    """Yield a phrase for each feature of the mechanism that may explain why a run's efficiency is low."""
    if mechanism.shortfall:
        yield mechanism.shortfall
    if not _holds_only_rounds(mechanism):
        return

    if state.ledger.direct == "trade":
        yield "with market.direct: trade, truthful links do not buy back from early buyers"
    else:
        has_no_direct_demand = (state.topology.direct < 0).all(axis=1)
        if count := int((has_no_direct_demand & (shadow_prices > 0)).sum()):
            yield (
                f"{count:,} contested link(s) have no direct demand, "
                "so they do not buy back from early buyers"
            )

    if len(_step_widths(state)) > 1:
        yield "one trade cannot swap a wide connection for several narrow ones"
    else:
        yield "some gains need several trades at once"


def pooling_warnings(state: MarketState) -> list[str]:
    """Return a warning if variable-bit-rate aggregates would earn less with each LSP multiplexed by itself.

    The `vbr` valuation treats all of an aggregate's LSPs as one pool, which absorbs bursts better.
    """
    split_aggregates = 0
    loss = 0.0
    for traffic_class, valuation in zip(state.topology.classes, state.valuations, strict=True):
        if not isinstance(valuation, VariableBitRate):
            continue
        for aggregate in state.topology.aggregates:
            sizes = list(state.ledger.lsps[aggregate.key].values())
            if aggregate.traffic_class == traffic_class.name and len(sizes) > 1:
                demand = demand_of(state.terms, aggregate)
                split_aggregates += 1
                loss += valuation.revenue(sum(sizes), demand) - valuation.unpooled_revenue(sizes, demand)

    if loss > _NEGLIGIBLE_REVENUE:
        cause = f"{split_aggregates:,} vbr aggregate(s) have several LSPs, valued as one pool"
        return [f"{cause}; multiplexed LSP by LSP, revenue is {state.ledger.revenue - loss:,.2f}"]
    return []
