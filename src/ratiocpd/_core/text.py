"""Names, times and tables as text. Whatever came from a file stays inert."""

import html
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

_SMALLEST_P = 1e-300
_NANOSECONDS = ("seconds", 1e9), ("milliseconds", 1e6), ("microseconds", 1e3), ("nanoseconds", 1)
# Joiners are part of the spelling in some scripts. Other invisible characters can hide text.
_JOINERS = "\u200c\u200d"
# Where commas are decimal marks, a spreadsheet starts a cell at each semicolon too.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')


def printable(text: object, most: int | None = None) -> str:
    """One line, with control characters spelled out, cut to `most` characters."""
    line = "".join(map(_visible, str(text)))
    return line if most is None or len(line) <= most else line[: most - 1] + "…"


def group_name(key: Any) -> str:
    """A group's key as text. Bars part several values, and one that holds a bar is quoted."""
    if not isinstance(key, tuple):
        return str(key)
    return "|".join(
        '"' + text.replace('"', '""') + '"' if "|" in text or '"' in text else text
        for text in map(str, key)
    )


def p_text(p_value: float) -> str:
    return f"{p_value:.2g}" if p_value >= _SMALLEST_P else f"<{_SMALLEST_P:g}"


def has_times(time: Any) -> bool:
    """Whether these labels say more than the positions do."""
    import pandas as pd

    return not (isinstance(time, pd.RangeIndex) and (time.start, time.step) == (0, 1))


def inert(cell: Any) -> Any:
    """A cell that no spreadsheet runs as a formula."""
    return _FORMULA.sub(r"\1'", printable(cell)) if isinstance(cell, str) else cell


def exact_times(time: Any, rows: Sequence[int] | np.ndarray, separator: str = "T") -> list[Any]:
    """The labels of these rows as numbers or as text, with dates in ISO 8601."""
    import pandas as pd

    index = pd.Index(time)
    chosen = index[np.asarray(rows, int)]
    labels = chosen.tolist()
    if isinstance(index, pd.DatetimeIndex):
        if index.tz is None and index.is_normalized:
            return [label.date().isoformat() for label in labels]
        fractions = chosen.microsecond.to_numpy(int) * 1000 + chosen.nanosecond.to_numpy(int)
        precision = next(name for name, size in _NANOSECONDS if not (fractions % size).any())
        return [label.isoformat(separator, precision) for label in labels]
    if isinstance(index, pd.TimedeltaIndex):
        return [str(label).removeprefix("0 days ") for label in labels]
    return labels if index.dtype.kind in "iuf" else [str(label) for label in labels]


def readable_times(time: Any, rows: Sequence[int] | np.ndarray) -> list[str]:
    """The labels of these rows for people: fractions end at a thousandth of a sampling step."""
    labels, head = exact_times(time, rows, " "), np.asarray(time[:1000])
    if head.dtype.kind == "f" and len(head) > 1:
        step = np.median(np.abs(np.diff(head)))
        if 0 < step < math.inf:
            places = max(3 - math.floor(math.log10(step)), 0)
            labels = [str(round(label, places)).removesuffix(".0") for label in labels]
    return [printable(label) for label in labels]


def aligned(columns: dict[str, list[str]]) -> str:
    """A plain table, with its first column to the right and the others to the left."""
    padded: list[list[str]] = []
    for name, cells in columns.items():
        widths = [_width(cell) for cell in (name, *cells)]
        widest = max(widths)
        pairs = zip((name, *cells), (" " * (widest - width) for width in widths), strict=True)
        padded.append([cell + pad if padded else pad + cell for cell, pad in pairs])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def html_table(columns: dict[str, list[str]]) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        opening = f'<{tag} style="text-align: left">'
        return "<tr>" + "".join(f"{opening}{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

    body = "\n".join(row(cells, "td") for cells in zip(*columns.values(), strict=True))
    return f"<table><thead>{row(columns, 'th')}</thead><tbody>{body}</tbody></table>"


def html_report(summary: str, columns: dict[str, list[str]], remarks: Iterable[str]) -> str:
    """A result as a notebook shows it."""
    table = html_table(columns) if columns else ""
    below = "".join(f"<p>{html.escape(line)}</p>" for line in remarks)
    # Both classes tell MathJax to leave text between dollar signs alone.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<p><b>{html.escape(summary)}</b></p>{table}{below}</div>"


def _visible(character: str) -> str:
    if character.isprintable() or character in _JOINERS:
        return character
    return " " if unicodedata.category(character) == "Zs" else ascii(character)[1:-1]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.combining(character) > 0 for character in text)
