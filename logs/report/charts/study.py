"""The charts of a study: each measure's mean and interval, against each varied key."""

from typing import Any

from ...results.formatting import lower_first
from ...results.study_labels import SESSION_PAYOFF, is_share, key_labels, measure_label, value_labels
from ...results.study_result import StudyResult, group_measures
from ..chart import Chart, Series

_Points = list[tuple[Any, dict[str, Any]]]
"""The cells of a study that make up one series, each with its place on the x axis."""

_NOTABLE_BOUND_RATIO = 1.001
"""How many times the lowest bound the highest must be to get a chart. Less may be the search's error."""


def study_charts(study: StudyResult) -> list[Chart]:
    """Return a chart of each measure against each varied key, with a series for each setting of the rest."""
    labels = key_labels(study.keys or ["cell"], study.key_groups)
    texts = {key: value_labels([cell[key] for cell in study.cells]) for key in labels}
    measures = _charted_measures(study)
    is_live = "revenue_rate" in study.measures

    charts = []
    for key, label in labels.items():
        is_numeric = bool(study.keys) and all(type(cell[key]) in (int, float) for cell in study.cells)
        points_of: dict[str, _Points] = {}
        for index, cell in enumerate(study.cells):
            settings = [
                f"{lower_first(labels[other])} {texts[other][index]}" for other in labels if other != key
            ]
            x = cell[key] if is_numeric else texts[key][index]
            points_of.setdefault(", ".join(settings), []).append((x, cell))

        for measure in measures:
            series = [_mean_series(name, points, measure, is_numeric) for name, points in points_of.items()]
            if not _is_worth_showing(measure, series):
                continue
            title = measure_label(measure, is_live)
            name = f"{measure} by {key}" if len(study.keys) > 1 else measure
            kind = "lines" if is_numeric else "points"
            charts.append(
                Chart(name, title, label, title, series, kind, percent=is_share(measure), group=label)
            )
    return charts


def _charted_measures(study: StudyResult) -> list[str]:
    """Return the measures that may get charts, starting with those that compare groups of agents."""
    others = study.measures
    if "session_efficiency" not in study.measures:
        # With one session, a session payoff is the mean payoff again.
        others = [name for name in others if not name.startswith(SESSION_PAYOFF)]
    return list(dict.fromkeys([*group_measures(study), *others]))


def _is_worth_showing(measure: str, series: list[Series]) -> bool:
    """Return whether a measure is ever other than 0, or for the bound, whether it differs between cells."""
    means = [mean for one in series for mean in one.y]
    if not any(means):
        return False
    return measure != "bound" or max(means) > _NOTABLE_BOUND_RATIO * min(means)


def _mean_series(name: str, points: _Points, measure: str, is_numeric: bool) -> Series:
    """Return a series of a measure's mean in the cells that have one, with their intervals as error bars."""
    points = [(x, cell) for x, cell in points if cell[f"{measure}_mean"] is not None]
    if is_numeric:
        points.sort(key=lambda point: point[0])
    means = [cell[f"{measure}_mean"] for _, cell in points]
    highs = [cell[f"{measure}_high"] for _, cell in points]
    errors = [0.0 if high is None else high - mean for mean, high in zip(means, highs, strict=True)]
    return Series(name, [x for x, _ in points], means, errors if any(errors) else None)
