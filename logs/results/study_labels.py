"""Readable labels for a study's measured figures, its varied settings and their values."""

import re
from collections import Counter
from typing import Any

import orjson

SESSION_PAYOFF = "session_payoff_"
"""The start of the name of a study's figure for a group's payoff per agent, averaged over all sessions.

The name of the group of agents follows it.
"""
WINS = "wins_"
"""The start of the name of a study's figure for whether a group of agents had a run's highest payoff.

The group's name follows it.
"""

_KEY_LABELS = {"traffic.scale": "Load factor", "market.direct": "Direct LSPs", "live.loads": "Loads known as"}
"""The headings of the settings that a study may vary, by dotted key, where the key's last word is unclear."""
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
"""The headings of a study's measured figures, by name, where the name itself would be unclear."""


def measure_label(measure: str, live: bool = False) -> str:
    """Return the heading for a study's measured figure. `live` says whether the runs simulated calls."""
    if live and measure in ("revenue", "efficiency"):
        return f"{measure.title()} of the final LSPs"
    if match := re.fullmatch("(mean|total)_(surplus|payoff)_(.*)", measure):
        statistic, gain, group = match.groups()
        return f"{statistic.title()} {gain} of {group}"
    if measure.startswith(SESSION_PAYOFF):
        return f"{'Payoff rate' if live else 'Session payoff'} of {measure.removeprefix(SESSION_PAYOFF)}"
    if measure.startswith(WINS):
        return f"Seeds won by {measure.removeprefix(WINS)}"
    if match := re.fullmatch("(lsp|link)_(surplus|payoff)", measure):
        role, gain = match.groups()
        return f"{'LSP' if role == 'lsp' else 'Link'} agents' {gain}"
    return _MEASURE_LABELS.get(measure) or _as_label([measure])


def is_share(measure: str) -> bool:
    """Return whether a study's measured figure, given by name, is a share to be shown as a percentage."""
    if measure.startswith(("mean_", "total_", SESSION_PAYOFF)):
        return False  # These may end in a name that the user chose.
    return measure.startswith(WINS) or bool(re.search("efficiency|blocking|_share$|peak$", measure))


def key_labels(keys: list[str], groups: dict[str, str]) -> dict[str, str]:
    """Return a heading for each setting that a study varies, by its dotted key, such as "traffic.scale".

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
    """Return the parts of a setting's dotted key for use in a label: no `params`, and list indices from 1."""
    parts = [part for part in key.split(".") if part != "params"]
    return [str(int(part) + 1) if part.isdecimal() else part for part in parts]


def _as_label(words: list[str]) -> str:
    return " ".join(words).replace("_", " ").capitalize()


def value_labels(values: list[Any]) -> list[str]:
    """Return a short label for each of the values that one varied setting takes in a study.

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
    """Return a setting as "key value" for a label, or just the value for a mechanism or a strategy.

    A value that is a mapping gives its own items in this way, joined by commas.
    """
    if isinstance(value, dict):
        return ", ".join(_entry_text(inner_key, inner_value) for inner_key, inner_value in value.items())
    return str(value) if key in ("mechanism", "strategy") else f"{key} {value}"
