"""Where a table's data rows begin and end, and which row above them names the columns."""

import re
from collections.abc import Sequence

from ratiocpd._core.errors import InputError
from ratiocpd._readers.layout.dialect import is_comment
from ratiocpd._readers.layout.names import is_time
from ratiocpd._readers.layout.remarks import is_remark, named_width, names_words
from ratiocpd._readers.layout.shape import Row, Shape, is_aside
from ratiocpd._readers.layout.spelling import kind_of
from ratiocpd._readers.options import WHITESPACE, fix, shown
from ratiocpd._readers.table import Table

FIX_HEADER = fix("header", 'the number of the line with the names, or "none"')
_LISTS_NAMES = r"(?i)^(?:columns?|fields|names|header|format) ?[:=] ?"
_TOTAL = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|summe|gesamt|totale?|mean|average|avg|mittelwert|median"
    r"|min|max|minimum|maximum|count|std|stdev)\b.{0,12}|\(?\d+ (?:rows?|records?)\b.{0,30}"
)
_SUM = re.compile(r"(?i)(?:grand )?totals?:?|sum|summe|gesamt|totale|overall|average")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/µ²³].*|(?i:yyyy.*|hh:mm.*|dd\..*|units?:?|deg ?[cf]?|utc|sec|min|days?)"
    r"|-|[kmMhnu]?(?:[smghVAWKNJ]|Pa|Hz|Wh|bar)|C|F|ppm|rpm|EUR|USD|TS|RN|Avg|Smp|Tot|\d+[a-z]"
    r"|yr|mo|dy|hr|mn|degT|ft|mi|"
)


def first_data_row(head: Sequence[Row], shape: Shape) -> int | None:
    start = next((i for i, row in enumerate(head) if shape.is_data(row)), None)
    if start is None:
        return None
    row = head[start]
    if _numbers_columns(row) or _is_stamped_header(head, start, shape):
        return start + 1
    is_undated = any(kind_of(cell) != "date" for i in shape.dates for cell in row[i : i + 1])
    if shape.values[0] > 0 or "empty" in shape.kinds(row) or len(row) < shape.width or is_undated:
        # Lines such as "Rate,100" or a lone date look like data, but the header is yet to come.
        for i, later in enumerate(head[start : start + 30], start):
            if shape.is_header(later) and len(later) >= shape.width and later not in head[:start]:
                labels = [above[0] for above in head[start:i] if above and above[0]]
                unfilled = all(kind_of(label) == "empty" for label in labels)
                distinct = len(set(labels)) == len(labels) and len(later) > 1
                if (distinct or (unfilled and shape.width == 1)) and not is_aside(later):
                    return i + 1 + (first_data_row(head[i + 1 :], shape) or 0)
    # Right below the header, a row with decimals is data that begins with a stray word.
    if start > 1 and shape.is_header(head[start - 2]):
        cells = head[start - 1][1:]
        if any(kind_of(cell) == "number" and re.search("[.,]", cell) for cell in cells):
            return start - 1
    # So are dated rows with a word in place of the number.
    for i in reversed(range(1, start) if shape.dates else ()):
        if len(head[i]) != shape.width or {kind_of(head[i][j]) for j in shape.dates} != {"date"}:
            break
        if shape.is_header(head[i - 1]) and len(head[i - 1]) == shape.width:
            return i
    return start


def _is_stamped_header(head: Sequence[Row], at: int, shape: Shape) -> bool:
    """Whether a row has a time and then names, as system monitors write their headers."""
    first, *rest = shape.kinds(head[at])
    words = [head[at][i] for i in shape.values[1:] if i < len(head[at])]
    is_named = set(rest) == {"text"} and len(set(words)) == len(words) > 1
    return first == "clock" and is_named and not (at and shape.is_header(head[at - 1]))


def header_row(above: Sequence[Row], shape: Shape, example: Sequence[str] = ()) -> int | None:
    """Of the rows above the data, the one with the names: the last, but for rows of units."""
    rows = [i for i, row in enumerate(above) if not is_aside(row)]
    valued = max(shape.values, default=shape.width - 1) + 1  # Remarks after these have no name.
    while len(rows) > 1 and is_units(above[rows[-1]]) and len(above[rows[-2]]) >= valued:
        if sum(map(bool, above[rows[-2]])) < len(shape.values):
            break
        rows.pop()
    if len(rows) > 1 and _sums_up(above[rows[-1]], shape) and shape.is_header(above[rows[-2]]):
        rows.pop()
    filled = sum(map(bool, above[rows[-1]])) if rows else 0
    titled = filled == 1 < shape.width and above[rows[-1]][0] and len(shape.values) > 1
    # One name stands for a date and the time after it.
    if rows and (not titled or list(map(kind_of, example)) == ["date", "clock"]):
        return rows[-1]
    if (comment := _names_comment(above, shape.width)) is not None:
        return comment
    wide = (i for i in rows if len(above[i]) == shape.width and shape.is_header(above[i]))
    return next(wide, None)


def matched_names(names: Row, shape: Shape, example: Row, table: Table) -> Row:
    """The names, each above its own column."""
    if not names or not example:
        return names
    if is_remark(example[shape.width :], table.delimiter):
        example = example[: shape.width]
    if (width := named_width(names, example, table.delimiter)) < len(example):
        example, shape = example[:width], shape._replace(width=width)
    if table.delimiter == WHITESPACE:
        if names[0] == "#" and example[0] not in ("0", "1"):
            return []  # It marks the comment, which has a word too few.
        # A unit in brackets belongs to the name before it.
        joined = re.sub(r"\t(?=[(\[])", " ", "\t".join(names))
        names = joined.split("\t") if len(names) > shape.width else names
        kinds = list(map(kind_of, example))
        if len(names) < shape.width and "clock" in kinds[1:]:
            # One name stands for a date and the time after it.
            names.insert(kinds.index("clock", 1), "")
        if len(names) > shape.width + names_words(names[-1]):
            table.notes.append(f"Left out {shown(' '.join(names))}: more names than columns.")
            return []
    needed = max((i for i, cell in enumerate(example) if cell), default=0) + 1
    labelled = example[0] in ("0", "1") or kind_of(example[0]) != "number"
    if (
        labelled
        and len(names) == shape.width - 1 < needed
        and table.delimiter in (WHITESPACE, "\t")
    ):
        return ["", *names]  # R writes no name above its row names.
    if table.delimiter and 1 < len(names) < min(needed, shape.width):
        raise InputError(
            f"The header has {len(names)} names, but {table.place(0)} has {needed} cells: "
            f"{shown(table.delimiter.join(example))}. Put numbers that hold the delimiter in "
            f"quotation marks, or: {FIX_HEADER}"
        )
    return names


def uncommented(row: Row, width: int) -> Row:
    if kind_of(row[0]) == "clock" and "clock" not in map(kind_of, row[1:]):
        return ["time", *row[1:]]
    if not is_comment(row[0]) or (row[0] == "#" and len(row) == width):
        return row
    first = re.sub(_LISTS_NAMES, "", row[0].lstrip("#%/ "))
    if not first and row[1:] and re.fullmatch(_LISTS_NAMES, row[1]):
        return row[2:]
    return [first, *row[1:]] if first else row[1:]


def footer_length(tail: Sequence[Row], shape: Shape) -> int:
    """How many of the last rows are totals, sources and the like. `tail[0]` is a data row."""
    length = 0
    for count, row in enumerate(reversed(tail[1:]), 1):
        # In a single column, the label stands above its sum.
        label = "".join(tail[-count - 1]) if shape.width == 1 else next(filter(None, row), "")
        # Where the first column names the series, "max" or "count" comes again and again.
        is_name = shape.values[0] > 0 and sum(label in other for other in tail) > 2
        if _TOTAL.fullmatch(label) and label not in tail[0] and not is_name:
            length = count
        elif shape.is_data(row):
            break
        else:
            length = count
    return length


def is_total(row: Row, shape: Shape) -> bool:
    """Whether a row above the data holds their sums. It has a label in place of a time."""
    kinds = shape.kinds(row)
    untimed = len(kinds) == 1 or kinds[0] in ("text", "empty")
    return untimed and "number" in kinds and any(map(_SUM.fullmatch, row))


def _sums_up(row: Row, shape: Shape) -> bool:
    """Whether a row has figures, and not years or ranks, beside some label such as "Jan - Jun"."""
    figures = len(row) == shape.width and set(shape.kinds(row)[1:]) == {"number"}
    return (
        figures
        and not is_time(row[0])
        and not all(re.fullmatch(r"\d\d?|(?:19|20)\d\d|.*[^\d]", c) for c in row[1:])
    )


def _names_comment(above: Sequence[Row], width: int) -> int | None:
    """The comment that says it lists the names, or else the last, as NumPy and gnuplot write."""
    comments = {
        i: uncommented(row, width) for i, row in enumerate(above) if row and is_comment(row[0])
    }
    worded = [i for i, row in comments.items() if re.search(r"[^\W_]", "".join(row))]
    fitting = [i for i in worded if len(comments[i]) == width]
    for i in fitting:
        if re.match(_LISTS_NAMES, " ".join(above[i]).lstrip("#%/ ")):
            return i
    if not fitting or fitting[-1] != worded[-1]:
        return None
    last = fitting[-1]
    return last - 1 if last - 1 in fitting and is_units(comments[last]) else last


def is_units(row: Row) -> bool:
    units = [bool(_UNIT.fullmatch(cell)) and not re.search(r"\w{2} ?[(\[]", cell) for cell in row]
    return all(units) or (len(row) > 3 and sum(units) > 0.7 * len(row))


def _numbers_columns(row: Row) -> bool:
    """Whether a row is the header 0, 1, 2... that pandas gives to unnamed columns."""
    cells = row[1:] if row[0] == "" else row
    return cells == list(map(str, range(len(cells)))) and (row[0] == "" or len(cells) > 2)
