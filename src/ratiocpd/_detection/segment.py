"""The two searches together: shapes first, then everything else between the changes of shape."""

import bisect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ratiocpd._detection.condition import coarsen, condition, memory, oversampling, period
from ratiocpd._detection.envelope import amplitudes
from ratiocpd._detection.excursions import excursions
from ratiocpd._detection.search import Mapper, search
from ratiocpd._detection.shapes import SHORTEST, Shapes, block_size
from ratiocpd._detection.sines import without_sines
from ratiocpd._detection.spans import (
    EXCURSION,
    LEAST_SPAN,
    SHAPE,
    SHORTEST_SEGMENT,
    Found,
    Spans,
    position_of,
)
from ratiocpd._errors import InputError
from ratiocpd._evidence.weigh import LEVEL

_RESTLESS = 10  # this many changes of texture in a smooth series call for a coarser look

_Piece = Callable[[int, int], list[Found]]  # the changes between two changes of shape


@dataclass
class Segmenter:
    """Finds the changes with more evidence than `threshold`, telling `advance` of its progress."""

    threshold: float
    mapper: Mapper = map
    advance: Callable[[float], None] = lambda share: None

    def run(self, spans: Spans) -> tuple[list[Found], int]:
        """The changes, and the number of samples that were averaged into one to find them."""
        found, factor = self._at_best_rate(spans)
        if spans.least > SHORTEST_SEGMENT:
            # A short event that may not be cut out would hide the changes around it.
            free, _ = self._at_best_rate(Spans(spans.x, 1, spans.reach))
            taken = [0, *map(position_of, found), spans.length]
            bounds = [0, *map(position_of, free), spans.length]
            for before, change, after in zip(bounds, free, bounds[2:], strict=False):
                if np.abs(np.r_[before, after, taken] - change.position).min() >= spans.least:
                    found.append(change)
        return sorted(found, key=position_of), factor

    def _at_best_rate(self, spans: Spans) -> tuple[list[Found], int]:
        found = self._segment(spans)
        texture = [change.position for change in found if change.aspect not in (LEVEL, EXCURSION)]
        # The faint noise on an oversampled signal, such as a seismogram, changes all the time.
        if len(texture) > _RESTLESS and np.median(np.diff(texture)) > 400:
            factor = oversampling(spans.x)
            if factor > 1:
                least, reach = math.ceil(spans.least / factor), spans.reach / factor
                coarse = self._segment(Spans(coarsen(spans.x, factor), least, reach))
                return [c._replace(position=c.position * factor) for c in coarse], factor
        return found, 1

    def _segment(self, spans: Spans) -> list[Found]:
        shapes, length = Shapes(spans.x, spans.least), spans.length
        cuts = []
        if spans.reach == math.inf:
            cuts = shapes.search(0, length, self.threshold, lambda part: self.advance(part / 4))
            cuts = self._confirm(shapes, cuts, length)
        piece = cache(partial(self._piece, spans))
        for cut in sorted(cuts):
            bounds = [0, *map(position_of, cuts), length]
            i = bounds.index(cut.position)
            start, at, stop = bounds[i - 1 : i + 2]
            if self._is_blurred(shapes, piece, start, at, stop, 4 * block_size(length)):
                cuts.remove(cut)
        bounds = [0, *map(position_of, cuts), length]
        inner = [change for ends in pairwise(bounds) for change in piece(*ends)]
        # A cut that is a few samples off leaves the rest of its change beside it.
        inner = [
            c for c in inner if all(abs(c.position - cut.position) > LEAST_SPAN for cut in cuts)
        ]
        found = _plainest(spans, sorted(inner + cuts, key=position_of))
        for ends in pairwise(bounds):
            _merge(found, amplitudes(spans, *ends, self.threshold))
        if not cuts:
            _merge(found, excursions(spans, self.threshold))
        return found

    def _confirm(self, shapes: Shapes, cuts: list[Found], length: int) -> list[Found]:
        """Test each cut again between its neighbours, where no other change distracts."""
        kept: list[Found] = []
        for i, cut in enumerate(cuts):
            start = kept[-1].position if kept else 0
            stop = cuts[i + 1].position if i + 1 < len(cuts) else length
            side = max(8 * min(cut.position - start, stop - cut.position), 20_000)
            again = shapes.test(max(start, cut.position - side), min(stop, cut.position + side))
            if again.evidence > self.threshold:
                kept.append(again)
        return kept

    def _is_blurred(
        self, shapes: Shapes, piece: _Piece, start: int, cut: int, stop: int, blur: int
    ) -> bool:
        """Whether a change of shape is only the blurred sight of a change next to it."""

        def is_near(found: list[Found]) -> bool:
            return any(abs(change.position - cut) <= blur for change in found)

        before, after = piece(start, cut), piece(cut, stop)
        if not is_near(before + after):
            return False
        first, last = before[-1].position if before else start, after[0].position if after else stop
        if last - first >= SHORTEST and shapes.test(first, last).evidence > self.threshold:
            return False
        joined = piece(start, stop)
        return is_near(joined) and len(joined) <= len(before) + len(after) + 1

    def _piece(self, spans: Spans, start: int, stop: int) -> list[Found]:
        share = 0.7 * (stop - start) / spans.length
        found = search(
            spans, start, stop, self.threshold, self.mapper, lambda part: self.advance(share * part)
        )
        positions, is_shape = list(map(position_of, found)), stop - start < spans.length
        inside = [at - start for at in positions]
        if is_shape and (rest := without_sines(spans.x[:, start:stop], inside)) is not None:
            plain = Spans(condition(rest.T), spans.least, spans.reach, spans.length)
            found = search(plain, 0, stop - start, self.threshold, self.mapper)
            return [change._replace(position=start + change.position) for change in found]
        # The waveform may fill the whole piece, or only the part with changes.
        cycle = _cycle(spans.x, [start, *positions, stop], is_shape)
        if cycle := cycle or _cycle(spans.x, positions, is_shape):
            slower = Spans(spans.x, max(spans.least, 2 * cycle), spans.reach)
            return search(slower, start, stop, self.threshold, self.mapper)
        return found


def exactly(spans: Spans, found: list[Found], count: int) -> list[Found]:
    """The `count` changes with the most evidence, adding the best splits if there are too few."""
    found = sorted(found, reverse=True)[:count]
    best = cache(lambda start, stop: spans.test(start, (start + stop) // 2, stop))
    while len(found) < count:
        bounds = [0, *sorted(map(position_of, found)), spans.length]
        split = max(best(start, stop) for start, stop in pairwise(bounds))
        if split.evidence == -math.inf:
            raise InputError(
                f"The series has room for only {len(found)} changes. Lower n_changes or min_size."
            )
        found.append(split)
    return sorted(found, key=position_of)


def _merge(found: list[Found], others: Iterable[tuple[Found, int]]) -> None:
    """Add each of the others in place of the changes within its blur, unless one is stronger."""
    for other, blur in others:
        first = bisect.bisect(found, other.position - blur, key=position_of)
        last = bisect.bisect(found, other.position + blur - 1, key=position_of)
        if all(change.evidence < other.evidence for change in found[first:last]):
            found[first:last] = [other]


def _plainest(spans: Spans, found: list[Found]) -> list[Found]:
    """Replace each change of shape that another test sees better."""
    bounds = [0, *map(position_of, found), spans.length]
    for i, change in enumerate(found):
        if change.aspect == SHAPE:
            other = spans.test(*bounds[i : i + 3])
            near = abs(other.position - change.position) <= 2 * block_size(
                bounds[i + 2] - bounds[i]
            )
            if other > change and (near or other.aspect == LEVEL):
                found[i], bounds[i + 1] = other, other.position
    return found


def _cycle(x: np.ndarray, bounds: list[int], is_shape: bool) -> int:
    """The period of a waveform whose own corners were taken for changes, or 0.

    Those come with every cycle and have smooth curves between them. Steps in plain noise count as
    changes, unless they make a long square wave that is one shape among others.
    """
    for y in x if len(bounds) >= 6 else []:
        cycle = period(y[bounds[0] : bounds[-1]])
        if cycle and len(bounds) - 2 >= (bounds[-1] - bounds[0]) / cycle / 2:
            smoothness = np.median([memory(y[a:b]) for a, b in pairwise(bounds)])
            is_square = len(bounds) > 16 and np.quantile(np.diff(bounds), 0.25) >= cycle / 5
            if smoothness > 0.5 or (is_shape and (smoothness > 0.1 or is_square)):
                return cycle
    return 0
