"""Where exactly a change lies, how surely, and which kinds show it in which channels."""

import math
from typing import NamedTuple

from ratiocpd._detection.chain import Found
from ratiocpd._detection.search import Search
from ratiocpd._evidence.protocol import Span

_CLEAR, _PLENTY = 3.0, 10.0  # nats with which a kind is named at all, and in any case first


class Located(NamedTuple):
    position: int
    interval: tuple[int, int]
    seen: dict[str, list[int]]  # each kind that shows it, the main one first, with its channels

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(c for channels in self.seen.values() for c in channels))


def locate(search: Search, start: int, found: Found, stop: int) -> Located:
    """Place a change that lies between two others."""
    at, span = found.position, search.frame(Span(start, found.position, stop))
    low, high = start + search.least, stop - search.least
    if stop < search.length:  # the next one is still to be placed
        high = min(high, (at + stop) // 2)
    low, high = min(max(low, span.start + 2), at), max(min(high, span.stop - 2), at)
    evidence = {test: test.at(span) for test in search.tests}
    winner, plainest = search.tests[found.test], search.tests[0]
    if evidence[winner] == -math.inf:  # `n_changes` asked for more than any test can see
        return Located(at, (low, high), {plainest.name: plainest.channels(span)})
    clear = [test for test, nats in evidence.items() if nats > _CLEAR or test is winner]
    # Tests come plainest first. A plain one names the change unless another shows it far better.
    enough = min(found.evidence / 2, _PLENTY, evidence[winner])
    main = next(test for test in clear if evidence[test] >= enough)
    seen: dict[str, list[int]] = {}
    for test in [main, *clear]:
        seen.setdefault(test.name, test.channels(span))
    position, first, last = main.place(span, low, high)
    position = min(max(position, low), high)
    interval = max(min(first, position), start + 1), min(max(last, position), stop - 1)
    return Located(position, interval, seen)
