"""Around the search: a band-pass and indicators for text before it, and a least size after it."""

from dataclasses import replace
from typing import Any

from ratiocpd._background.band import band_passed
from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.analysis import Settings
from ratiocpd._detection.changes import Changes
from ratiocpd._detection.detect import find_changes
from ratiocpd._inputs.categories import with_indicators
from ratiocpd._kernels.blas import one_blas_thread


@one_blas_thread
def reported_changes(
    series: TimeSeries, labels: list[Any], settings: Settings, min_effect: float
) -> Changes:
    series = band_passed(series, settings.band)
    numeric, owners = with_indicators(series)
    found = find_changes(numeric, owners, settings)
    changes = [
        replace(change, channels=tuple(labels[i] for i in dict.fromkeys(change.channels)))
        for change in found
        if (change.effect or 0) >= min_effect
    ]
    notes = list(found.notes)
    if small := len(found) - len(changes):
        count = f"{small:,} change{'s' * (small > 1)}"
        notes.append(f"Left out {count} with an effect below {min_effect:g}.")
    return Changes(changes, series, notes, settings.false_alarm, found._evidence, found._lines)
