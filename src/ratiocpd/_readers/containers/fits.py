"""Kepler and TESS light curves in FITS files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ratiocpd._core.errors import InputError, require

# The flags of cadences spoiled by pointing, safe modes, detector faults or missing data.
KEPLER_QUALITY_MASK = 1130799


class LightCurve(NamedTuple):
    """One file's columns, row for row, and the star's KIC number if the file gives one."""

    time: np.ndarray
    flux: np.ndarray
    quality: np.ndarray
    kic: int | None

    def usable(self, mask: int = KEPLER_QUALITY_MASK) -> np.ndarray:
        """Which rows have a time, a flux and none of the flags in `mask`."""
        return np.isfinite(self.time) & np.isfinite(self.flux) & (self.quality & mask == 0)


def read_light_curve(content: bytes, name: str, column: str = "PDCSAP_FLUX") -> LightCurve:
    """Parse a file's bytes into native-endian columns. Errors call the file `name`."""
    with open_units(content, name) as units:
        table = units[1].data
        quality = "SAP_QUALITY" if "SAP_QUALITY" in table.names else "QUALITY"
        return LightCurve(
            time=np.array(table["TIME"], dtype=float),
            flux=np.array(table[column], dtype=float),
            quality=np.array(table[quality], dtype=np.int64),
            kic=units[0].header.get("KEPLERID"),
        )


def is_intact(content: bytes, name: str) -> bool:
    """Whether every unit that the file announces is there and agrees with its CHECKSUM card."""
    with open_units(content, name) as units:
        end = 0
        for unit in units:
            place = unit.fileinfo()
            start, end = place["hdrLoc"], place["datLoc"] + place["datSpan"]
            # Astropy's own check fails on sound Kepler files, which have no DATASUM card.
            # The standard's rule: a unit's words add up to zero in ones' complement.
            total = int(np.frombuffer(content[start:end], ">u4").sum(dtype=np.uint64))
            if "CHECKSUM" in unit.header and total % 0xFFFFFFFF:
                return False
        return end == len(content) and len(units) > units[0].header.get("NEXTEND", 0)


@contextmanager
def open_units(content: bytes, name: str) -> Iterator[Any]:
    """A file's units. Any fault in the file, met now or later, is an `InputError`."""
    fits = require("astropy.io.fits", "astro")
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as units:
            yield units
    except InputError:
        raise
    except Exception as error:  # Astropy has no one type for a damaged file.
        raise InputError(f"{name} is not a whole FITS light curve ({error}).") from error
