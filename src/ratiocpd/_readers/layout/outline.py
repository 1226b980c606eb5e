"""Labels that are written once for a block of rows, as in pivot tables and merged cells."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._readers.options import listed
from ratiocpd._readers.table import Table, flags


def fill_down(table: Table) -> None:
    """Repeat the outer labels, if the column beside them runs through the same ones in each block.

    That is so for a year beside its months, a station beside its dates, or the other way round.
    """
    filled = []
    for cells in table.columns[:-2]:
        is_blank = flags(pc.equal(cells, ""))
        if len(cells) < 4 or is_blank[0] or is_blank.mean() < 0.4:
            break
        filled.append(
            pc.fill_null_forward(pc.if_else(is_blank, pa.scalar(None, cells.type), cells))
        )
    if not filled:
        return
    labels = pd.DataFrame(dict(enumerate(x.to_pandas() for x in filled)))
    inner = table.columns[len(filled)].to_pandas()
    blocks = len(labels.drop_duplicates())
    is_grid = blocks > 1 and blocks * inner.nunique() <= 2 * len(inner)
    if is_grid and not labels.assign(inner=inner).duplicated().any():
        table.columns[: len(filled)] = filled
        names = listed(table.names[: len(filled)])
        table.notes.append(f"Filled the empty cells of {names} from the cell above.")
