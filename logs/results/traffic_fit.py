"""Says whether a plan's traffic fits the network, and compares the plan with plain IGP routing.

The summary and the report call that baseline "today's routing". In it, routers split traffic equally over the
routes of least metric.
"""

from typing import NamedTuple

from .formatting import rows_of
from .queries import has_link_costs
from .result_fields import ResultFields
from .traffic import ROUNDING, Traffic, goes_short, traffic_text, unit_size

FULL = 0.999
"""The utilisation from which a link counts as full, as whole units seldom fill a large link exactly."""
OVERLOADED = 1 + ROUNDING
"""The utilisation from which a link counts as overloaded: over 100% by more than rounding."""
_THIS_PLAN = "This plan"
TODAYS_ROUTING = "Today's routing"
"""The heading for the baseline that plans are compared with: IGP routing over the routes of least metric."""
_NEARLY_OPTIMAL = 0.999
"""The efficiency below which a summary suggests that a better plan might carry more of the lost traffic."""
_NOTABLY_HOTTER = 0.01
"""How far a plan's peak utilisation must exceed IGP routing's for the summary to advise how to lower it."""
_HIGHEST_SHORT_SHARE = 0.9999
"""A cap on the share of traffic shown as carried while some is lost, so that it never reads 100.00%."""


class Loading(NamedTuple):
    """The traffic carried and the links' utilisation under one routing: the market's plan, or plain IGP."""

    name: str
    """What headings call this way of routing."""
    carried: float
    """The traffic that this routing carries, in bit/s, or in bandwidth units if those have no bit rate."""
    utilisation: list[float]
    """Each link's load as a share of its capacity, in the order of the result's links."""

    @property
    def peak(self) -> float:
        """The highest utilisation of any link."""
        return max(self.utilisation)

    @property
    def strain_text(self) -> str:
        """How many links are overloaded, or if none is, how many are full: such as "2 links full"."""
        overloaded = sum(share >= OVERLOADED for share in self.utilisation)
        full = sum(share >= FULL for share in self.utilisation)
        count = overloaded or full
        noun = "link" if count < 2 else "links"
        state = "over 100%" if overloaded else "full"
        return f"{count or 'no'} {noun} {state}"


def loadings(result: ResultFields, traffic: Traffic) -> list[Loading]:
    """Return the traffic carried and links' utilisation with the plan, then with IGP routing if known."""
    planned = [1 - row["spare"] / row["capacity"] if row["capacity"] else 0.0 for row in result.links]
    found = [Loading(_THIS_PLAN, traffic["carried"], planned)]
    if "igp_carried" in traffic:
        todays = [row["igp_utilisation"] for row in result.links]
        found.append(Loading(TODAYS_ROUTING, traffic["igp_carried"], todays))
    return found


def fits(result: ResultFields, traffic: Traffic) -> bool | None:
    """Return True if a plan carries all its traffic, False if no plan could, or None if that is unproven."""
    if not goes_short(traffic):
        return True
    if has_link_costs(result):
        return None  # Traffic may be left because it does not pay.
    bound_falls_short = result.bound < (1 - ROUNDING) * (result.offered_revenue or 0)
    if bound_falls_short or any(upgrade["gain"] for upgrade in result.upgrades or ()):
        return False
    return None


def verdict(result: ResultFields, traffic: Traffic) -> str:
    """Return a clause that says whether a plan's traffic fits."""
    return {
        True: "all the traffic fits",
        False: "the traffic does not fit",
        None: "this plan does not carry all the traffic",
    }[fits(result, traffic)]


def carried_share_text(traffic: Traffic, carried: float) -> str:
    """Return `carried` as a percentage of the offered traffic, never rounded up to 100% if some is lost."""
    share = carried / traffic["offered"] if traffic["offered"] else 1.0
    if share <= 1 - ROUNDING:
        share = min(share, _HIGHEST_SHORT_SHARE)
    return f"{share:.2%}"


def comparison(result: ResultFields, traffic: Traffic) -> list[list[str]]:
    """Return table rows of the traffic offered, carried and lost, and of the peak utilisation.

    Each row has a label, the plan's figure, and that of plain IGP routing if it is known.
    """
    offered = traffic["offered"]
    columns = [["Offered", "Carried", "Not carried", "Peak load"]]
    for loading in loadings(result, traffic):
        not_carried = offered - loading.carried if loading.carried < (1 - ROUNDING) * offered else 0
        columns.append(
            [
                traffic_text(traffic, offered),
                f"{traffic_text(traffic, loading.carried)} ({carried_share_text(traffic, loading.carried)})",
                traffic_text(traffic, not_carried),
                f"{loading.peak:.1%} ({loading.strain_text})",
            ]
        )
    return rows_of(columns)


def remarks(result: ResultFields, traffic: Traffic) -> list[str]:
    """Return notes on why a plan loses traffic, or if it loses none, advice on lowering its peak load.

    The notes give causes other than too little link capacity, so that a reader does not blame lost traffic on
    that alone. The advice is to clear the market with `prefer: headroom`. It is given if a link is full or
    the peak utilisation is notably above IGP routing's, unless the plan already prefers headroom.
    """
    if goes_short(traffic):
        return _other_causes_of_shortfall(result, traffic)

    plan, *baselines = loadings(result, traffic)
    is_hot = plan.peak >= FULL or any(plan.peak > today.peak + _NOTABLY_HOTTER for today in baselines)
    if not is_hot or traffic.get("prefer") == "headroom":
        return []
    return ["For the lowest peak, use `clearing` with `market.params: {prefer: headroom}`."]


def _other_causes_of_shortfall(result: ResultFields, traffic: Traffic) -> list[str]:
    """Return a sentence for each reason, besides too little capacity, why a plan may leave traffic uncarried.

    The reasons are a plan that is short of optimal, links' costs, and the random arrival of calls.
    """
    causes = []
    if result.efficiency < _NEARLY_OPTIMAL:
        causes.append(
            f"This plan earns {result.efficiency:.1%} of the bound, so a better one may carry more."
        )
    if has_link_costs(result):
        causes.append("Links have costs, so traffic that earns less than its route costs is left too.")

    # Only random calls can leave both traffic uncarried and bandwidth unfilled.
    unit = unit_size(traffic)
    if any(
        (1 + ROUNDING) * row["carried"] < min(row["offered"], row["bandwidth"] * unit)
        for row in result.aggregates
    ):
        causes.append("Calls come at random, so some are blocked however much capacity there is.")
    return causes
