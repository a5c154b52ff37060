"""The charts of a study: the mean and interval of each measured figure, against each varied setting."""

from typing import Any

from ...results.formatting import lower_first
from ...results.study_labels import SESSION_PAYOFF, is_share, key_labels, value_labels
from ...results.study_result import StudyResult, group_measures, measure_heading
from ..chart import Chart, Series

_Points = list[tuple[Any, dict[str, Any]]]
"""The data of one series in a study's chart: each x, with the summary row of the runs at that setting."""

_NOTABLE_BOUND_RATIO = 1.001
"""The ratio of highest to lowest revenue bound in a study above which the bound gets a chart.

A smaller difference may be only the error of the search that computes the bound.
"""


def study_charts(study: StudyResult) -> list[Chart]:
    """Return a chart of each of a study's measured figures against each setting that the study varies.

    Each chart has a series for each combination of the other varied settings.
    """
    labels = key_labels(study.keys or ["cell"], study.key_groups)
    texts = {key: value_labels([cell[key] for cell in study.cells]) for key in labels}
    measures = _charted_measures(study)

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
            title = measure_heading(study, measure)
            name = f"{measure} by {key}" if len(study.keys) > 1 else measure
            kind = "lines" if is_numeric else "points"
            charts.append(
                Chart(name, title, label, title, series, kind, percent=is_share(measure), group=label)
            )
    return charts


def _charted_measures(study: StudyResult) -> list[str]:
    """Return the names of a study's figures that may be charted, first those that compare agent groups."""
    others = study.measures
    if "session_efficiency" not in study.measures:
        # With one session, a session payoff is the mean payoff again.
        others = [name for name in others if not name.startswith(SESSION_PAYOFF)]
    return list(dict.fromkeys([*group_measures(study), *others]))


def _is_worth_showing(measure: str, series: list[Series]) -> bool:
    """Return whether a study's measured figure deserves a chart: whether any of its means is other than 0.

    The upper bound on revenue must also differ noticeably between the study's settings.
    """
    means = [mean for one in series for mean in one.y]
    if not any(means):
        return False
    return measure != "bound" or max(means) > _NOTABLE_BOUND_RATIO * min(means)


def _mean_series(name: str, points: _Points, measure: str, is_numeric: bool) -> Series:
    """Return a chart series of a figure's mean at each of a study's settings, with 95% error bars.

    Settings at which the figure is not known are left out.
    """
    points = [(x, cell) for x, cell in points if cell[f"{measure}_mean"] is not None]
    if is_numeric:
        points.sort(key=lambda point: point[0])
    means = [cell[f"{measure}_mean"] for _, cell in points]
    highs = [cell[f"{measure}_high"] for _, cell in points]
    errors = [0.0 if high is None else high - mean for mean, high in zip(means, highs, strict=True)]
    return Series(name, [x for x, _ in points], means, errors if any(errors) else None)
