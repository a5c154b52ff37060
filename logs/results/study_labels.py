"""Plain words for a study's measures, its varied keys and their values, for headings and legends."""

import re
from collections import Counter
from typing import Any

import orjson

SESSION_PAYOFF = "session_payoff_"
"""The prefix of the measure of one agent's mean payoff over all sessions. A group's name follows it."""
WINS = "wins_"
"""The prefix of the measure of whether a group had the highest payoff. The group's name follows it."""

_KEY_LABELS = {"traffic.scale": "Load factor", "market.direct": "Direct LSPs", "live.loads": "Loads known as"}
"""The labels of the varied keys whose last word would not say enough."""
_MEASURE_LABELS = {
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
"""The labels of the measures whose own names would not say enough."""


def measure_label(measure: str, live: bool = False) -> str:
    """Return the words that head a measure's column or chart. `live` says whether the runs were live."""
    if live and measure in ("revenue", "efficiency"):
        return f"{measure.title()} of the final LSPs"
    if match := re.fullmatch("(mean|total)_(surplus|payoff)_(.*)", measure):
        statistic, gain, group = match.groups()
        return f"{statistic.title()} {gain} of {group}"
    if measure.startswith(SESSION_PAYOFF):
        return f"Session payoff of {measure.removeprefix(SESSION_PAYOFF)}"
    if measure.startswith(WINS):
        return f"Seeds won by {measure.removeprefix(WINS)}"
    if match := re.fullmatch("(lsp|link)_(surplus|payoff)", measure):
        role, gain = match.groups()
        return f"{'LSP' if role == 'lsp' else 'Link'} agents' {gain}"
    return _MEASURE_LABELS.get(measure) or _as_label([measure])


def is_share(measure: str) -> bool:
    """Return whether a measure is a share, to be shown as a percentage."""
    if measure.startswith(("mean_", "total_", SESSION_PAYOFF)):
        return False  # These may end in a name that the user chose.
    return measure.startswith(WINS) or bool(re.search("efficiency|blocking|_share$|peak$", measure))


def key_labels(keys: list[str], groups: dict[str, str]) -> dict[str, str]:
    """Return a label for each of a study's dotted keys, by key.

    A label is the key's last word, with the name that `groups` gives for the key, if any. Where two labels
    would be alike, each has all its key's words.
    """
    brief = {}
    for key in keys:
        names = [word for word in _key_words(key) if not word.isdecimal()]
        brief[key] = _KEY_LABELS.get(key) or _as_label(names[-1:])
        if key in groups:
            brief[key] += f" of {groups[key]}"

    uses = Counter(brief.values())
    return {
        key: label if label and uses[label] == 1 else _as_label(_key_words(key))
        for key, label in brief.items()
    }


def _key_words(key: str) -> list[str]:
    """Return the parts of a dotted key other than `params`, with places in lists counted from 1."""
    parts = [part for part in key.split(".") if part != "params"]
    return [str(int(part) + 1) if part.isdecimal() else part for part in parts]


def _as_label(words: list[str]) -> str:
    return " ".join(words).replace("_", " ").capitalize()


def value_labels(values: list[Any]) -> list[str]:
    """Return a label for each cell's value of one varied key.

    A study stores a value that is a mapping as JSON. If all the values are mappings, the labels show only the
    entries in which they differ.
    """
    plain_labels = [str(value) for value in values]
    try:
        mappings = [orjson.loads(value) for value in values]
        every_key = dict.fromkeys(key for mapping in mappings for key in mapping)
        differing = [
            key for key in every_key if any(mapping.get(key) != mappings[0].get(key) for mapping in mappings)
        ]
    except ValueError, TypeError, AttributeError:
        return plain_labels

    labels = []
    for mapping in mappings:
        entries = [_entry_text(key, mapping[key]) for key in differing if key in mapping]
        labels.append(", ".join(entries))
    return labels if all(labels) else plain_labels


def _entry_text(key: str, value: Any) -> str:
    """Return one entry of a mapping in words. A mechanism's or a strategy's name stands without its key."""
    if isinstance(value, dict):
        return ", ".join(_entry_text(inner_key, inner_value) for inner_key, inner_value in value.items())
    return str(value) if key in ("mechanism", "strategy") else f"{key} {value}"
