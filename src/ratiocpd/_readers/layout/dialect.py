"""Which character separates the cells of a line."""

import csv
import re
from collections import Counter
from itertools import pairwise

from ratiocpd._core.errors import InputError
from ratiocpd._readers.layout.spelling import kind_of
from ratiocpd._readers.options import ONE_COLUMN, WHITESPACE, Options, fix, shown

# Not a spreadsheet's #N/A, #NV or #DIV/0!, which are missing values.
COMMENT = (
    r"^(?:#(?:$|[^A-Z]|[A-Z](?:$|[^A-Z/])|[A-Z]{2,}[ :=_]|[A-MO-Z][A-Z]+$|N[A-Z]{2,}$)"
    r"|//|```|%(?:$|[ %]))"
)
_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE)


def is_comment(line: str) -> bool:
    return bool(re.match(COMMENT, line.lstrip()))


def declared(line: str) -> str | None:
    """The delimiter in Excel's `sep=;` line."""
    match = re.fullmatch(r'"?sep=(.)"?[,;\t]*', line.strip("\r\n"), re.IGNORECASE)
    return match[1] if match else None


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = re.findall(r"[^ \t]+", line) if delimiter == WHITESPACE else line.split(delimiter)
    else:
        cells = next(csv.reader([prepared(line, delimiter)], **csv_format(delimiter)), [])
    return [cell.strip() for cell in cells]


def prepared(line: str, delimiter: str) -> str:
    """A line for the csv module, which knows neither runs of mixed whitespace nor blank lines."""
    if delimiter == WHITESPACE:
        return line.replace("\t", " ").strip()
    return "" if line.isspace() else line


def csv_format(delimiter: str) -> dict:
    return {"delimiter": delimiter.replace(ONE_COLUMN, "\x1f"), "skipinitialspace": True}


def sniff(lines: list[str], options: Options, data: list[str] | None = None) -> str:
    """The delimiter that splits the first lines, or the `data` among them, into values."""
    if found := options.delimiter or declared(lines[0]):
        return found
    data = data or [line for line in _content(lines) if re.search(r"\d", line)] or _content(lines)
    # The later lines are the least likely to be titles.
    data = data[len(data) // 2 :][: max(3, 20_000 // max(map(len, data), default=1))][:50]
    scores = {mark: _score(data, mark) for mark in _CANDIDATES}
    if options.decimal == "," and not any('"' in line for line in data):
        scores[","] = -1
    if max(scores.values()) < 0:
        return ONE_COLUMN
    # Spaces also stand inside cells, so they must do clearly better than a mark.
    scores[WHITESPACE] -= 0.05
    best = max(scores, key=lambda mark: round(scores[mark], 2))
    whole = {kind_of(line.strip()) for line in data} - {"empty"}
    if best in (",", WHITESPACE) and whole == {"number"}:
        return _one_or_more(lines, best, options)
    if best in (",", WHITESPACE) and whole == {"date"} and _cuts_dates(data, best):
        return ONE_COLUMN
    return best


def _cuts_dates(lines: list[str], mark: str) -> bool:
    """Whether lines that each read as one date, such as 2 Jan 2021 4:05, have no value in them."""
    rows = [split(line, mark) for line in lines]
    if all(len(row) == 2 and kind_of(row[0]) == "date" and ":" in row[1] for row in rows):
        return False  # The second cell may be a duration.
    # A number at the end is a value, unless it is the year or one of a zone's two offsets.
    ends = {row[-1] for row in rows if kind_of(row[-1]) == "number"}
    if len(ends) < 3 and all(re.fullmatch(r"[+-][01]\d[03]0", end) for end in ends):
        return True
    has_year = any(re.search(r"\d{4}", cell) for row in rows for cell in row[:-1])
    return not has_year and all(re.fullmatch(r"(19|20)\d\d", end) for end in ends)


def _content(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip() and not is_comment(line)]


def _score(lines: list[str], mark: str) -> float:
    """The share of digits that end up in numbers and dates, or -1 if few lines are split."""
    rows = [split(line, mark) for line in lines]
    if not rows or sum(len(row) > 1 for row in rows) <= len(rows) / 2:
        return -1
    digits: Counter[bool] = Counter()
    for row in rows:
        for cell in row:
            digits[kind_of(cell) != "text"] += sum(map(str.isdigit, cell))
    return digits[True] / max(digits.total(), 1) + 0.05


def _one_or_more(lines: list[str], mark: str, options: Options) -> str:
    """Lines such as 1,5 or 1 234 can be one number or two."""
    content = [line.strip() for line in _content(lines)]
    values = [line for line in content if kind_of(line) == "number"]
    above = content[: content.index(values[0])]
    if options.header:
        above = lines[options.header - 1 : options.header]
    if (options.time is not None and not options.no_time) or len(options.columns) > 1:
        return mark
    # A header's unit, as in "Weight (kg)", is no second name.
    if above and len(split(re.sub(r"[(\[].*?[)\]]", "", above[-1]), mark)) > 1:
        return mark
    rows = [row for line in values if len(row := split(line, mark)) > 1]
    if any(re.match(r"-0$|[^\d+-]", row[0]) or kind_of(row[1]) == "text" for row in rows):
        return ONE_COLUMN  # Split, -0,5 or 12 kg would make no sense.
    firsts = [int(row[0]) for row in rows if row[0].isdigit()]
    steps = {b - a for a, b in pairwise(firsts)}
    if len(firsts) == len(values) > 2 and len(steps) == 1 and steps != {0}:
        return mark  # The first column counts.
    uneven = len({len(split(line, mark)) for line in values}) > 1
    if above or uneven or any(re.match(r"0\d", row[1]) for row in rows):
        return ONE_COLUMN
    if mark == WHITESPACE or options.decimal or len({len(row[1]) for row in rows}) != 1:
        return mark
    number = [line.strip() for line in lines].index(values[0]) + 1
    one, two = fix("delimiter", '"none" for one'), fix("delimiter", '"," for two')
    raise InputError(f"{shown(values[0])} at line {number} may be one number or two. {one} {two}")
