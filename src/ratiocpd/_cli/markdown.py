"""Tables for a pull request. Whatever came from a file stays text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ratiocpd._core.text import group_name, printable
from ratiocpd._detection.changes import Change, Changes
from ratiocpd._detection.incidents import Incident

# Words with single marks between them. Anything else could be markup, a link or a mention.
_PLAIN = re.compile(r"[-+<]?[^\W_]+(?:(?:[-+._/:]|%?[,;]? [-+]?|\.\.)[^\W_]+)*%?")
_MOST_GROUPS = 20  # in one row


def text(cell: str) -> str:
    if not cell or (_PLAIN.fullmatch(cell) and not re.search(r"(?i)www\.|gh-\d|:[a-z]|<\D", cell)):
        return cell.replace("<", "&lt;")
    escaped = re.sub(r"[!-/:-@\[-`{-~]", lambda mark: f"&#{ord(mark[0])};", printable(cell))
    return f"<code>{escaped}</code>"


def table(columns: Mapping[str, Sequence[str | list[str]]]) -> str:
    """A cell that is a list has a line for each of its items."""

    def row(cells: Sequence[str | list[str]]) -> str:
        lines = ([cell] if isinstance(cell, str) else cell for cell in cells)
        return f"| {' | '.join('<br>'.join(map(text, own)) for own in lines)} |"

    body = map(row, zip(*columns.values(), strict=True))
    return "\n".join([row(list(columns)), "|" + " --- |" * len(columns), *body])


def change_columns(changes: Changes) -> dict[str, list[str]]:
    return changes._table() | {"change": list(map(_percent, changes))}


def incident_table(found: Mapping[Any, Changes], incidents: Sequence[Incident]) -> str:
    """A row for each incident, with a line for each of its groups."""
    tables = {key: change_columns(changes) for key, changes in found.items() if changes}
    places = [name for name in ("label", "time") if any(name in own for own in tables.values())]
    columns: dict[str, list[Any]] = {name: [] for name in [*(places or ["position"]), "group"]}
    each = "change", "what changed", "p-value"
    columns |= {name: [] for name in each}
    for incident in incidents:
        (first, number), shown = incident[0], incident[:_MOST_GROUPS]
        for name in places or ["position"]:
            columns[name].append(tables[first][name][number] if name in tables[first] else "")
        more = [f"and {len(incident) - len(shown):,} more"] * (len(incident) > len(shown))
        columns["group"].append([printable(group_name(key), 120) for key, _ in shown] + more)
        for name in each:
            columns[name].append([tables[key][name][i] for key, i in shown])
    return table(columns)


def _percent(change: Change) -> str:
    """Where that says more than the two numbers do."""
    before, after = change.before or 0, change.after or 0
    is_ratio = change.kind in ("level", "newest", "rate", "variance") and before > 0 and after >= 0
    is_ratio = is_ratio and "degrees" not in change.description and after < 1000 * before
    return f"{float(f'{100 * (after / before - 1):.2g}'):+g}%" if is_ratio else ""
