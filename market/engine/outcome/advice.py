"""Says what is known of why a run fell short of the bound, and claims no more."""

from collections.abc import Iterator

from ....agents.valuations.private import demand_of
from ....agents.valuations.vbr import VariableBitRate
from ....scenarios.topology import Floats
from ...mechanisms.mechanism import Mechanism, has_own_process, has_plan
from ...state.market_state import MarketState

_GOOD, _AS_GOOD = 0.99, 0.999
"""No advice is needed from the first share of the bound. From the second, a plan counts as the best."""
_HIGH_PROFIT = 0.01
"""A least profit over this share of a class's rate can cost more than the bound's last percent."""
_CUT_SHORT = ("patience", "cycle", "max_rounds")


def advise(
    state: MarketState, mechanism: Mechanism, stop: str, efficiency: float, prices: Floats
) -> str | None:
    if efficiency >= _GOOD:
        return None
    gain = state.ledger.revenue - state.ledger.exact_cost()
    best = state.whole_bound
    if best is not None and gain >= _AS_GOOD * best:
        return (
            "Efficiency is under 99% because the bound lets connections be split. "
            "It is proven that no plan in whole connections earns even 0.1% more than this one."
        )
    causes = [*_of_the_run(state, stop), *_of_the_mechanism(state, mechanism, prices)]
    widths = set(state.curves.step[state.topology.class_of].tolist())
    is_explained = bool(causes)
    if not is_explained:
        causes.append(f"mechanism {state.scenario.market.mechanism} may have missed the best plan")
    if best is None and (widths != {1} or not is_explained):
        causes.append("the bound lets connections be split, so even the best plan may fall short of it")
    advice = "Efficiency is under 99%."
    if causes:
        advice += f" What may cause that, though nothing here proves it: {'; '.join(causes)}."
    if _holds_only_rounds(mechanism):
        advice += " To see whether the rounds stalled, try --set market.mechanism=dealer, or `clearing`."
    return advice


def _holds_only_rounds(mechanism: Mechanism) -> bool:
    return mechanism.keeps_trading and not (has_plan(mechanism) or has_own_process(mechanism))


def _of_the_run(state: MarketState, stop: str) -> Iterator[str]:
    if stop in _CUT_SHORT:
        yield f"trading was stopped ({stop})"
    if count := len(state.traders.strategic):
        yield f"{count:,} agent(s) follow a strategy, and need not quote their true values"
    if state.ledger.supply:
        yield f"{len(state.ledger.supply):,} link(s) offer less than their capacity"
    if state.traders.budgeted:
        yield "budgets limit what some agents bid for"
    rates = [kind.revenue / kind.bandwidth for kind in state.topology.classes]
    if state.scenario.market.min_profit and any(0 < _HIGH_PROFIT * rate < state.min_profit for rate in rates):
        yield f"market.min_profit, {state.min_profit:g}, is high for some class"


def _of_the_mechanism(state: MarketState, mechanism: Mechanism, prices: Floats) -> Iterator[str]:
    topology = state.topology
    if mechanism.shortfall:
        yield mechanism.shortfall
    if not _holds_only_rounds(mechanism):
        return
    if state.ledger.direct == "trade":
        yield "with market.direct: trade, truthful links do not buy back from early buyers"
    elif unbid := int(((topology.direct < 0).all(axis=1) & (prices > 0)).sum()):
        yield f"{unbid:,} contested link(s) have no direct demand, so they do not buy back from early buyers"
    if len(set(state.curves.step[topology.class_of].tolist())) > 1:
        yield "one trade cannot swap a wide connection for several narrow ones"
    else:
        yield "some gains need several trades at once"


def pooling_warnings(state: MarketState) -> list[str]:
    """Says what variable-bit-rate aggregates lose if their LSPs do not share bursts as one pool."""
    split = 0
    loss = 0.0
    for kind, valuation in zip(state.topology.classes, state.valuations, strict=True):
        if not isinstance(valuation, VariableBitRate):
            continue
        for row in state.topology.aggregates:
            sizes = list(state.ledger.lsps[row.key].values())
            if row.traffic_class == kind.name and len(sizes) > 1:
                demand = demand_of(state.terms, row)
                split += 1
                loss += valuation.revenue(sum(sizes), demand) - valuation.unpooled_revenue(sizes, demand)
    cause = f"{split:,} vbr aggregate(s) have several LSPs, valued as one pool"
    return (
        [f"{cause}; multiplexed LSP by LSP, revenue is {state.ledger.revenue - loss:,.2f}"]
        if loss > 1e-9
        else []
    )
