"""The search for the best hypothesis, and each shift's evidence against those without it."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.overdispersion import overdispersion
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.curves import curved
from ratiocpd._evidence.segmentation.hypothesis import Hypothesis
from ratiocpd._evidence.segmentation.kalman import CURVE
from ratiocpd._evidence.segmentation.moves import Moves
from ratiocpd._evidence.segmentation.partition import partitions
from ratiocpd._evidence.segmentation.prior import BEND, BOTH, STEP

_PENALTIES = (0.7, 1.2, 3, 10, 60)  # times that of the Bayesian information criterion
_ROUNDS = 4
_HOPE, _MOST_HOPE = 2.0, 7.0  # nats that a shift may gain, and that times the root of their number
_CALM = 2.0  # the overdispersion of the errors up to which evidence counts in full
_SEARCHED = 10.0  # nats, about what a shift pays for its position and size
# Nats for shifts that leave wander under noise. The plain odds would raise far fewer false alarms
# there than elsewhere, once the series is long enough to measure that wander.
_KNOWN_WANDER = 3.2
# The most nats for a rival that has these log odds, and wander in place of several shifts. Real
# series with a few clear steps mostly wander between them.
_WANDER_TOO, _SOUND_RIVAL = 3.0, 5.0
_RARE_COST, _HEAVY, _COARSE = 2.0, 3, 0.01  # nats, for tails from this number on and this rounding
EARLY_BEND = 2.0  # nats; the first few samples after a step may look like a slope by chance
_MADE_UP = -8.0  # the log odds of shifts that are only there because more were wanted


class Segmentation(NamedTuple):
    """The best hypothesis without a shift, the best with, and the log odds of the second."""

    steady: Hypothesis
    changed: Hypothesis
    log_odds: float
    curves: ndarray  # (d, T) or (d, 1): those that explain the channels best of all, or 0


def steady_hypothesis(series: Channels, is_white: bool) -> Hypothesis:
    hypothesis = Hypothesis(series, (), is_white)
    hypothesis.fit()
    if not is_white:
        hypothesis.choose_lines()
    return hypothesis


def segment(steady: Hypothesis, reach: int | None = None, wanted: int = 0) -> Segmentation:
    """Compare at most `reach` samples on either side of a shift, and give at least `wanted`."""
    rivals = _rivals(steady, reach)
    nothing = -math.inf, Hypothesis(steady.series, (), steady.is_white, steady)
    log_odds, changed = max(rivals, key=lambda rival: rival[0], default=nothing)
    known = changed.noise_fit.is_hidden.all() * min(steady.series.length / 1000, 1)
    handicap = -_KNOWN_WANDER * known
    curves = np.zeros((len(steady.lines), 1))
    if steady.noise[:, CURVE].any() or (log_odds > 0 and any(s.kind for s in changed.shifts)):
        curve_odds, best_curves = curved(steady)
        if curve_odds > log_odds:
            curves = best_curves
        handicap += curve_odds
    log_odds, rivals = (
        log_odds - handicap,
        [(odds - handicap, hypothesis) for odds, hypothesis in rivals],
    )
    evidence = _evidence(changed, log_odds, rivals).tolist()
    changed.shifts = [s._replace(evidence=e) for s, e in zip(changed.shifts, evidence, strict=True)]
    while len(changed.shifts) < wanted and (added := Moves(changed, reach).grow(-math.inf)):
        weak = {s.position: s._replace(evidence=_MADE_UP + s.evidence / 100) for s in added}
        changed.shifts = [weak.get(shift.position, shift) for shift in changed.shifts]
    return Segmentation(steady, changed, log_odds, curves)


def stepped(series: Channels, positions: Sequence[int]) -> Hypothesis:
    """The best hypothesis that has steps at just these positions."""
    hypothesis = Hypothesis.proposed(series, np.array(positions, int), STEP, False)
    hypothesis.choose_lines()
    return hypothesis


def hypothesis_with(series: Channels, position: int) -> Hypothesis:
    """The best hypothesis that has one shift, at this position. A plain step is preferred."""
    hypotheses = [
        Hypothesis.proposed(series, np.array([position]), k, False) for k in (STEP, BEND, BOTH)
    ]
    hypotheses[STEP].choose_lines()
    extra = 0, 2 * EARLY_BEND, 3 * EARLY_BEND
    return max(hypotheses, key=lambda a: a.likelihood.sum() + a.log_prior - extra[a.shifts[0].kind])


def _log_odds(hypothesis: Hypothesis, steady: Hypothesis) -> float:
    gains = hypothesis.likelihood - steady.likelihood
    # In wander, steps would otherwise gain by taking the largest shocks out of its variance.
    sharper = hypothesis.sharpness - steady.sharpness
    gains += np.where(np.isnan(sharper), 0, sharper)
    return steady.series.pooled(gains) + hypothesis.log_prior


def _hope(hypothesis: Hypothesis) -> float:
    """The log odds that it may gain by moving and dropping shifts."""
    sizes = sum(1 + (shift.kind == BOTH) for shift in hypothesis.shifts)
    return min((_HOPE + hypothesis.series.untidiness) * sizes, _MOST_HOPE * math.sqrt(sizes))


def _rivals(steady: Hypothesis, reach: int | None) -> list[tuple[float, Hypothesis]]:
    """The hypotheses with shifts that the search arrives at, each with its log odds."""
    rivals: list[tuple[float, Hypothesis]] = []
    seen: set[Hashable] = set()

    def follow(hypothesis: Hypothesis) -> None:
        if _improve(hypothesis, steady, reach, max([0, *(odds for odds, _ in rivals)]), seen):
            rivals.append((_log_odds(hypothesis, steady), hypothesis))

    y, weights = steady.series.winsorised()
    flat = _proposals(y, weights, sloping=False)
    sloping = [] if steady.is_white else _proposals(y, weights, sloping=True)
    for hypothesis in _starts(steady, flat, sloping):
        follow(hypothesis)
    odds, best = max(rivals, key=lambda rival: rival[0], default=(0, steady))
    # Steps that follow wander lose to it as a whole, though a few of them may be real.
    if odds > 0 and best.noise_fit.slowness.max() > 0.5:
        finest = max(flat, key=len, default=np.empty(0))
        if len(finest) > len(best.shifts):
            shifts = Hypothesis.proposed(steady.series, finest, STEP, False).shifts
            Moves(mixed := Hypothesis(steady.series, shifts, False, best), reach).sweep()
            mixed.fit()
            follow(mixed)
    return rivals


def _starts(
    steady: Hypothesis, flat: list[ndarray], sloping: list[ndarray]
) -> Iterator[Hypothesis]:
    """The most promising least-squares segmentations, and then hypotheses without a shift."""
    series, is_white = steady.series, steady.is_white
    for kind, proposals in (STEP, flat), (BOTH, sloping):
        hypotheses = [Hypothesis.proposed(series, at, kind, is_white) for at in proposals]
        odds = np.array([_log_odds(hypothesis, steady) for hypothesis in hypotheses])
        hopes = np.array(list(map(_hope, hypotheses)))
        chosen = (odds + hopes, odds) if kind == STEP else (odds + hopes,)
        yield from (hypotheses[i] for i in dict.fromkeys(int(o.argmax()) for o in chosen if len(o)))
    yield Hypothesis(series, (), is_white, steady)
    if steady.lines.any():  # a line may stand in for a step
        level = Hypothesis(series)
        level.fit()
        yield level


def _proposals(y: ndarray, weights: ndarray, sloping: bool) -> list[ndarray]:
    extra, length = len(y) * (1 + sloping) - 1, y.shape[1]
    penalty = 2 * math.log(length) + 2 * math.sqrt(extra * math.log(length))
    penalties = [extra + factor * penalty for factor in _PENALTIES]
    found = partitions(y, weights, penalties, 5 if sloping else 1, sloping)
    inner = (at[(at >= SHORTEST_SEGMENT) & (at <= length - SHORTEST_SEGMENT)] for at in found)
    return list({len(positions): positions for positions in inner if len(positions)}.values())


def _improve(
    hypothesis: Hypothesis,
    steady: Hypothesis,
    reach: int | None,
    to_beat: float,
    seen: set[Hashable],
) -> bool:
    """Move its shifts and fit its noise in turn. Returns whether it is worth weighing.

    It is not if it comes to a state that an earlier search has `seen`, and has gone on from.
    """
    earlier, others = None, seen.copy()
    for turn in range(_ROUNDS):
        count, hope = len(hypothesis.shifts), _SEARCHED + _hope(hypothesis) / (1 + 3 * turn)
        if count and _log_odds(hypothesis, steady) + hope < to_beat:
            return False
        if (turn or not count) and Moves(hypothesis, reach).grow() and not count:
            hypothesis.fit()
        # In wander, steps would soak up the shocks and then be judged by the light tails left.
        hypothesis.tails = np.maximum(
            hypothesis.tails, steady.tails * (hypothesis.noise_fit.slowness > 0.9)
        )
        Moves(hypothesis, reach).sweep()
        if not (now := [(shift.position, shift.kind) for shift in hypothesis.shifts]):
            return False
        state = *now, (hypothesis.lines > 0).tobytes(), hypothesis.noise_fit.spectrum.tobytes()
        if state in others:
            return False
        seen.add(state)
        hypothesis.fit()
        if now == earlier:
            break
        if not hypothesis.is_white and turn < 2:
            hypothesis.choose_lines()
        earlier = now
    return True


def _evidence(
    hypothesis: Hypothesis, log_odds: float, rivals: list[tuple[float, Hypothesis]]
) -> ndarray:
    """Each shift's log odds against the same hypothesis without it, and the best other one."""
    if not (shifts := hypothesis.shifts):
        return np.empty(0)
    bounds = np.array([0, *(shift.position for shift in shifts), 2 * hypothesis.series.length])
    halfway, lacking = (bounds[:-1] + bounds[1:]) / 2 * (bounds[:-1] > 0), np.zeros(len(shifts))
    slowness = hypothesis.noise_fit.slowness.max()
    for odds, rival in rivals:
        has = np.diff(np.searchsorted([shift.position for shift in rival.shifts], halfway)) > 0
        slower = max(rival.noise_fit.slowness.max() - slowness, 0) * (odds > _SOUND_RIVAL)
        spared = np.clip(len(shifts) - len(rival.shifts) - 1, 0, _WANDER_TOO)
        lacking = np.maximum(lacking, np.where(has, 0, odds + spared * slower))
    # Errors that come in bursts are fewer than they seem.
    errors, strongest = hypothesis.filtered().errors, [int(s.strengths.argmax()) for s in shifts]
    bursts = {
        i: max(overdispersion(errors[i][np.isfinite(errors[i])]) / _CALM, 1) for i in set(strongest)
    }
    own = np.array([shift.evidence + _SEARCHED for shift in shifts]) / [
        bursts[i] for i in strongest
    ]
    # Many shifts have many chances, and wander that is fitted only roughly gives them more.
    own -= _SEARCHED + math.log(2 * len(shifts) - 1) * (1 + slowness) / 2
    # The mean of a few rare events is far from Gaussian.
    own -= (
        _RARE_COST
        * ((hypothesis.tails >= _HEAVY) & (hypothesis.series.rounding > _COARSE))[strongest]
    )
    # The two edges of an event stand or fall together. One alone would read as a lasting step.
    gaps = np.diff(bounds.clip(max=hypothesis.series.length))
    for i in np.flatnonzero(gaps[1:-1] < np.minimum(gaps[:-2], gaps[2:])):
        if shifts[i].undoes(shifts[i + 1]):
            own[i : i + 2] = own[i : i + 2].max()
    return -np.logaddexp(-own, lacking - log_odds)
