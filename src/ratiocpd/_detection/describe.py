"""What changed, in words and in the units of the data."""

import numpy as np

from ratiocpd._detection.condition import detrend, memory
from ratiocpd._detection.locate import Located
from ratiocpd._detection.spans import SHAPE
from ratiocpd._evidence.weigh import CORRELATION, DYNAMICS, LEVEL, SPREAD
from ratiocpd._kernels.outliers import tame

_SIDE = 5000

Words = tuple[str, str]  # the kind of change, and a phrase


def describe(values: np.ndarray, start: int, located: Located, stop: int) -> Words:
    """The main kind of a change between two others, and a phrase on each kind in it."""
    at = located.position
    start, stop = max(start, at - _SIDE), min(stop, at + _SIDE)
    phrases: dict[str, str] = {}
    for aspect, channels in located.aspects.items():
        x = np.array(values[start:stop, channels[:2]].T, dtype=float, order="C")
        unit = float(np.abs(x[0]).max()) or 1.0
        x /= np.abs(x).max(axis=1, keepdims=True) + 1e-300
        tame(x)
        if aspect == LEVEL:
            kind, phrase = _level(x[0], at - start, unit)
        elif aspect == CORRELATION and len(x) == 2:
            kind, phrase = _correlation(*np.split(x, [at - start], axis=1))
        else:
            kind, phrase = _texture(x[0, : at - start], x[0, at - start :], aspect, unit)
        # A new shape is bound to be harder or easier to predict.
        if not (SHAPE in located.aspects and phrase.startswith("noise")):
            phrases.setdefault(kind, phrase)
        # The spread of counts and sizes follows their level, which is then the news.
        left, right = np.split(x[0], [at - start])
        if kind == "level" and abs(right.mean() - left.mean()) > abs(right.std() - left.std()):
            phrases = {kind: phrase, **phrases}
    if len(phrases) > 1:  # it says only that nothing plainer was found
        phrases.pop("shape", None)
    return next(iter(phrases)), "; ".join(phrases.values())


def _level(y: np.ndarray, at: int, unit: float) -> Words:
    time = np.arange(len(y)) - at + 0.5
    one, step, bend = np.ones(len(y)), time > 0, np.maximum(time, 0)
    fits = []
    for columns in ((one, step), (one, step, time), (one, bend, time), (one, step, time, bend)):
        design = np.column_stack(columns)
        weights = np.linalg.lstsq(design, y)[0]
        squares = np.sum((y - design @ weights) ** 2) + 1e-20
        fits.append((len(y) * np.log(squares) + 10 * len(columns), weights * unit))
    best = min(range(len(fits)), key=lambda i: fits[i][0])
    w = fits[best][1]
    if best < 2:
        return "level", _moved("level", w[0], w[0] + w[1])
    slope = _moved("slope", w[2], w[2] + w[3 if best == 3 else 1]) + " per sample"
    if best == 3 and abs(w[1]) > abs(w[3]) * min(at, len(y) - at) / 2:
        return "level", f"{_moved('level', w[0], w[0] + w[1])}; {slope}"
    return "slope", slope


def _correlation(left: np.ndarray, right: np.ndarray) -> Words:
    def correlation(pair: np.ndarray) -> float:
        a, b = (detrend(y)[0] for y in pair)
        return round(float(a @ b / np.sqrt((a @ a) * (b @ b) + 1e-300)), 2)

    return "correlation", _moved("correlation", correlation(left), correlation(right))


def _texture(left: np.ndarray, right: np.ndarray, aspect: int, unit: float) -> Words:
    periods = _period(left), _period(right)
    if all(periods) and abs(np.log(periods[0] / periods[1])) > max(0.02, 1 / _cycles(left, right)):
        return "frequency", _moved("period", *periods) + " samples"
    sizes = [float(detrend(y)[0].std()) * unit for y in (left, right)]
    spread = "variance", _moved("standard deviation", *sizes)
    if max(sizes) > (1.1 if aspect == SPREAD else 1.5) * min(sizes):
        return spread
    echoes = [round(memory(y), 2) for y in (left, right)]
    if aspect != SHAPE and abs(echoes[0] - echoes[1]) >= 0.1:
        return "autocorrelation", _moved("autocorrelation", *echoes)
    if aspect == SPREAD:
        moves = [float(np.diff(y).std()) * unit for y in (left, right)]
        return "variance", _moved("noise between samples", *moves)
    if aspect == DYNAMICS and not all(periods):
        return "autocorrelation", "dependence on earlier samples changed"
    return "shape", "shape of the repeating pattern changed"


def _cycles(*sides: np.ndarray) -> float:
    return min(len(y) / _period(y) for y in sides)


def _period(y: np.ndarray) -> float:
    """Of the strongest cycle, in samples, or 0 if none holds a good part of the variance."""
    power = np.abs(np.fft.rfft(detrend(y)[0], 8 * len(y))) ** 2
    peak = int(power.argmax())
    share = power[max(peak - 8, 0) : peak + 9].sum() / (power.sum() + 1e-300)
    return 8 * len(y) / peak if peak >= 24 and share > 0.2 + 15 / len(y) else 0.0


def _moved(what: str, before: float, after: float) -> str:
    """Both numbers are rounded to where two digits of their difference show."""
    gap = abs(after - before)
    if not gap:
        return f"{what} changed"
    places = 1 - int(np.floor(np.log10(gap) + 0.3))
    a, b = (f"{round(float(number), places) + 0.0:.12g}" for number in (before, after))
    return f"{what} {'rose' if after > before else 'fell'} from {a} to {b}"
