"""Columns of words, which are channels only for those who name them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._core.text import printable
from ratiocpd._readers.cells import numbers
from ratiocpd._readers.layout.spelling import is_clock, is_date, is_number
from ratiocpd._readers.table import sample

TRUTH = ("False", "True")
_SWITCHES = (TRUTH, ("no", "yes"), ("off", "on"), ("f", "t"), ("n", "y"), ("falsch", "wahr"))
Coded = tuple[np.ndarray, tuple[str, ...]]


def are_words(cells: Sequence[str]) -> bool:
    """Whether these are categories, and not numbers or times with some words among them."""
    figures = list(filter(_is_figure, cells))
    return 2 * len(figures) < len(cells) and 2 * len(set(figures)) < len(set(cells))


def categories(name: str, raw: pa.Array, filled: pa.Array, missing: Sequence[str]) -> Coded | None:
    """The codes and categories of a column of words or of true and false, and otherwise None.

    `filled` is `raw` without any usual spelling of a missing value. Among words, one such as
    "none" or "NA" is a category like the others.
    """
    if not pa.types.is_large_string(raw.type) or not are_words(sample(filled)):
        return None
    truth = pc.index_in(pc.utf8_lower(filled), pa.array(["false", "true"], raw.type))
    if truth.null_count == filled.null_count:
        return numbers.as_floats(truth), TRUTH
    cells = raw.to_pandas()
    return encode(name, cells.mask(cells.str.lower().isin(["", *map(str.lower, missing)])))


def encode(name: Any, cells: pd.Series) -> Coded:
    """Each cell's code, NaN where it is missing, and the categories, the commonest first."""
    codes, spellings = pd.factorize(cells.astype(object))
    # An accent may be a character of its own or part of its letter.
    merged, categories = pd.factorize(spellings.str.normalize("NFC"), sort=True)
    codes = np.r_[merged, -1][codes]
    counts = np.bincount(codes[codes >= 0], minlength=len(categories))
    if len(counts) > max(counts.sum() / 2, 2):
        raise InputError(
            f"The column {printable(name, 60)!r} holds neither numbers nor categories: it has "
            f"{len(counts):,} different texts in {counts.sum():,} cells, as identifiers do. "
            "Leave it out, or group its values."
        )
    order = np.argsort(-counts, kind="stable")
    return np.r_[np.argsort(order), np.nan][codes], tuple(map(str, categories[order]))


def _is_figure(cell: str) -> bool:
    if not re.search(r"\d", cell):  # or INFO would be infinity with a unit
        return cell.lower().lstrip("+-") in ("inf", "infinity")
    return is_number(cell) or is_clock(cell) or is_date(cell)


def is_switch(cells: pa.Array) -> bool:
    """Whether a column of text says true or false, yes or no, or on or off, and little else."""
    some = pa.array(sample(cells), cells.type)
    return bool(10 * np.isnan(switch(some)[0]).sum() < len(some))


def switch(cells: pa.Array) -> Coded:
    """Such a column as 0 and 1."""
    lower = pc.utf8_lower(cells)
    codes = {
        pair: pc.index_in(lower, pa.array([*map(str.lower, pair)], cells.type))
        for pair in _SWITCHES
    }
    pair = min(codes, key=lambda pair: codes[pair].null_count)
    return numbers.as_floats(codes[pair]), pair
