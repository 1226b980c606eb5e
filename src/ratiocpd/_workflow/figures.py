"""The paper's figures, and ROC curves."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.figure import Figure

from ratiocpd._files import atomic
from ratiocpd._series import TimeSeries
from ratiocpd._workflow.curves import Curve

_MOST_ROWS = 25_000  # beyond this a peak is narrower than a few pixels


def draw_scores(series: TimeSeries, curves: Sequence[Curve], target: str) -> None:
    """The first channel above each model's score, with the positions labelled 1 shaded."""
    figure = Figure(figsize=(10, 2 + 1.5 * len(curves)), layout="constrained")
    top, *panels = figure.subplots(1 + len(curves), sharex=True)
    rows = _shown_rows(series)
    changes = [change for change in series.changes if change in rows]
    top.plot(*_broken(series, np.array(rows), series.values[rows, 0]), color="0.35", linewidth=0.4)
    for change in changes:
        top.axvline(series.time[change], color="C3", linewidth=0.8, linestyle="--")
    source = curves[0].task.source
    top.set(ylabel=series.channels[0], title=f"{source.dataset}: {source.name}")
    for number, (panel, curve) in enumerate(zip(panels, curves, strict=True)):
        keep = (curve.positions >= rows.start) & (curve.positions < rows.stop)
        time, scores = _broken(series, curve.positions[keep], curve.scores[keep])
        _, truth = _broken(series, curve.positions[keep], curve.truth[keep])
        panel.plot(time, scores, color=f"C{number}", linewidth=1)
        panel.fill_between(
            time, 0, 1, truth == 1, color="0.9", transform=panel.get_xaxis_transform(), zorder=0
        )
        panel.set(ylabel=f"{curve.task.model_id} score", xmargin=0)
    top.set_xmargin(0)
    panels[-1].set_xlabel(f"{series.time_name} (dashed: true change; shaded: label 1)")
    _save(figure, target)


def draw_roc(curves: Iterable[Curve], target: str) -> None:
    """A panel for each dataset: each model's true-positive rate, averaged over series."""
    from sklearn.metrics import roc_curve

    grid = np.linspace(0, 1, 201)
    rates: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for task, _, scores, truth, _ in curves:
        by_model = rates[task.source.dataset]
        if 0 < truth.sum() < len(truth) and np.isfinite(scores).all():
            by_model[task.model_id].append(np.interp(grid, *roc_curve(truth, scores)[:2]))
    models = list(dict.fromkeys(model for by_model in rates.values() for model in by_model))
    columns = min(len(rates), 4)
    rows = -(-len(rates) // columns)
    figure = Figure(figsize=(3 * columns + 1.6, 3 * rows), layout="constrained")
    lines = {}
    for place, (dataset, by_model) in enumerate(rates.items(), start=1):
        panel = figure.add_subplot(rows, columns, place, title=dataset, aspect="equal")
        panel.set(xlabel="false-positive rate", ylabel="true-positive rate")
        panel.plot([0, 1], [0, 1], color="0.8", linestyle=":")
        for model, found in by_model.items():
            color = f"C{models.index(model)}"
            (lines[model],) = panel.plot(grid, np.mean(found, axis=0), color=color, linewidth=1.2)
    figure.legend(lines.values(), lines.keys(), loc="outside right center", frameon=False)
    _save(figure, target)


def _shown_rows(series: TimeSeries) -> range:
    """All of a short series; of a long one, the stretch with the most changes."""
    length = len(series.values)
    if length <= _MOST_ROWS:
        return range(length)
    starts = range(0, length - _MOST_ROWS, _MOST_ROWS // 10)
    stretches = (range(start, start + _MOST_ROWS) for start in starts)
    return max(stretches, key=lambda rows: sum(change in rows for change in series.changes))


def _broken(series: TimeSeries, rows: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Time and `y` with NaN between segments, so that no line crosses a gap."""
    breaks = np.searchsorted(rows, series.segments[1:])
    return np.insert(series.time[rows], breaks, np.nan), np.insert(y * 1.0, breaks, np.nan)


def _save(figure: Figure, target: str) -> None:
    with atomic(target) as scratch:
        figure.savefig(scratch, dpi=130)
