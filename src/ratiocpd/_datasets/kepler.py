"""Kepler light curves, labelled with the ingress and egress of each transit."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath
from ratiocpd._core.series import TimeSeries
from ratiocpd._readers.containers.fits import read_light_curve

LONGEST_GAP = 1 / 24  # days
LEAST_DEPTH = 350  # ppm


class Planet(NamedTuple):
    """An ephemeris, in days, BKJD, hours and ppm."""

    period: float
    epoch: float
    duration: float
    depth: float

    def edges(self, start: float, stop: float) -> np.ndarray:
        """The times of ingress and egress of all transits that may touch `start` to `stop`."""
        first, last = ((time - self.epoch) / self.period for time in (start, stop))
        middles = self.epoch + self.period * np.arange(math.floor(first), math.ceil(last) + 1)
        half = self.duration / 24 / 2
        return np.r_[middles - half, middles + half]


class _Part(NamedTuple):
    name: str
    time: np.ndarray
    flux: np.ndarray


def prepare(
    star: str, files: Sequence[StrPath], planets: Sequence[Mapping[str, Any]]
) -> TimeSeries:
    """One star's relative flux. `planets` are its rows of the ephemerides sheet."""
    try:
        return _prepare(files, planets)
    except InputError as error:
        raise InputError(f"Star {star}: {error}") from error


def _prepare(files: Sequence[StrPath], planets: Sequence[Mapping[str, Any]]) -> TimeSeries:
    deep = [planet for planet in map(_planet, planets) if planet.depth >= LEAST_DEPTH]
    if not deep:
        raise InputError(
            f"no planet is at least {LEAST_DEPTH} ppm deep. "
            "Add one to the ephemerides sheet, or leave the star out."
        )
    parts, notes = _read_parts(files, {str(row["kic"]) for row in planets if "kic" in row})
    time = np.concatenate([part.time for part in parts])
    flux = np.concatenate([part.flux for part in parts])
    file_starts = np.cumsum([0] + [len(part.time) for part in parts[:-1]])
    segments = np.union1d(file_starts, np.flatnonzero(np.diff(time) > LONGEST_GAP) + 1)

    edges = np.concatenate([planet.edges(time[0], time[-1]) for planet in deep])
    # An edge between segments, or beyond either end, was not observed.
    changes = np.setdiff1d(np.searchsorted(time, edges), [*segments, len(time)])
    if not len(changes):
        raise InputError(
            f"no transit begins or ends in its data, BKJD {time[0]:.2f} to {time[-1]:.2f}. "
            "Choose other stamps in the stars sheet, or leave the star out."
        )
    return TimeSeries(
        values=flux[:, None],
        channels=("relative flux",),
        time=time,
        time_name="BKJD",
        segments=tuple(segments.tolist()),
        changes=tuple(changes.tolist()),
        notes=tuple(notes),
    )


def _planet(row: Mapping[str, Any]) -> Planet:
    try:
        planet = Planet(*(float(row[column]) for column in Planet._fields))
        if np.isfinite(planet).all() and 0 < planet.duration / 24 < planet.period:
            return planet
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"the ephemeris of {row.get('koi', 'a planet')} needs numbers for period, epoch, duration "
        "and depth, with a duration between 0 and the period. Correct the ephemerides sheet."
    )


def _read_parts(files: Sequence[StrPath], kics: set[str]) -> tuple[list[_Part], list[str]]:
    """Each file's usable rows over their median, in time order, and what was left out."""
    found, notes = [], []
    for path in map(Path, files):
        curve = read_light_curve(path.read_bytes(), str(path))
        if curve.kic is not None and kics - {str(curve.kic)}:
            raise InputError(
                f"{path.name} shows KIC {curve.kic}, but the ephemerides are of KIC "
                f"{', '.join(sorted(kics))}. Make the stars and ephemerides sheets agree."
            )
        usable = curve.usable()
        time, rows = np.unique(curve.time[usable], return_index=True)
        flux = curve.flux[usable][rows]
        if len(flux) and (median := np.median(flux)) > 0:
            found.append(_Part(path.name, time, flux / median))
        else:
            notes.append(f"Left out {path.name}, which has no usable flux.")
    if not found:
        raise InputError(
            "no file has usable flux: it is all NaN, flagged or not positive. "
            "Choose other stamps in the stars sheet, or leave the star out."
        )

    first, *others = sorted(found, key=lambda part: part.time[0])
    parts = [first]
    for part in others:
        last = parts[-1]
        if part.time[0] > last.time[-1]:
            parts.append(part)
        elif np.array_equal(part.time, last.time) and np.array_equal(part.flux, last.flux):
            notes.append(f"Left out {part.name}, which repeats {last.name}.")
        else:
            raise InputError(
                f"{last.name} and {part.name} overlap in time. Keep one in the stars sheet."
            )
    return parts, notes
