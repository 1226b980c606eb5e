"""The ROC AUC tables as TSV, Markdown, LaTeX and terminal text."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ratiocpd._core.files import StrPath, write_text
from ratiocpd._workflow.auc import by_cell, by_series
from ratiocpd._workflow.comparison import comparison
from ratiocpd._workflow.curves import Curve
from ratiocpd._workflow.delay import delays
from ratiocpd._workflow.own.file import DATASET as OWN
from ratiocpd._workflow.tsv import write_tsv

_Grid = list[list[str]]

_CAPTION = "ROC AUC: mean ± standard error over n series"
_UNLIKE = "AUCs at different windows have different labels, so they rate different tasks."
_BY_SERIES = ["dataset", "model", "series", "seed", "auc", "windows", "note"]
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_LATEX |= {"±": r"$\pm$"} | {character: "\\" + character for character in "&%$#_{}"}


def write_tables(curves: Sequence[Curve], folder: StrPath, is_own: bool = False) -> None:
    """If `is_own`, one table of the user's files takes the place of the paper's two."""
    rows, facts, folder = by_series(curves), [curve.facts for curve in curves], Path(folder)
    cells = by_cell(rows)
    labels = dict(zip(rows.model, rows.label, strict=True))
    write_tsv(rows[_BY_SERIES], folder / "auc_by_series.tsv", facts)
    write_tsv(cells.drop(columns="paper_error"), folder / "auc.tsv", facts)
    write_tsv(comparison(rows), folder / "comparison.tsv")
    write_tsv(delays(curves), folder / "delay.tsv", facts, "%.6g")
    summary = []
    synthetic = cells.dataset.isin(rows.dataset[rows.table == "synthetic"])
    parts = {OWN: cells} if is_own else {"synthetic": cells[synthetic], "real": cells[~synthetic]}
    for name, part in parts.items():
        grid, own = _grid(part, labels), rows[rows.dataset.isin(part.dataset)]
        caption = _CAPTION + ", with the paper's value below" * bool(part.paper.notna().any()) + "."
        notes = [caption if len(part) else f"This run has no {name} dataset."]
        notes += [_UNLIKE] * bool(own.groupby("dataset").window.nunique().max() > 1)
        notes += _notes(own[own.auc.isna()])
        write_tsv(part, folder / f"{name}.tsv", facts)
        write_text(folder / f"{name}.md", _markdown(grid, notes))
        write_text(folder / f"{name}.tex", _latex(grid, notes))
        if len(part):
            summary.append("\n".join(["  ".join(row).rstrip() for row in _padded(grid)] + notes))
    write_text(folder / "summary.txt", "\n\n".join(summary) + "\n")


def _notes(undefined: pd.DataFrame) -> list[str]:
    groups = undefined.groupby(["dataset", "series", "note"], sort=False).model.unique()
    return [
        f"Left out, AUC undefined: {dataset}/{series} for {', '.join(models)} ({note})."
        for (dataset, series, note), models in groups.items()
    ]


def _grid(cells: pd.DataFrame, labels: Mapping[str, str]) -> _Grid:
    """A column for each dataset; a row for each model, and one for the paper's values of it."""
    counts = cells.groupby("dataset", sort=False).series.max()
    grid = [["model", *(f"{dataset} (n={count})" for dataset, count in counts.items())]]
    for model, part in cells.groupby("model", sort=False):
        ours, theirs = dict.fromkeys(counts.index, ""), dict.fromkeys(counts.index, "")
        for cell in part.itertuples():
            fewer = f" (n={cell.series})" if cell.series != counts[cell.dataset] else ""
            ours[cell.dataset] = (_value(cell.mean, cell.sem) or "undefined") + fewer
            theirs[cell.dataset] = _value(cell.paper, cell.paper_error)
        grid.append([labels[model], *ours.values()])
        if any(theirs.values()):
            grid.append(["  paper", *theirs.values()])
    return grid


def _value(mean: float, error: float) -> str:
    return " ± ".join(f"{number:.3f}" for number in (mean, error) if not math.isnan(number))


def _padded(grid: _Grid) -> _Grid:
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in grid]


def _markdown(grid: _Grid, notes: list[str]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_<>\[\]|])", r"\\\1", text)

    def cells(row: list[str]) -> list[str]:
        italic = row[0] == "  paper"
        return [f"*{cell.strip()}*" if italic and cell else escaped(cell) for cell in row]

    header, *body = _padded([cells(row) for row in grid])
    lines = [f"| {' | '.join(row)} |" for row in [header, ["-" * len(c) for c in header], *body]]
    return "\n\n".join(["\n".join(lines), *map(escaped, notes)]) + "\n"


def _latex(grid: _Grid, notes: list[str]) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in text)

    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in grid)
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize",
        rf"\begin{{tabular}}{{{'l' * len(grid[0])}}}",
        *(r"\hline", header, r"\hline"),
        *(re.sub(r"^  ", r"\\quad ", line) for line in body),
        r"\hline",
        r"\end{tabular}",
        rf"\caption{{{escaped(' '.join(notes))}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
