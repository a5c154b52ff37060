"""Whether the traffic fits, in the plan and with today's routing."""

from typing import Any, NamedTuple

from ..rates import goes_short, shown
from ..result_fields import ResultFields

FULL, OVER = 0.999, 1 + 1e-9
"""A link is full from the first utilisation, and overloaded above the second."""
PLAN, TODAY = "This plan", "Today's routing"
_AS_GOOD = 0.999
"""From this share of the bound, what a plan leaves is left for want of capacity."""
_HOTTER = 0.01
"""A plan's peak is worth a remark if it is this far above that of today's routing."""


class Loading(NamedTuple):
    """What one way of routing does with the traffic."""

    name: str
    carried: float
    utilisation: list[float]
    """By link."""

    @property
    def peak(self) -> float:
        return max(self.utilisation)

    @property
    def strained(self) -> str:
        """How many links are overloaded, or else full."""
        over, full = (sum(share >= least for share in self.utilisation) for least in (OVER, FULL))
        count = over or full
        return f"{count or 'no'} link{'' if count < 2 else 's'} {'over 100%' if over else 'full'}"


def loadings(result: ResultFields, traffic: dict[str, Any]) -> list[Loading]:
    """The plan's, and where it is known that of today's routing."""
    ours = [1 - row["spare"] / row["capacity"] if row["capacity"] else 0.0 for row in result.links]
    found = [Loading(PLAN, traffic["carried"], ours)]
    if "igp_carried" in traffic:
        found.append(Loading(TODAY, traffic["igp_carried"], [row["igp_utilisation"] for row in result.links]))
    return found


def fits(result: ResultFields, traffic: dict[str, Any]) -> bool | None:
    """None if the plan leaves some traffic, but nothing proves that every plan must."""
    if not goes_short(traffic):
        return True
    if "cost" in result.links[0]:
        return None
    is_proven = result.bound < (1 - 1e-9) * (result.offered_revenue or 0)
    return False if is_proven or any(row["gain"] for row in result.upgrades or ()) else None


def verdict(result: ResultFields, traffic: dict[str, Any]) -> str:
    return {
        True: "all the traffic fits",
        False: "the traffic does not fit",
        None: "this plan does not carry all the traffic",
    }[fits(result, traffic)]


def carried_share(traffic: dict[str, Any], carried: float) -> str:
    """Never 100% while some is left."""
    share = carried / traffic["offered"] if traffic["offered"] else 1.0
    return f"{share if share > 1 - 1e-9 else min(share, 0.9999):.2%}"


def comparison(result: ResultFields, traffic: dict[str, Any]) -> list[list[str]]:
    """Rows of a label and a figure for each loading."""
    columns = [
        [
            shown(traffic, traffic["offered"]),
            f"{shown(traffic, one.carried)} ({carried_share(traffic, one.carried)})",
            shown(
                traffic,
                traffic["offered"] - one.carried if one.carried < (1 - 1e-9) * traffic["offered"] else 0,
            ),
            f"{one.peak:.1%} ({one.strained})",
        ]
        for one in loadings(result, traffic)
    ]
    return [*map(list, zip(["Offered", "Carried", "Not carried", "Peak load"], *columns, strict=True))]


def remarks(result: ResultFields, traffic: dict[str, Any]) -> list[str]:
    """What the figures could be mistaken for."""
    if goes_short(traffic):
        poor = f"This plan earns {result.efficiency:.1%} of the bound, so a better one may carry more."
        costly = "Links have costs, so traffic that earns less than its route costs is left too."
        chance = "Calls come at random, so some are blocked however much capacity there is."
        unit = traffic["unit"] or 1
        has_calls = any(
            OVER * row["carried"] < min(row["offered"], row["bandwidth"] * unit) for row in result.aggregates
        )
        return (
            [poor] * (result.efficiency < _AS_GOOD)
            + [costly] * ("cost" in result.links[0])
            + [chance] * has_calls
        )
    ours, *todays = loadings(result, traffic)
    is_hot = ours.peak >= FULL or any(ours.peak > today.peak + _HOTTER for today in todays)
    if not is_hot or traffic.get("prefer") == "headroom":
        return []
    return ["For the lowest peak, use `clearing` with `market.params: {prefer: headroom}`."]
