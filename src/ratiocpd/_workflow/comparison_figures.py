"""Figures of the tables: delay against false alarms, and a measure against each swept setting."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd
from matplotlib.axes import Axes

from ratiocpd._workflow.curves import CurveFacts
from ratiocpd._workflow.panels import Panels

Points = list[tuple[str, float, float]]  # a swept value, the measure, and its standard error


def draw_delays(table: pd.DataFrame, datasets: Sequence[str], target: str) -> None:
    panels = Panels(len(datasets))
    for dataset in datasets:
        panel = panels.add(dataset, "false-alarm rate", "mean delay, in samples")
        for model, rows in table[table.dataset == dataset].groupby("model", sort=False):
            panels.line(panel, model, rows.false_alarm_rate, rows.capped_delay, marker=".")
        panel.set_xscale("symlog", linthresh=0.001, linscale=0.3)
        panel.set(xlim=(0, 0.5), ylim=(0, None))
        panel.set_xticks([0, 0.01, 0.1, 0.5], ["0", "1%", "10%", "50%"])
    panels.save(target)


def draw_sweep(
    sweep: str, curves: Iterable[CurveFacts], table: pd.DataFrame, column: str, target: str
) -> None:
    """A column of panels for each setting, and for a model's sweep a row for each dataset.

    `column` is `mean` in auc.tsv, or `ms_per_window` in cpu.tsv.
    """
    cells = table.reindex(columns=["dataset", "model", column, "sem"]).set_index(
        ["dataset", "model"]
    )
    lines: dict[tuple[str, str], dict[str, Points]] = defaultdict(lambda: defaultdict(list))
    for facts in {(facts.dataset, facts.model): facts for facts in curves}.values():
        values = (facts.dataset_sweep | facts.model_sweep).get(sweep, {})
        title, name = (facts.dataset, []) if sweep in facts.model_sweep else (sweep, [facts.label])
        for key, value in values.items():
            label = ", ".join([*name, *(f"{k}={v}" for k, v in values.items() if k != key)])
            measure, error = cells.loc[facts.dataset, facts.model]
            lines[title, key][label or sweep].append((value, measure, error))
    keys = len({key for _, key in lines})
    panels = Panels(len(lines), keys if keys > 1 else 4)
    for (title, key), own in lines.items():
        panel = panels.add(title, key, "ROC AUC" if column == "mean" else "CPU ms a window")
        _draw_points(panels, panel, own)
        if column != "mean":
            panel.set_ylim(bottom=0)
    panels.save(target)


def _draw_points(panels: Panels, panel: Axes, lines: dict[str, Points]) -> None:
    """The values stand at even distances, as they need not be numbers."""
    values = list(dict.fromkeys(value for points in lines.values() for value, _, _ in points))
    for label, points in lines.items():
        given, y, errors = zip(*points, strict=True)
        x = list(map(values.index, given))
        color = panels.line(panel, label, x, y, marker="o", markersize=4)
        panel.errorbar(x, y, errors, fmt="none", ecolor=color, elinewidth=1)
    panel.set_xticks(range(len(values)), values, parse_math=False)
