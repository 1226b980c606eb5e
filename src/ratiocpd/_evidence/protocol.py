"""What the search asks of each kind of change.

Evidence is in nats, after every penalty for the search: a series without a change would show as
much somewhere with a chance of about exp(-evidence).
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

SHORTEST_SEGMENT = 3
LEAST_SIDE, LEAST_SPAN = 5, 16  # samples on which a single split can be tested
# In nats, for each kind's share of the false alarms. benchmarks/calibrate.py has their floors.
PENALTIES = {
    "frozen": 3.0,
    "spread": 1.5,
    "dynamics": 2.0,
    "relation": 1.0,
    "coefficients": 0.5,
    "season": 2.0,
    "regime": 5.0,
    "shape": 2.0,
}
TAIL = 0.015  # a little under 2.5%, as the likelihood takes what it estimated for known


class Span(NamedTuple):
    """A change at `at`, between its neighbours."""

    start: int
    at: int
    stop: int


class Spans(NamedTuple):
    """Stretches of rows in which to seek a change, each with the evidence that would matter."""

    starts: np.ndarray
    stops: np.ndarray
    bars: np.ndarray


class Place(NamedTuple):
    position: int
    first: int
    last: int


class Evidence(Protocol):
    """The tests of one kind of change on one series."""

    name: str
    shortest: int  # the length of the shortest spans that are worth trying everywhere

    def best(self, spans: Spans, least: int) -> tuple[np.ndarray, np.ndarray]:
        """The evidence and position of the best split of each span, with `least` samples a side.

        Evidence that is well below the span's bar may be given as minus infinity.
        """

    def at(self, span: Span) -> float:
        """The evidence for this change."""

    def channels(self, span: Span) -> list[int]:
        """The channels behind it, strongest first."""

    def place(self, span: Span, low: int, high: int) -> Place:
        """Its likeliest position from `low` to `high`, and a 95% interval."""


def scale_penalty(searched: float) -> float:
    """In nats, as a longer series has more scales at which a span can be tried."""
    return 1.5 * math.log(math.log(searched) / math.log(1000))


def place_of(splits: np.ndarray, likelihood: np.ndarray) -> Place:
    """The median and the tails of the normalised likelihood, given its log at even `splits`."""
    chances = np.cumsum(np.exp(likelihood - likelihood.max()))
    first, middle, last = splits[np.searchsorted(chances / chances[-1], [TAIL, 0.5, 1 - TAIL])]
    blur = (splits[1] - splits[0]) // 2 if len(splits) > 1 else 0
    return Place(int(middle), int(first - blur), int(last + blur))
