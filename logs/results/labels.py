"""Plain words for figures, and for a study's keys, values and measures."""

import re
from collections import Counter
from typing import Any

import orjson

SESSION_PAYOFF, WINS = "session_payoff_", "wins_"
"""These measures end in a name."""

_KEYS = {"traffic.scale": "Load factor", "market.direct": "Direct LSPs", "live.loads": "Loads known as"}
_MEASURES = {
    "rounds": "Trades",
    "lsps": "LSPs",
    "auctioneer": "Kept by the auctioneer",
    "gains_share": "Share of the possible gains",
    "cost": "Cost of the links in use",
    "alpha": "Price error (Smith's alpha, %)",
    "early_alpha": "Alpha %, first 3 sessions",
    "late_alpha": "Alpha %, last 3 sessions",
    "early_efficiency": "Efficiency, first 3 sessions",
    "late_efficiency": "Efficiency, last 3 sessions",
    "session_efficiency": "Efficiency, all sessions",
    "carried": "Traffic carried",
    "igp_carried": "Traffic that fits today's routing",
    "carried_share": "Share carried",
    "igp_carried_share": "Share that fits today's routing",
    "peak": "Peak utilisation",
    "igp_peak": "Peak with today's routing",
    "live_bound": "Fluid bound",
    "bound_share": "Share of the fluid bound",
    "offered": "Calls offered",
    "blocked": "Calls blocked",
    "dropped": "Calls dropped",
    "trades": "Trades after the warm-up",
    "net_revenue_rate": "Revenue rate after trading costs",
    "group_payoff": "Deviators' payoff before",
    "group_surplus": "Deviators' surplus before",
    "deviation_gain": "Gain from deviating",
    "session_deviation_gain": "Gain from deviating, all sessions",
    "deviation_efficiency_change": "Change in efficiency from deviating",
}


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def amount(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4g}"


def measure_label(measure: str, live: bool = False) -> str:
    if live and measure in ("revenue", "efficiency"):
        return f"{measure.title()} of the final LSPs"
    if match := re.fullmatch("(mean|total)_(surplus|payoff)_(.*)", measure):
        return f"{match[1].title()} {match[2]} of {match[3]}"
    if measure.startswith(SESSION_PAYOFF):
        return f"Session payoff of {measure.removeprefix(SESSION_PAYOFF)}"
    if measure.startswith(WINS):
        return f"Seeds won by {measure.removeprefix(WINS)}"
    if match := re.fullmatch("(lsp|link)_(surplus|payoff)", measure):
        return f"{'LSP' if match[1] == 'lsp' else 'Link'} agents' {match[2]}"
    return _MEASURES.get(measure) or measure.replace("_", " ").capitalize()


def is_share(measure: str) -> bool:
    if measure.startswith(("mean_", "total_", SESSION_PAYOFF)):
        return False
    return measure.startswith(WINS) or bool(re.search("efficiency|blocking|_share$|peak$", measure))


def key_labels(keys: list[str], groups: dict[str, str]) -> dict[str, str]:
    """The last word of each dotted key, and any group that it is of; all its words where two are alike."""

    def words(key: str) -> list[str]:
        return [
            str(int(part) + 1) if part.isdecimal() else part for part in key.split(".") if part != "params"
        ]

    def label(parts: list[str]) -> str:
        return " ".join(parts).replace("_", " ").capitalize()

    brief = {
        key: _KEYS.get(key) or label([word for word in words(key) if not word.isdecimal()][-1:])
        for key in keys
    }
    brief |= {key: f"{brief[key]} of {groups[key]}" for key in keys if key in groups}
    uses = Counter(brief.values())
    return {key: text if text and uses[text] == 1 else label(words(key)) for key, text in brief.items()}


def value_labels(values: list[Any]) -> list[str]:
    """Mappings show only the entries in which they differ."""
    try:
        rows = [orjson.loads(value) for value in values]
        keys = [
            key
            for key in dict.fromkeys(key for row in rows for key in row)
            if any(row.get(key) != rows[0].get(key) for row in rows)
        ]
    except ValueError, TypeError, AttributeError:
        return [*map(str, values)]
    texts = [", ".join(_entry(key, row[key]) for key in keys if key in row) for row in rows]
    return texts if all(texts) else [*map(str, values)]


def _entry(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(_entry(*item) for item in value.items())
    return str(value) if key in ("mechanism", "strategy") else f"{key} {value}"
