"""What there is to say about many groups, in a few lines however many they are."""

from collections.abc import Iterable
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._core.text import group_name, printable

_MOST_LINES, _MOST_NAMES = 8, 5


def note_lines(notes: Iterable[tuple[Any, str]], where: str) -> list[str]:
    """`notes` are pairs of a key and a text, and `where` says where all of them can be seen."""
    return _digest(notes, ": ", f": further notes are in {where}.")


def failure_lines(errors: dict[Any, str], where: str) -> list[str]:
    return _digest(errors.items(), " failed: ", f" failed too. The reasons are in {where}.")


def all_failed(errors: dict[Any, str]) -> InputError:
    if not errors:
        return InputError("There are no groups. Pass at least one row that names its group.")
    return InputError(f"No group has a result. {failure_lines(errors, '')[0]}")


def _digest(said: Iterable[tuple[Any, str]], link: str, rest: str) -> list[str]:
    keys_of: dict[str, list[Any]] = {}
    for key, text in said:
        keys_of.setdefault(text, []).append(key)
    ranked = sorted(keys_of.items(), key=lambda item: -len(item[1]))
    lines = [named(keys) + link + text for text, keys in ranked[:_MOST_LINES]]
    if others := list(dict.fromkeys(key for _, keys in ranked[_MOST_LINES:] for key in keys)):
        lines.append(named(others) + rest)
    return lines


def named(keys: list[Any]) -> str:
    names = ", ".join(f"'{printable(group_name(key), 60)}'" for key in keys[:_MOST_NAMES])
    more = f" and {len(keys) - _MOST_NAMES:,} more" if len(keys) > _MOST_NAMES else ""
    return f"Group{'s' * (len(keys) > 1)} {names}{more}"
