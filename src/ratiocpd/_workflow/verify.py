"""Comparing a run's tables with reference tables."""

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError

_CELL = ["dataset", "model"]
_MEANS = {"dataset": str, "model": str, "mean": float, "series": int}
_BY_SERIES = {
    "dataset": str,
    "model": str,
    "series": str,
    "seed": int,
    "auc": float,
    "windows": int,
}


def verify(auc: str, by_series: str, reference: str, reference_by_series: str, tol: float) -> str:
    """A report if the run agrees with the reference; otherwise an error that lists the cells.

    `tol` bounds the difference in one series' AUC. A mean over n series may differ by
    tol / sqrt(n). Cells are compared over the series that both runs have.
    """
    ours = _read(by_series, _BY_SERIES)
    rows = ours.merge(_read(reference_by_series, _BY_SERIES), on=[*_CELL, "series", "seed"])
    if rows.empty:
        raise InputError("The run shares no series and model with the reference. Set `reference`.")
    if (rows.windows_x != rows.windows_y).any():
        raise InputError(
            "The run scored other windows than the reference, so they cannot be compared. "
            "Use the reference's window, lags and step, or point `reference` at other tables."
        )
    groups = rows.groupby(_CELL, sort=False)
    cells = groups.agg(run=("auc_x", "mean"), ref=("auc_y", "mean"), n=("series", "nunique"))
    # Where both tables average the same series, it is their printed means that must agree.
    printed = _read(auc, _MEANS).merge(_read(reference, _MEANS), on=_CELL)
    printed = printed.set_index(_CELL).join(cells.n)
    printed = printed[(printed.series_x == printed.n) & (printed.series_y == printed.n)]
    cells.update(printed.rename(columns={"mean_x": "run", "mean_y": "ref"})[["run", "ref"]])

    compared = [(key, c.run, c.ref, tol / np.sqrt(c.n)) for key, c in cells.iterrows()]
    compared += [((r.dataset, r.model, r.series), r.auc_x, r.auc_y, tol) for r in rows.itertuples()]
    different = [
        f"  {' '.join(key)}: {run:.4f}, reference {ref:.4f}, tolerance {allowed:.4f}"
        for key, run, ref, allowed in compared
        if not np.isclose(run, ref, rtol=0, atol=allowed, equal_nan=True)
    ]
    if different:
        raise InputError("The run differs from the reference:\n" + "\n".join(different))
    return (
        f"Verified {len(cells)} cells over {len(rows)} of the run's {len(ours)} curves. "
        f"The largest difference in one series is {(rows.auc_x - rows.auc_y).abs().max():.4f}."
    )


def _read(path: str, columns: dict[str, type]) -> pd.DataFrame:
    try:
        return pd.read_csv(
            path, sep="\t", usecols=[*columns], dtype=columns, keep_default_na=False, na_values=""
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path}: {error}. Point `reference` at a run's results/tables."
        ) from None
