"""Evidence from features whose means change. Most kinds of change are put in this form."""

import math
from collections.abc import Sequence

import numpy as np

from ratiocpd._background.condition import running_sums
from ratiocpd._background.noise import BLOCKS, STEADY, log_prior, noise_tables
from ratiocpd._background.prepared import Prepared
from ratiocpd._background.shocks import NO_SHOCKS, Shocks, shocks_of
from ratiocpd._evidence.protocol import (
    LEAST_SIDE,
    PENALTIES,
    Place,
    Span,
    Spans,
    place_of,
    scale_penalty,
)
from ratiocpd._evidence.sides import side_likelihood
from ratiocpd._evidence.steps.learn import learn_wander
from ratiocpd._evidence.steps.place import likely_splits
from ratiocpd._evidence.steps.sums import Sums, overlap
from ratiocpd._evidence.steps.windows import find_splits, weigh

Owners = Sequence[tuple[int, ...]]  # the channels behind each feature

_MOST_OVERDISPERSION = 2.5
_FAR_TAIL = 4500  # samples; a shorter search does not reach as far into the tail of a level
_NOISE_FREEDOM = 0.7  # a sample
_SHOWS_WANDER = 500  # samples; a shorter series cannot show that its noise is steady
_LEAST_BEATS = 2  # in a segment whose noise is to be tested
_PLACED_BY = 8  # features


class Steps:
    """A test of `features`, of shape (features, T // stride).

    Attributes:
        shortest: The length of the shortest spans that are worth trying everywhere.
    """

    shortest: int
    _sums: Sums
    _stride, _least, _reach = 1, LEAST_SIDE, (0, 0)

    def __init__(self, name: str, owners: Owners, penalty: float) -> None:
        self.name, self._owners, self._penalty = name, owners, PENALTIES[name] + penalty
        self._noise = noise_tables()
        self._weighed: dict[Span, tuple[float, np.ndarray]] = {}

    def best(self, spans: Spans, least: int) -> tuple[np.ndarray, np.ndarray]:
        (starts, stops, bars), stride, (after, before) = spans, self._stride, self._reach
        firsts = (starts + (after * stride + stride - 1)) // stride
        lengths = (stops - starts - ((1 + after + before) * stride - 1)) // stride
        least = max(-(-least // stride), self._least)
        evidence, at = np.empty(len(starts)), np.empty_like(starts)
        results = evidence, at, np.empty(len(self._owners))
        find_splits(self._sums, self._noise, firsts, lengths, least, bars + self._penalty, *results)
        return evidence - self._penalty, at * stride

    def at(self, span: Span) -> float:
        return self._weigh(span)[0]

    def channels(self, span: Span) -> list[int]:
        return list(dict.fromkeys(c for i in self._strong(span) for c in self._owners[i]))

    def _likely(self, span: Span, low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
        (first, at, last), stride = self._inside(span), self._stride
        limits = min(-(-low // stride), at), at, max(high // stride, at)
        features = self._strong(span)[:_PLACED_BY]
        splits, likelihood = likely_splits(
            self._sums, self._noise, features, (first, last), *limits
        )
        return splits * stride, likelihood

    def _strong(self, span: Span) -> np.ndarray:
        """The features that show the change alone, or else those that show it best."""
        ratios = self._weigh(span)[1]
        order = np.argsort(-ratios, kind="stable")
        return order[ratios[order] >= min(5 + math.log(len(ratios)), ratios.max() / 2)]

    def _weigh(self, span: Span) -> tuple[float, np.ndarray]:
        first, at, last = self._inside(span)
        if min(at - first, last - at) < self._least:
            return -math.inf, np.zeros(len(self._owners))
        if span not in self._weighed:
            evidence, ratios = weigh(self._sums, self._noise, first, at, last)
            self._weighed[span] = evidence - self._penalty, ratios
        return self._weighed[span]

    def _inside(self, span: Span) -> tuple[int, int, int]:
        (start, at, stop), stride = span, self._stride
        return (
            -(-start // stride) + self._reach[0],
            round(at / stride),
            stop // stride - self._reach[1],
        )

    def _learn(
        self,
        series: Prepared,
        features: np.ndarray,
        time: np.ndarray,
        shocks: Shocks,
        overdispersion: np.ndarray,
        freedom: float,
    ) -> None:
        count, length = features.shape
        self._penalty += scale_penalty(series.length)
        widths = self._stride << np.arange((length // BLOCKS).bit_length() + 1)
        priors = np.array([log_prior(width, series.length) for width in widths.tolist()])
        if not len(time):
            priors[:, 1:] -= STEADY * min(series.length / _SHOWS_WANDER, 1)
        self._sums = Sums(
            features=running_sums(features, is_centred=True),
            time=time,
            shocks=shocks,
            priors=priors[None].repeat(count, axis=0),
            overdispersion=overdispersion,
            searched=series.length / self._stride,
            beats=1.5 * series.rhythms[[channels[0] for channels in self._owners]],
            freedom=freedom,
            are_sizes=self.name == "spread",
            overlap=overlap(features),
        )
        learn_wander(self._sums, self._noise)


class LevelSteps(Steps):
    """Features that may ride on a trend and jump by chance, with their prediction `errors`."""

    shortest = 32

    def __init__(
        self,
        name: str,
        series: Prepared,
        features: np.ndarray,
        errors: np.ndarray,
        owners: Owners,
        penalty: float = 0,
    ) -> None:
        super().__init__(name, owners, penalty)
        time, shocks = running_sums(series.ticks, is_centred=True), shocks_of(errors, series.ticks)
        freedom = max(_FAR_TAIL / series.length, 1.0)
        self._learn(series, features, time, shocks, np.ones(len(features)), freedom)

    def place(self, span: Span, low: int, high: int) -> Place:
        return place_of(*self._likely(span, low, high))


class NoiseSteps(Steps):
    """Features of the noise, which bursts and beats disturb.

    Args:
        placed_on: The channels on which a change is then placed to the sample.
        stride: Samples to each value of a feature.
        reach: How many values after another change, and before one, are disturbed by it.
    """

    def __init__(
        self,
        name: str,
        series: Prepared,
        features: np.ndarray,
        placed_on: np.ndarray,
        owners: Owners,
        penalty: float = 0,
        stride: int = 1,
        reach: tuple[int, int] = (0, 0),
        least: int = LEAST_SIDE,
    ) -> None:
        super().__init__(name, owners, penalty)
        self._stride, self._reach, self._placed_on = stride, reach, placed_on
        rhythm = sorted(series.rhythms.tolist())[len(series.rhythms) // 2]
        self._least = max(least, math.ceil(_LEAST_BEATS * rhythm / stride))
        self.shortest = max(48, 3 * self._least) * stride
        each = series.overdispersion.tolist()
        overdispersion = np.minimum(
            [max(each[c] for c in channels) for channels in owners], _MOST_OVERDISPERSION
        )
        self._learn(
            series, features, np.empty(0), NO_SHOCKS, overdispersion, _NOISE_FREEDOM * stride
        )

    def place(self, span: Span, low: int, high: int) -> Place:
        splits, likelihood = self._likely(span, low, high)
        likely = splits[likelihood > likelihood.max() - 10]
        slack = max(10, 2 * self._stride, int(np.diff(splits).max(initial=0)))
        splits = np.arange(max(low, likely[0] - slack), min(high, likely[-1] + slack) + 1)
        x = self._placed_on[:, span.start : span.stop][self.channels(span)[:32]]
        at = min(max(span.at, splits[0]), splits[-1]) - span.start
        is_joint = self.name == "relation"
        return place_of(splits, side_likelihood(x, at, splits - span.start, is_joint))
