"""Small questions about a run's result that both its summary and its report ask."""

from .result_fields import ResultFields, Rows

_STOP_REASONS = {
    "no_profit": "no profitable trade was left",
    "max_rounds": "it reached max_rounds",
    "patience": "agents kept changing their quotes, but none crossed",
    "cycle": "trades went round in a cycle",
    "planned": "the plan was in place",
    "time_up": "the session's time was up",
    "finished": "the mechanism had finished",
}
"""The clause that tells a reader why trading ended, for each code in a result's `stop`."""
_PRICE_NOISE = 1e-5
"""The threshold up to which a link's shadow price counts as 0, relative to the revenue per unit.

That revenue is the upper bound on net revenue divided by the bandwidth held. The search for prices stops
short of exact, so it leaves a trace of a price on links that are no bottleneck.
"""


def stop_reason(result: ResultFields) -> str:
    """Return why a run stopped, as a clause that can follow "because" or "until"."""
    return _STOP_REASONS.get(result.stop, result.stop)


def has_two_nodes(result: ResultFields) -> bool:
    """Return whether all links join the same two nodes."""
    return len({row[end] for row in result.links for end in ("from", "to")}) == 2


def has_link_costs(result: ResultFields) -> bool:
    """Return whether the scenario gives any link a cost."""
    return "cost" in result.links[0]


def has_several_sessions(result: ResultFields) -> bool:
    return len(result.sessions) > 1


def dearest_links(result: ResultFields, most: int | None = None) -> Rows:
    """Return the rows of the links that have a shadow price, the highest first, up to `most` of them."""
    bandwidth_held = sum(row["bandwidth"] for row in result.classes)
    noise = _PRICE_NOISE * result.bound / max(1, bandwidth_held)
    priced = [row for row in result.links if row["shadow_price"] > noise]
    return sorted(priced, key=lambda row: -row["shadow_price"])[:most]
