"""The column that names each row, such as a commit or a build."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._readers.layout import names
from ratiocpd._readers.options import Options, find
from ratiocpd._readers.table import Table, sample


def as_labels(cells: pd.Series | pd.Index) -> np.ndarray:
    """A text for each cell, and "" for a missing one."""
    cells = pd.Index(cells, tupleize_cols=False)
    texts = np.array(cells.astype(str), dtype=object)
    if cells.dtype.kind == "f":  # One missing value turns whole numbers into floats.
        texts[:] = [str(text).removesuffix(".0") for text in texts]
    texts[cells.isna()] = ""
    return texts


def label_texts(cells: pa.Array) -> np.ndarray:
    return as_labels(cells.to_pandas(integer_object_nulls=True))


def may_be_time(table: Table, kinds: list[str], label: int, options: Options) -> bool:
    """Whether the labels are named as the time, or plainly are the only times there are."""
    if options.time is not None:
        return not options.no_time and find(options.time, table.names, "time") == label
    if "date" in kinds[:label] + kinds[label + 1 :]:
        return False
    # A version such as 1.2.3 could pass for a date, but has no year.
    has_years = all(re.search(r"\d{4}", str(cell)) for cell in sample(table.columns[label]))
    return names.is_time(table.header[label]) or (kinds[label] == "date" and has_years)
