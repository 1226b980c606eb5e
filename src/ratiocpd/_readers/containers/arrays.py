"""Parquet and NumPy files, whose columns already have types."""

import json
import math
import zipfile
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.options import Options, find, fix, listed
from ratiocpd._readers.table import Table


def read_parquet(file: IO[bytes], options: Options) -> Table:
    import pyarrow.parquet as pq

    meta = pq.read_metadata(file)
    groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    limits.check_shape(rows, meta.num_columns)
    limits.check(sum(group.total_byte_size for group in groups), limits.FILE_BYTES, "bytes")
    schema = meta.schema.to_arrow_schema()
    flat = [field.name for field in schema if _is_scalar(field.type)]
    # Read as a dictionary, a long text that repeats in every row is held once.
    data = pq.ParquetFile(file, read_dictionary=flat).read(flat, use_threads=False)
    texts = [cells for cells in data.columns if pa.types.is_dictionary(cells.type)]
    limits.check(rows * sum(map(_longest, texts)), limits.FILE_BYTES, "bytes of text")
    table = _table(data.column_names, list(map(_dated, data.schema, data.columns)), rows)
    if index := _range_index(schema, rows):
        table.header.insert(0, index[0])
        table.columns.insert(0, index[1])
    if nested := [name for name in schema.names if name not in flat]:
        table.notes.append(f"Left out {listed(nested)}: neither numbers nor times.")
    return table


def read_npy(file: IO[bytes], options: Options) -> Table:
    shape = _shape(file)
    file.seek(0)
    columns = _columns("", np.lib.format.read_array(file, allow_pickle=False).reshape(shape))
    return _table([name for name, _ in columns], [cells for _, cells in columns], shape[0])


def read_npz(file: IO[bytes], options: Options) -> Table:
    """The longest arrays side by side, or the one that `sheet` names."""
    with zipfile.ZipFile(file) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        limits.check(len(names), limits.COLUMNS, "arrays")
        limits.check(sum(part.file_size for part in archive.infolist()), limits.FILE_BYTES, "bytes")
        if options.sheet is not None:
            names = [names[find(options.sheet, names, "sheet", "array")]]
        shapes = {}
        for name in names:
            with archive.open(f"{name}.npy") as member:
                shapes[name] = _shape(member, alone=len(names) == 1)
        rows = max(shape[0] for shape in shapes.values())
        if not rows:
            raise InputError("The input has no array of numbers with time along its first axis.")
        used = [name for name in names if shapes[name][0] == rows]
        limits.check_shape(rows, sum(math.prod(shapes[name][1:]) for name in used))
        columns = []
        for name in used:
            with archive.open(f"{name}.npy") as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
            columns += _columns(name, array.reshape(shapes[name]))
    table = _table([name for name, _ in columns], [cells for _, cells in columns], rows)
    if others := [name for name in names if name not in used]:
        advice = fix("sheet", "an array to read it alone")
        table.notes.append(f"Left out {listed(others)}: not {rows:,} rows of numbers. {advice}")
    return table


def _shape(file: IO[bytes], alone: bool = True) -> tuple[int, ...]:
    """An array's rows and columns, from its header. Among others, an unusable one has no rows."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    axes = tuple(length for length in shape if length != 1) or (1,)
    if dtype.hasobject or dtype.kind == "c" or len(axes) > 2:
        if not alone:
            return (0,)
        found = (
            "Python objects, which are never unpickled" if dtype.hasobject else f"{shape} {dtype}"
        )
        raise InputError(f"The array holds {found}. Save real numbers of shape (T, channels).")
    limits.check_shape(axes[0], math.prod(axes[1:]) * len(dtype.names or [0]))
    limits.check(math.prod(axes) * dtype.itemsize, limits.FILE_BYTES, "bytes")
    if alone and len(axes) == 2 and axes[1] > 10 * axes[0] > 0:
        raise InputError(f"The array has shape {shape}, but time must come first. Save it as x.T.")
    return axes


def _columns(name: str, array: np.ndarray) -> list[tuple[str, pa.Array]]:
    if array.dtype.names:
        return [column for field in array.dtype.names for column in _columns(field, array[field])]
    if array.ndim > 1:
        named = enumerate(array.reshape(len(array), math.prod(array.shape[1:])).T, 1)
        return [found for i, row in named for found in _columns(name and f"{name} {i}", row)]
    kind = array.dtype.kind
    if kind in "mM":
        return [(name, pa.array(array.astype(f"{kind}8[us]")))]
    return [(name, pa.array(array.astype(float if kind in "fiub" else str)))]


def _dated(field: pa.Field, cells: pa.ChunkedArray) -> pa.Array:
    """pandas' periods as the times at which they start. It stores them as counts."""
    marks = field.metadata or {}
    if marks.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(marks[b"ARROW:extension:metadata"])["freq"]
    elif not (frequency := getattr(field.type, "freq", None)):
        return cells
    counts = pa.chunked_array([getattr(c, "storage", c) for c in cells.chunks], pa.int64())
    ordinals = counts.fill_null(np.iinfo(np.int64).min).to_numpy()
    return pa.array(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).to_timestamp())


def _range_index(schema: pa.Schema, rows: int) -> tuple[str, pa.Array] | None:
    """pandas stores a RangeIndex as its ends. It is kept unless it only numbers the rows."""
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index["kind"] == "range":
            labels = range(index["start"], index["stop"], index["step"])
            years = all(1500 <= end <= 2500 for end in (labels.start, labels.stop))
            name = str(index["name"] or ("year" if years else ""))
            if len(labels) == rows and name and labels != range(rows):
                return name, pa.array(np.arange(labels.start, labels.stop, labels.step))
    return None


def _is_scalar(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    is_foreign = isinstance(kind, pa.BaseExtensionType) and not hasattr(kind, "freq")
    opaque = "binary" in str(kind) or is_foreign
    return not (pa.types.is_nested(kind) or opaque)


def _longest(cells: pa.ChunkedArray) -> int:
    words = (_plain(chunk.dictionary).cast(pa.large_string()) for chunk in cells.chunks)
    return max((pc.max(pc.binary_length(some)).as_py() or 0 for some in words), default=0)


def _table(names: list[str], columns: list[pa.Array], rows: int) -> Table:
    header = ["" if name.startswith("__index_level_") else name for name in names]
    if not columns:
        raise InputError("The input has no column of numbers.")
    table = Table(header, list(map(_plain, columns)), np.arange(1, rows + 1), "row")
    # These are the row labels of a filtered pandas frame.
    if names[-1].startswith("__index_level_") and table.columns[-1].type == pa.int64():
        table.header[-1] = "Unnamed: 0"
    return table


def _plain(cells: pa.Array) -> pa.Array:
    """One array of numbers, timestamps, durations or trimmed text."""
    if isinstance(cells, pa.ChunkedArray):
        return pa.concat_arrays([_plain(chunk) for chunk in cells.chunks or [pa.nulls(0)]])
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _plain(cells.dictionary).take(cells.indices)
    if pa.types.is_date(kind):
        return cells.cast(pa.timestamp("us"))
    if pa.types.is_time(kind) or pa.types.is_boolean(kind) or "string" in str(kind):
        return pc.utf8_trim_whitespace(cells.cast(pa.large_string()))
    return cells
