"""The column or index level of a frame that names each row."""

from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._core.clock import as_index
from ratiocpd._core.errors import InputError
from ratiocpd._inputs.indexes import group_levels, holds_dates, is_time_index
from ratiocpd._readers.cells.labels import as_labels
from ratiocpd._readers.options import listed, shown


def without_label(x: Any, label: Any, time: Any = None) -> tuple[Any, np.ndarray | None]:
    """`x` without the labels, unless they are its time as well, and the labels as text."""
    if label is None:
        return x, None
    frame = with_label_in_reach(x, label)
    if label not in frame.columns:
        return frame, as_labels(frame.index.get_level_values(frame.index.names.index(label)))
    cells, rest = frame[label], frame.drop(columns=label)
    is_timed = is_time_index(rest.index) or any(holds_dates(cell) for _, cell in rest.items())
    if label == time or (time is None and not is_timed and holds_dates(cells)):
        rest = rest.set_axis(as_index(pd.Index(cells)))
    return rest, as_labels(cells)


def with_label_in_reach(x: Any, label: Any) -> pd.DataFrame:
    """A frame that has the labels in one column, or in an index level that tells the time."""
    if not isinstance(x, pd.Series | pd.DataFrame):
        raise InputError(
            f"x has no column {shown(label)} to take labels from. "
            "Pass a table that has one, or read the file with read(file, label=...)."
        )
    if not (isinstance(label, tuple) or pd.api.types.is_scalar(label)):
        raise InputError("label takes a name. To use other values, add them to x as a column.")
    frame, levels = pd.DataFrame(x), list(x.index.names)
    count = list(frame.columns).count(label)
    if count > 1 or not (count or label in levels):
        names = [str(name) for name in (*levels, *frame.columns) if name is not None]
        raise InputError(
            f"x has no single column or level {shown(label)}. Set label to one of {listed(names)}."
        )
    if not count and levels.index(label) in group_levels(frame.index):
        return frame.reset_index(label)
    return frame
