"""IPAC tables: keywords after backslashes, a header between bars, and fixed-width rows."""

from collections.abc import Iterable
from itertools import pairwise, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.table import Table, flags


def is_ipac(head: list[str]) -> bool:
    """Tables that only use bars as delimiters have them in their data rows too."""
    lines = [line for line in head if line.strip() and not line.startswith("\\")]
    data = next((line for line in lines if not line.startswith("|")), "|")
    return bool(lines) and lines[0].startswith("|") and "|" not in data and "|" not in lines[-1]


def read_ipac(head: list[str], blocks: Iterable[pa.Array]) -> Table:
    start = next(i for i, line in enumerate(head) if line.startswith("|"))
    header = list(takewhile(lambda line: line.startswith("|"), head[start:]))
    bars = [i for i, character in enumerate(header[0]) if character == "|"]
    lines = pa.concat_arrays(list(blocks))
    limits.check_shape(len(lines), len(bars) - 1)
    data = flags(pc.match_substring_regex(lines, r"^[^\\|]")) & ~flags(pc.utf8_is_space(lines))
    lines = lines.filter(data)
    table = Table([], [], np.flatnonzero(data) + 1)
    for left, right in pairwise(bars):
        spilled = flags(pc.match_substring_regex(_cut(lines, right - 1, right + 1), r"\S\S"))
        if spilled.any():
            place = table.place(spilled.argmax())
            raise InputError(f"A value at {place} lies under a bar of the IPAC header. Align it.")
        cells = pc.utf8_trim_whitespace(_cut(lines, left, right))
        if len(header) > 3:  # The fourth line spells each column's missing value.
            null = pc.equal(cells, header[3][left + 1 : right].strip())
            cells = pc.if_else(null, pa.scalar(None, cells.type), cells)
        table.header.append(header[0][left + 1 : right].strip(" -"))
        table.columns.append(cells)
    return table


def _cut(lines: pa.Array, start: int, stop: int) -> pa.Array:
    return pc.utf8_slice_codeunits(lines, start, stop)
