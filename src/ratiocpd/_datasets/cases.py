"""Series with known changes, and the file that holds a collection of them."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, atomic

_FORMAT = 1


class Case(NamedTuple):
    name: str
    values: np.ndarray  # (T, d)
    truth: list[list[int]]  # a list of changes for each annotator


def save_cases(cases: Sequence[Case], path: StrPath) -> None:
    facts = {"format": _FORMAT, "series": [[case.name, case.truth] for case in cases]}
    with atomic(path) as scratch:
        np.savez(scratch, *(case.values for case in cases), facts=json.dumps(facts))


def load_cases(path: StrPath, share: slice = slice(None)) -> list[Case]:
    with np.load(path) as file:
        facts = json.loads(str(file["facts"]))
        if facts["format"] != _FORMAT:
            raise InputError(f"{path} is from a newer ratiocpd. Delete it to rebuild it.")
        numbered = list(enumerate(facts["series"]))[share]
        return [Case(name, file[f"arr_{i}"], truth) for i, (name, truth) in numbered]
