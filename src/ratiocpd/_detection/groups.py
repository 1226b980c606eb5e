"""`detect_groups`: the same search in each of many series."""

import math
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ratiocpd._core.clock import as_index
from ratiocpd._core.digest import all_failed
from ratiocpd._core.errors import InputError
from ratiocpd._core.parallel import in_processes
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._core.text import has_times, readable_times
from ratiocpd._detection.analysis import Settings
from ratiocpd._detection.changes import Changes
from ratiocpd._detection.group_changes import GroupChanges
from ratiocpd._detection.picture import Evidence
from ratiocpd._detection.questions.question import Question
from ratiocpd._detection.questions.selection import Selection
from ratiocpd._detection.report import reported_changes

# Work is counted in values. A worker takes about as long to start as to search the last number.
_WORK_OF_A_CALL, _MODEL_FACTOR, _WORK_OF_A_START = 1000, 20, 150_000
_EARLY = 3  # of its own mean steps, by which a group ends before the last


def find_in_groups(
    groups: Groups,
    labels: dict[Any, list[Any]],
    settings: Settings,
    question: Question,
    overall: bool,
    is_thrifty: bool,
) -> GroupChanges:
    """`is_thrifty` keeps the starting of workers to a small share of the CPU time."""
    # Bonferroni's rule, which holds however the groups depend on each other.
    shares = max(len(groups.series), 1) if overall else 1
    work = [series.values.size + _WORK_OF_A_CALL for series in groups.series.values()]
    total = sum(work)
    starts = total * (_MODEL_FACTOR if settings.model else 1) // _WORK_OF_A_START
    workers = max(min(settings.n_jobs, len(work), math.isqrt(starts) if is_thrifty else starts), 1)
    # Cores that get no worker of their own serve as threads, which only long series repay.
    threads = settings.n_jobs // workers if workers == len(work) else 1
    each = settings._replace(
        false_alarm=settings.false_alarm / shares, n_jobs=threads, progress=_ignore
    )
    selection = Selection.of(question, groups.series.values(), groups.by)
    parts = _noting_early_ends(groups.series).items()
    calls = [(series, labels[key], each, selection.for_group(key)) for key, series in parts]
    # What the first group compiles here, the workers find in the cache.
    ahead = int(len(calls) > 4 * workers)
    found, errors, done = {}, dict(groups.errors), 0
    with closing(in_processes(_attempt, calls[ahead:], workers)) as later:
        outcomes = chain((_attempt(*call) for call in calls[:ahead]), later)
        for key, size, outcome in zip(groups.series, work, outcomes, strict=True):
            if isinstance(outcome, str):
                errors[key] = outcome
            else:
                found[key] = _in_group(outcome, key, shares, settings.false_alarm)
            done += size
            settings.progress(done / total)
    if not found:
        raise all_failed(errors)
    notes = *groups.notes, *selection.notes
    return GroupChanges(found, errors, groups.by, notes, settings.false_alarm, overall)


def _noting_early_ends(parts: dict[Any, TimeSeries]) -> dict[Any, TimeSeries]:
    """A series that has stopped shows no change, whatever has become of it since."""
    noted = dict(parts)
    sampled = {key: s for key, s in parts.items() if len(s.values) > 1 and not s.is_events}
    for key, end in (_early_labels(sampled) | _early_times(sampled)).items():
        note = f"Its rows stop early, at {end}."
        noted[key] = replace(parts[key], notes=(*parts[key].notes, note))
    return noted


def _early_times(parts: dict[Any, TimeSeries]) -> dict[Any, str]:
    """The last time with a value, of each series that ends well before another."""
    timed = {
        key: as_index(series.time)[np.isfinite(series.values).any(axis=1)]
        for key, series in parts.items()
        if has_times(series.time)
    }
    timed = {key: t for key, t in timed.items() if len(t) > 1 and t.dtype.kind in "iufmM"}
    early = {}
    with suppress(TypeError):  # times of different sorts
        end = max((times[-1] for times in timed.values()), default=None)
        for key, times in timed.items():
            step = (times[-1] - times[0]) / (len(times) - 1)
            if times[-1] < end and (end - times[-1]) / _EARLY > step:
                early[key] = readable_times(times, [-1])[0]
    return early


def _early_labels(parts: dict[Any, TimeSeries]) -> dict[Any, str]:
    """The same without times: a last label after which another series goes on."""
    named = {
        k: s.labels for k, s in parts.items() if s.labels is not None and not has_times(s.time)
    }
    passed = {label for own in named.values() for label in list(dict.fromkeys(own))[: -_EARLY - 1]}
    return {key: own[-1] for key, own in named.items() if own[-1] and own[-1] in passed}


def _attempt(
    series: TimeSeries, labels: list[Any], settings: Settings, selection: Selection
) -> Changes | str:
    """The changes, or why there are none to be had."""
    try:
        return reported_changes(series, labels, settings, selection)
    except InputError as error:
        return str(error)
    except Exception as error:  # even a fault of ours must not cost the other groups
        return f"The search failed with {error!r}."


def _in_group(found: Changes, key: Any, shares: int, false_alarm: float) -> Changes:
    changes = [replace(c, group=key, p_value=min(c.p_value * shares, 1.0)) for c in found]
    evidence = found._evidence
    if evidence and shares > 1:
        evidence = partial(_discounted, evidence, shares)
    return Changes(
        changes, found._series, found.notes, false_alarm, evidence, found._lines, found._source
    )


def _discounted(evidence: Evidence, shares: int) -> tuple[np.ndarray, np.ndarray]:
    rows, curve = evidence()
    return rows, (curve - math.log10(shares)).clip(0)


def _ignore(share: float) -> None:
    pass
