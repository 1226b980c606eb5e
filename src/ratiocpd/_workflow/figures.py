"""The paper's figures, and ROC curves."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from textwrap import wrap

import numpy as np
from matplotlib.figure import Figure

from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import printable
from ratiocpd._workflow.curves import Curve
from ratiocpd._workflow.panels import Panels, save
from ratiocpd._workflow.shards import cut_at_gaps

_MOST_ROWS = 25_000  # beyond this a peak is narrower than a few pixels


def draw_scores(series: TimeSeries, curves: Sequence[Curve], target: str) -> None:
    """The first channel above each model's score, with the positions labelled 1 shaded."""
    figure = Figure(figsize=(10, 2 + 1.5 * len(curves)), layout="constrained")
    top, *panels = figure.subplots(1 + len(curves), sharex=True)
    series = cut_at_gaps(series, min(curve.facts.window for curve in curves))
    rows = _shown_rows(series)
    changes = [change for change in series.changes if change in rows]
    top.plot(
        *_broken(series, np.array(rows, int), series.values[rows, 0]), color="0.35", linewidth=0.4
    )
    for change in changes:
        top.axvline(series.time[change], color="C3", linewidth=0.8, linestyle="--")
    top.set_ylabel(printable(series.channels[0], 30), parse_math=False)
    top.set_title(f"{curves[0].facts.dataset}: {curves[0].facts.series}")
    for number, (panel, curve) in enumerate(zip(panels, curves, strict=True)):
        keep = (curve.positions >= rows.start) & (curve.positions < rows.stop)
        time, scores = _broken(series, curve.positions[keep], curve.scores[keep])
        _, truth = _broken(series, curve.positions[keep], curve.truth[keep])
        panel.plot(time, scores, color=f"C{number}", linewidth=1)
        panel.fill_between(
            time, 0, 1, truth == 1, color="0.9", transform=panel.get_xaxis_transform(), zorder=0
        )
        panel.set(ylabel="\n".join(wrap(f"{curve.facts.model} score", 18)), xmargin=0)
    top.set_xmargin(0)
    panels[-1].set_xlabel(f"{series.time_name} (dashed: true change; shaded: label 1)")
    save(figure, target)


def draw_roc(curves: Iterable[Curve], target: str) -> None:
    """A panel for each dataset: each model's true-positive rate, averaged over series."""
    from sklearn.metrics import roc_curve

    grid = np.linspace(0, 1, 201)
    rates: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for curve in curves:
        by_model, truth = rates[curve.facts.dataset], curve.truth
        if 0 < truth.sum() < len(truth) and np.isfinite(curve.scores).all():
            by_model[curve.facts.model].append(np.interp(grid, *roc_curve(truth, curve.scores)[:2]))
    panels = Panels(len(rates))
    for dataset, by_model in rates.items():
        panel = panels.add(dataset, "false-positive rate", "true-positive rate")
        panel.set_aspect("equal")
        panel.plot([0, 1], [0, 1], color="0.8", linestyle=":")
        for model, found in by_model.items():
            panels.line(panel, model, grid, np.mean(found, axis=0))
    panels.save(target)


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
