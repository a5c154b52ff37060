"""The charts of a study."""

from typing import Any

from ..results.labels import SESSION_PAYOFF, is_share, key_labels, measure_label, value_labels
from ..results.study_result import StudyResult, group_measures
from .chart import Chart, Series


def study_charts(study: StudyResult) -> list[Chart]:
    """Each measure against each varied key, with a series for each combination of the other keys."""
    charts = []
    labels = key_labels(study.keys or ["cell"], study.key_groups)
    texts = {key: value_labels([cell[key] for cell in study.cells]) for key in labels}
    # With one session, a session payoff is the mean payoff again.
    repeats = () if "session_efficiency" in study.measures else (SESSION_PAYOFF,)
    measures = [*group_measures(study), *(name for name in study.measures if not name.startswith(repeats))]
    for key, label in labels.items():
        numeric = bool(study.keys) and all(type(cell[key]) in (int, float) for cell in study.cells)
        groups: dict[str, list[tuple[Any, dict[str, Any]]]] = {}
        for index, cell in enumerate(study.cells):
            others = ", ".join(
                f"{labels[other][:1].lower()}{labels[other][1:]} {texts[other][index]}"
                for other in labels
                if other != key
            )
            groups.setdefault(others, []).append((cell[key] if numeric else texts[key][index], cell))
        for measure in dict.fromkeys(measures):
            series = [_with_intervals(others, cells, measure, numeric) for others, cells in groups.items()]
            values = [value for one in series for value in one.y]
            if any(values) and (measure != "bound" or max(values) > 1.001 * min(values)):
                title = measure_label(measure, "revenue_rate" in study.measures)
                kind = "lines" if numeric else "points"
                name = f"{measure} by {key}" if len(study.keys) > 1 else measure
                charts.append(Chart(name, title, label, title, series, kind, is_share(measure), group=label))
    return charts


def _with_intervals(
    name: str, cells: list[tuple[Any, dict[str, Any]]], measure: str, numeric: bool
) -> Series:
    cells = [pair for pair in cells if pair[1][f"{measure}_mean"] is not None]
    cells = sorted(cells, key=lambda pair: pair[0]) if numeric else cells
    means, highs = ([cell[f"{measure}_{part}"] for _, cell in cells] for part in ("mean", "high"))
    errors = [0.0 if high is None else high - mean for mean, high in zip(means, highs, strict=True)]
    return Series(name, [x for x, _ in cells], means, errors if any(errors) else None)
