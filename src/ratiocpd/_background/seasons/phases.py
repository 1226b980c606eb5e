"""The loops over samples that are sorted into bins by their phase."""

import math

from numpy import ndarray

from ratiocpd._kernels.jit import compiler

# Fast maths could move a sample on an edge to another bin.
compiled = compiler(_nrt=False)


@compiled
def sort_into_bins(phase: ndarray, bins: ndarray, counts: ndarray, sums: ndarray) -> None:
    """Turn each phase into its place, in bins from the first sample. Count and sum each bin's."""
    start, size = phase[0], len(counts)
    for t in range(len(phase)):
        turns = phase[t] - start + 0.5 / size
        place = (turns - math.floor(turns)) * size - 0.5
        at = round(place)
        at = size - 1 if at >= size else at if at > 0 else 0
        phase[t], bins[t] = place, at
        counts[at] += 1
        sums[at] += place


@compiled
def interpolate(table: ndarray, place: ndarray, out: ndarray) -> None:
    """Read a circular table at places from -1 to its length."""
    size = len(table)
    for t in range(len(place)):
        above = int(place[t] + 1)
        above = size if above > size else above if above > 0 else 0
        low, high = table[above - 1], table[above if above < size else 0]
        out[t] = low + (place[t] - (above - 1)) * (high - low)


@compiled
def bin_medians(x: ndarray, bins: ndarray, ends: ndarray, grouped: ndarray, out: ndarray) -> None:
    """Of each bin with samples. `ends` holds how many samples lie in earlier bins, and is used up.

    Of two middle values, the one nearer to 0 is taken, as it is less likely to be an event.
    """
    for t in range(len(x)):
        grouped[ends[bins[t]]] = x[t]
        ends[bins[t]] += 1
    start = 0
    for at in range(len(ends)):
        stop = ends[at]
        if stop == start:
            continue
        # Quickselect, with a partition that has no branch. A pivot that is the least value
        # moves nothing, and the next round then takes its ties.
        first, last, middle, ties, pivot = start, stop, (start + stop) >> 1, False, 0.0
        while last - first > 1:
            pivot, edge = pivot if ties else grouped[(first + last) >> 1], first
            for t in range(first, last):
                value = grouped[t]
                grouped[t], grouped[edge] = grouped[edge], value
                edge += (not value > pivot) if ties else value < pivot
            if ties and middle < edge:
                break
            ties = edge == first
            first, last = (first, edge) if middle < edge else (edge, last)
        low = high = grouped[middle]
        if not (stop - start) & 1:
            low = grouped[start]
            for t in range(start, middle):
                low = grouped[t] if grouped[t] > low else low
        out[at], start = low if -low < high else high, stop
