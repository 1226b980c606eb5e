"""Lengths of time, such as 00:02:31 or 2m 31s, as seconds."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._readers.layout.spelling import SPAN
from ratiocpd._readers.table import flags

_SECONDS = {"d": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
_COLONS = r"^(?:(?P<d>\d+)(?: days?,? |[-.:]))??(?:(?P<h>\d+):)?(?P<min>\d+):(?P<s>\d\d(?:\.\d+)?)$"


def clock_seconds(cells: pa.Array) -> np.ndarray:
    """NaN where a cell is no duration. Of two fields, the last is taken for seconds."""
    if pa.types.is_duration(cells.type):
        return cells.to_pandas().dt.total_seconds().to_numpy()
    return _seconds(pc.replace_substring_regex(cells, r"(\d),(\d)", r"\1.\2"), _COLONS)


def spans_in_seconds(cells: pa.Array, rows: np.ndarray, mark: str) -> pa.Array:
    """The cells, with "151 s" in place of any "2m 31s" among these rows."""
    seconds = np.full(len(cells), np.nan)
    seconds[rows] = _seconds(pc.utf8_lower(cells.filter(rows)), SPAN)
    is_span = np.isfinite(seconds)
    if not is_span.any():
        return cells
    is_span &= flags(pc.match_substring_regex(cells, r"\d"))
    texts = pc.replace_substring_regex(pa.array(seconds).cast(cells.type), "(.)$", r"\1 s")
    return pc.if_else(is_span, pc.replace_substring(texts, ".", mark), cells)


def _seconds(cells: pa.Array, pattern: str) -> np.ndarray:
    parts = pc.extract_regex(cells, pattern)
    total = np.zeros(len(cells))
    for field, texts in zip(parts.type, parts.flatten(), strict=True):
        amounts = pc.utf8_lpad(texts, 1, "0").cast(pa.float64())
        total += _SECONDS[field.name] * amounts.to_numpy(zero_copy_only=False)
    return total
