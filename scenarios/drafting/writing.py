"""Writes the YAML text of a drafted scenario, with a comment beside each assumption.

`xfg new` finds the assumptions to print by the word ASSUMED at the start of a comment.
"""

import json
import os
from pathlib import Path

from ..schema.value_types import clean_name
from .guessing import TARGET_UTILISATION, DraftSettings
from .inputs import DraftInputs

_SETTING_WIDTH = 34
"""The YAML lines of a drafted scenario are padded to this many characters, so that comments line up."""

_SAMPLED_PAIRS = 5000
"""Made-up traffic uses only this many pairs of nodes if there are over twice as many, to keep runs short."""


def scenario_text(inputs: DraftInputs, settings: DraftSettings, folder: Path | None) -> str:
    """Return the YAML text of a drafted scenario. Nearby files are named relative to `folder`, if given."""
    has_traffic = inputs.traffic_files or inputs.has_demands
    sections = [
        _opening(inputs),
        _network_section(inputs, settings, folder),
        _classes_section(settings),
        _traffic_section(inputs, settings, folder) if has_traffic else _made_up_traffic_section(inputs),
        _market_section(),
    ]
    if settings.live_periods > 1:
        sections.append(_live_section(settings))
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _opening(inputs: DraftInputs) -> list[str]:
    return [
        "# Each line marked ASSUMED is a choice that your files did not make. Check them",
        "# before you rely on the result; `xfg check` shows what is read.",
        "version: 1",
        f"name: {_as_yaml(inputs.network_file.stem)}",
        "seed: 1",
    ]


def _network_section(inputs: DraftInputs, settings: DraftSettings, folder: Path | None) -> list[str]:
    links = inputs.network.links
    path = _path_as_yaml(inputs.network_file, folder)
    lines = [
        "network:",
        _commented(f"  file: {path}", f"read as {inputs.network.format}, {len(links):,} links"),
        _commented(f"  direction: {settings.direction}", settings.direction_reason),
        _commented(f"  unit: {settings.unit}", "what bandwidth is counted in below"),
    ]

    guessed = []
    without_capacity = sum(link.capacity is None and not link.down for link in links)
    if without_capacity:
        guessed.append("default_capacity")
        if settings.is_sized_to_traffic:
            basis = f"about {TARGET_UTILISATION:.0%} full with this traffic"
        elif without_capacity < len(links):
            basis = "the median of the others"
        else:
            basis = "a round number"
        comment = f"ASSUMED for {without_capacity:,} link(s) that have none: {basis}"
        lines.append(_commented(f"  default_capacity: {settings.default_capacity}", comment))
        if any(link.modules for link in links):
            comment = "or give them their smallest or largest SNDlib module"
            lines.append(_commented("  # module: smallest", comment))
    return lines + _file_options("network", settings) + _guesses("network", guessed, inputs, settings)


def _classes_section(settings: DraftSettings) -> list[str]:
    if settings.is_steady:
        comment = "ASSUMED: steady traffic, earning 1 a unit; --calls drafts random calls"
        names = settings.class_names or ["traffic"]
        fields = "valuation: fixed, revenue: 1"
    else:
        bandwidth = settings.class_bandwidth
        comment = f"ASSUMED: a connection takes {bandwidth:,} unit(s), and earns 1 for each"
        names = settings.class_names or ["connections"]
        fields = f"bandwidth: {bandwidth}, revenue: {bandwidth}"
        if settings.live_periods > 1:
            fields += ", holding_time: 0.05"
    rows = [f"  - {{name: {_as_yaml(name)}, {fields}}}" for name in names]
    return [_commented("classes:", comment), *rows]


def _traffic_section(inputs: DraftInputs, settings: DraftSettings, folder: Path | None) -> list[str]:
    paths = [_path_as_yaml(path, folder) for path in inputs.traffic_paths]
    if not paths:
        origin = "from_network: true"
    elif len(paths) == 1:
        origin = f"file: {paths[0]}"
    else:
        origin = f"file: [{', '.join(paths)}]"

    if inputs.in_erlangs:
        meaning = "loads in erlangs"
    elif settings.is_steady:
        meaning = "measured volumes"
    else:
        meaning = "ASSUMED to be volumes: load = volume ÷ class bandwidth"

    lines = ["traffic:", _commented(f"  {origin}", meaning), *_file_options("traffic", settings)]
    if settings.is_forecast:
        lines.append(_commented("  period: largest", "ASSUMED: plan for the most traffic; or name a period"))
    lines += _guesses("traffic", [], inputs, settings)

    utilisation = TARGET_UTILISATION if settings.is_sized_to_traffic else settings.utilisation
    comment = f"would scale them; as they are they need {utilisation:.0%} of all capacity"
    lines.append(_commented(f"  # utilisation: {TARGET_UTILISATION}", comment))
    return lines


def _made_up_traffic_section(inputs: DraftInputs) -> list[str]:
    """Return the lines that make up traffic by a gravity model, for files that have no demands."""
    lines = [
        "traffic:",
        _commented("  gravity:", "ASSUMED: the file has no demands, so they are made up"),
        _commented("    weights: capacity", "in proportion to the capacity at both ends"),
    ]
    # A list of links has no list of nodes, so its number of links stands in for that of its nodes.
    node_count = len(inputs.network.nodes or inputs.network.links)
    if node_count**2 / 2 > 2 * _SAMPLED_PAIRS:
        comment = "ASSUMED: only this many pairs, to keep the run short"
        lines.append(_commented(f"    sample: {_SAMPLED_PAIRS}", comment))
    comment = "ASSUMED: the share of all capacity that they would fill"
    lines.append(_commented(f"  utilisation: {TARGET_UTILISATION}", comment))
    lines.append(_guessed_line(["gravity"]))
    return lines


def _market_section() -> list[str]:
    return ["market:", _commented("  mechanism: clearing", "finds the best plan; xfg trades one lot a round")]


def _live_section(settings: DraftSettings) -> list[str]:
    return [
        "live:",
        _commented("  policy: periodic", "ASSUMED: the market reopens; or static, continuous, shared"),
        _commented(
            "  matrices: {every: 1}", "ASSUMED: each matrix lasts 1 unit of time, or 20 holding times"
        ),
        f"  duration: {settings.live_periods}",
    ]


def _file_options(section: str, settings: DraftSettings) -> list[str]:
    """Return the YAML lines, such as `sheet: ...`, that say how to read the `network` or `traffic` file."""
    return [f"  {key}: {_as_yaml(value)}" for key, value in settings.file_options[section].items()]


def _guesses(section: str, guessed: list[str], inputs: DraftInputs, settings: DraftSettings) -> list[str]:
    """Return the YAML lines that end a drafted scenario's `network` or `traffic` section.

    They give any guessed `file_unit`, and list under `guessed` the settings that are only guesses.

    One unit for both files does not change what fits, so it is listed as a guess only if the load looks odd.
    """
    lines = []
    if unit := settings.file_units.get(section):
        lines.append(_commented(f"  file_unit: {unit}", "ASSUMED: what the file's plain numbers count"))
        if inputs.can_compare_units and not settings.units_are_plausible:
            guessed = ["file_unit", *guessed]
    if guessed:
        lines.append(_guessed_line(guessed))
    return lines


def _guessed_line(keys: list[str]) -> str:
    return _commented(f"  guessed: [{', '.join(keys)}]", "every run warns of these")


def _commented(setting: str, comment: str) -> str:
    """Return a line of YAML with a comment. Line breaks in the comment, as from a heading, become spaces."""
    return f"{setting:<{_SETTING_WIDTH}}  # {clean_name(comment)}"


def _as_yaml(value: object) -> str:
    """Return a value as JSON, which is YAML that reads back the same whatever characters it holds."""
    return json.dumps(value, ensure_ascii=False)


def _path_as_yaml(path: Path, folder: Path | None) -> str:
    """Return a file's path, quoted. It is relative to `folder` if near it, so that both can move together."""
    path = path.resolve()
    if folder and path.is_relative_to(folder.resolve().parent):
        path = Path(os.path.relpath(path, folder.resolve()))
    return _as_yaml(path.as_posix())
