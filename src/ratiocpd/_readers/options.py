"""The readers' options, and how messages refer to them."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratiocpd._core.errors import InputError, check_choice

WHITESPACE = " "
ONE_COLUMN = "\0"  # A delimiter that no text holds.
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "none": ONE_COLUMN}


@dataclass(frozen=True)
class Options:
    """The keywords of `read` in one form each. `header` is 0 if the file has none."""

    columns: tuple[str | int, ...] = ()
    time: str | int | None = None
    sheet: str | int | None = None
    header: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    date_order: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    by: tuple[str | int, ...] = ()
    label: str | int | None = None
    keep: tuple[str | int, ...] = ()

    @property
    def keys(self) -> tuple[str | int, ...]:
        """The columns in `by`. A "none" there says that no further column tells series apart."""
        return tuple(name for name in self.by if str(name).lower() != "none")

    @property
    def no_time(self) -> bool:
        return str(self.time).lower() == "none" and self.time is not None

    @property
    def time_in_header(self) -> bool:
        return str(self.time).lower() == "header"

    @classmethod
    def checked(cls, **given: Any) -> "Options":
        given = {name: value for name, value in given.items() if value is not None}
        for name, value in given.items():
            check_choice("option", name, cls.__dataclass_fields__)
            if name in ("columns", "missing", "by", "keep"):
                many = isinstance(value, Iterable) and not isinstance(value, str)
                given[name] = tuple(value) if many else (value,)
        given["missing"] = tuple(map(str, given.get("missing", ())))
        for name, choices in (("decimal", (".", ",")), ("date_order", ("dmy", "mdy", "ymd"))):
            if name in given:
                check_choice(name, given[name], choices)
        for name, (convert, wanted) in _CHECKS.items():
            try:
                if name in given:
                    given[name] = convert(str(given[name]))
            except (LookupError, ValueError, TypeError, OSError):
                raise InputError(f"Cannot use {given[name]!r}. {fix(name, wanted)}") from None
        return cls(**given)


def fix(option: str, value: str) -> str:
    """Advice that serves both the keyword and the command-line flag."""
    if option == "keep":  # Several flags name such columns.
        return f"Name {value}."
    flag = "column" if option == "columns" else option.replace("_", "-")
    return f"Set {option} to {value} (--{flag})."


def shown(text: object) -> str:
    """Text from a file, quoted, short and free of control characters."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


def find(wanted: str | int, names: Sequence[str], option: str, noun: str = "column") -> int:
    """The index of an item given by its name, in any case, or by its number from 1."""
    text = str(wanted).strip()
    if isinstance(wanted, str):
        for fold in (str, str.casefold):
            found = [i for i, name in enumerate(names) if fold(name) == fold(text)]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = " or ".join(str(i + 1) for i in found)
                raise InputError(f"Several {noun}s are named {shown(text)}. {fix(option, numbers)}")
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    close = difflib.get_close_matches(text, names, n=1)
    hint = f" Did you mean {shown(close[0])}?" if close else ""
    choice = "one of those" if option == "keep" else f"a name, or a number from 1 to {len(names)}"
    raise InputError(
        f"There is no {noun} {shown(text)}, only {listed(names)}.{hint} {fix(option, choice)}"
    )


def _header(value: str) -> int:
    line = 0 if value.lower() == "none" else int(value)
    if line < 0:
        raise ValueError
    return line


def _delimiter(value: str) -> str:
    value = _DELIMITERS.get(value.lower(), value)
    if len(value) != 1 or value in '"\r\n':
        raise ValueError
    return value


def _encoding(value: str) -> str:
    "a".encode(value)
    return value


def _timezone(value: str) -> str:
    pd.Timestamp(0, tz=value)
    return value


_CHECKS = {
    "header": (_header, 'a line number or "none"'),
    "delimiter": (_delimiter, 'one character, "tab", "space" or "none"'),
    "encoding": (_encoding, 'a name such as "utf-8" or "cp1252"'),
    "timezone": (_timezone, 'a name such as "Europe/Berlin" or an offset such as "+01:00"'),
}
