"""Tables as TSV, with the values of any sweeps in columns at the end."""

from collections.abc import Iterable

import pandas as pd

from ratiocpd._core.files import StrPath, write_text
from ratiocpd._core.text import inert
from ratiocpd._workflow.curves import CurveFacts


def write_tsv(
    table: pd.DataFrame, target: StrPath, curves: Iterable[CurveFacts] = (), style: str = "%.4f"
) -> None:
    swept = {(facts.dataset, facts.model): facts.swept for facts in curves}
    cells = [swept.get(cell, {}) for cell in zip(table.dataset, table.model, strict=True)]
    table = table.copy()
    for key in dict.fromkeys(key for values in swept.values() for key in values):
        table[f"params.{key}" if key in table else key] = [_cell(c.get(key, "")) for c in cells]
    write_text(target, table.to_csv(sep="\t", index=False, float_format=style, lineterminator="\n"))


def read_tsv(path: StrPath) -> pd.DataFrame:
    names = dict.fromkeys(["dataset", "model", "collection", "version"], str)
    return pd.read_csv(path, sep="\t", dtype=names, keep_default_na=False, na_values="")


def _cell(text: str) -> str:
    try:
        float(text)
    except ValueError:
        return str(inert(text))
    return text
