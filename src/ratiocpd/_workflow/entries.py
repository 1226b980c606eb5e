"""The entries of `models` and `datasets`, with each sweep replaced by its combinations."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._workflow.config import check_unique
from ratiocpd._workflow.own.listing import safe_names

WINDOW_KEYS = "window", "lags", "step", "repeats"
_TWO_MEANINGS = {"id", "model", "metric"}  # a model may have settings of its own with these names
_MOST_COMBINATIONS, _LONGEST_ID = 1000, 120


@dataclass(frozen=True)
class Entry:
    """`base` is the id in the config, and `swept` has the values of one combination."""

    id: str
    base: str
    given: dict[str, Any]
    swept: dict[str, Any]

    @property
    def windows(self) -> dict[str, Any]:
        """The settings of the windows that it has of its own."""
        return {k: v for k, v in (self.given | self.swept).items() if k in WINDOW_KEYS}

    @property
    def sweeps(self) -> dict[str, dict[str, str]]:
        return {self.base: {k: shown(v) for k, v in self.swept.items()}} if self.swept else {}


def entries(what: str, items: Sequence[Any]) -> list[Entry]:
    mappings = [{"id": item} if isinstance(item, str) else item for item in items]
    check_unique(what, (mapping["id"] for mapping in mappings))
    found = [entry for mapping in mappings for entry in _combinations(mapping)]
    check_unique(what, (entry.id for entry in found))
    return found


def shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _combinations(given: dict[str, Any]) -> Iterator[Entry]:
    base, sweep = given["id"], given.get("sweep", {})
    if (count := math.prod(map(len, sweep.values()))) > _MOST_COMBINATIONS:
        raise InputError(
            f"The sweep of {base} has {count:,} combinations, and the most is "
            f"{_MOST_COMBINATIONS:,}. List fewer values."
        )
    for key in sweep.keys() & (given.keys() | given.get("params", {}).keys()) - _TWO_MEANINGS:
        raise InputError(f"{base} both sets and sweeps `{key}`. Remove one of the two.")
    for values in product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        yield Entry(_id(base, swept), base, given, swept)


def _id(base: str, swept: Mapping[str, Any]) -> str:
    """Such as trees.max_depth-2.window-100. It stays the same when the sweep gets more values."""
    parts = [f"{key}-{shown(value)}" for key, value in swept.items()]
    name = ".".join([base, *(safe_names([part])[0] for part in parts)])
    return name if len(name) <= _LONGEST_ID else f"{base}.{safe_names([name])[0]}"
