"""Series that are short, patchy, frozen or growing, through `detect`."""

import pickle

import numpy as np
import pandas as pd
import pytest

from ratiocpd import InputError, detect

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(600)
DAILY = 5 * np.sin(2 * np.pi * ROWS / 24)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def put(x, where, value):
    x = x.copy()
    x[where] = value
    return x


def step(width=1):
    """Of the first channel, at row 300."""
    return noise(600, width) + 8 * np.outer(ROWS >= 300, np.arange(width) == 0)


def scattered(x, share):
    """With missing cells, but none beside row 300."""
    is_missing = np.random.default_rng(1).random(x.shape) < share
    return put(x, put(is_missing, slice(298, 302), False), np.nan)


def frozen(x, *spans):
    for start, stop in spans:
        x = put(x, slice(start, stop), x[start])
    return x


def with_text():
    words = np.random.default_rng(2).choice(["a", "b", None], 600)
    return pd.DataFrame({"word": words, "value": scattered(step(), 0.3)[:, 0]})


def growth(rate, length=120):
    return 100 * np.exp(rate * np.arange(length))


WIDER = noise(600, 2) * np.where(np.outer(ROWS >= 300, [0, 1]), 5, 1)
# Each has its changes, and by how many rows they may be missed.
CASES = {
    "eight rows": (np.array([41, 40, 42, 41, 70, 71, 69, 70]), [4], 0),
    "exact stairs": (np.repeat(np.arange(15.0), 100), list(range(100, 1500, 100)), 0),
    "three low rows": (put(noise(300), slice(120, 123), [-20, -21, -19]), [120, 123], 0),
    "scattered gaps": (scattered(step(), 0.4), [300], 0),
    "no complete row": (scattered(step(20), 0.4), [300], 0),
    "infinite cells": (put(step(2), ([5, 299, 400], 1), np.inf), [300], 0),
    "gap over a step elsewhere": (put(step(2), np.s_[200:400, 1], np.nan), [300], 0),
    "gap and a spread elsewhere": (put(WIDER, np.s_[20:250, 0], np.nan), [300], 8),
    "channels that never meet": (
        put(put(step(2), np.s_[450:, 0], np.nan), np.s_[:450, 1], np.nan),
        [300],
        0,
    ),
    "channels that take turns": (
        put(put(step(2), np.s_[1::2, 0], np.nan), np.s_[::2, 1], np.nan),
        [300],
        0,
    ),
    "channel of three values": (put(step(3), np.s_[3:, 1], np.nan), [300], 0),
    "channel of ten values": (put(step(3), (ROWS % 60 > 0, 1), np.nan), [300], 0),
    "gaps in seasons": (scattered(step(3) + DAILY[:, None], 0.2), [300], 0),
    "gaps beside text": (with_text(), [300], 0),
    "gaps alone": (put(scattered(noise(600, 4), 0.3), np.s_[100:400, 2], np.nan), [], 0),
    "frozen": (frozen(noise(600), (200, 300)), [200, 300], 1),
    "frozen at the start": (frozen(noise(600), (0, 100)), [100], 0),
    "frozen at the end": (frozen(noise(600), (500, 600)), [500], 1),
    "frozen thrice": (
        frozen(noise(600), (50, 90), (200, 330), (480, 500)),
        [50, 90, 200, 330, 480, 500],
        1,
    ),
    "frozen in one of ten": (put(noise(600, 10), np.s_[200:300, 7], 0.1), [200, 300], 0),
    "frozen with gaps": (scattered(frozen(noise(600), (100, 300)), 0.1), [100, 300], 2),
    "frozen in a season": (frozen(noise(600) + DAILY, (200, 300)), [200, 300], 1),
    "pinned": (put(50 + noise(600) + DAILY, slice(400, None), 100), [400], 0),
    "pinned for a while": (put(50 + noise(600), slice(200, 260), 0), [200, 260], 0),
    "filled forwards": (pd.Series(scattered(noise(600), 0.3)).ffill(), [], 0),
    "each value thrice": (noise(200).repeat(3), [], 0),
    "growth": (growth(0.05) * np.exp(0.03 * noise(120)), [], 0),
    "growth in even noise": (growth(0.02) + 3 * noise(120), [], 0),
    "decay": (growth(-0.04) * np.exp(0.03 * noise(120)), [], 0),
    "decay in even noise": (growth(-0.02) + 0.5 * noise(120), [], 0),
    "slower growth": (
        np.minimum(growth(0.08), 11 * growth(0.02, 120)) * np.exp(0.02 * noise(120)),
        [40],
        3,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_changes_are_found_and_no_others(name):
    x, expected, slack = CASES[name]
    assert detect(x).positions == pytest.approx(expected, abs=slack)


@pytest.mark.parametrize(
    "name",
    [
        "eight rows",
        "channel of three values",
        "gaps in seasons",
        "gaps beside text",
        "pinned",
        "frozen in one of ten",
        "slower growth",
    ],
)
def test_a_pickled_result_has_the_same_plot(name, tmp_path):
    changes = detect(CASES[name][0])
    copy = pickle.loads(pickle.dumps(changes))
    assert (copy, copy.notes) == (changes, changes.notes)
    assert copy.events().equals(changes.events())
    changes.plot(tmp_path / "a.html")
    copy.plot(tmp_path / "b.html")
    assert (tmp_path / "a.html").read_text() == (tmp_path / "b.html").read_text()


def test_seven_rows_are_too_few():
    with pytest.raises(InputError, match="at least 8"):
        detect(put(noise(8), 3, np.nan))


@pytest.mark.parametrize("assumed", ["auto", "independent"])
@pytest.mark.parametrize("height", [8, -100, 1e9])
@pytest.mark.parametrize(("length", "at"), [(12, 6), (200, 0), (200, 90), (200, 199)])
def test_a_lone_spike_is_no_change(length, at, height, assumed):
    assert not detect(put(noise(length), at, height), noise=assumed)


def test_a_change_of_growth_is_told_in_percent():
    (change,) = detect(CASES["slower growth"][0])
    words = change.description.split()
    assert (change.kind, words[:2]) == ("slope", ["growth", "fell"])
    percents = [float(word.removesuffix("%")) for word in words if word.endswith("%")]
    assert percents == pytest.approx([8.3, 2], abs=0.5)


@pytest.mark.parametrize(
    "fault", [noise(12, seed=1) + 15, 20 * noise(30, seed=2)], ids=["level", "burst"]
)
def test_min_size_leaves_out_a_shorter_event_and_keeps_a_step(fault):
    x = put(step()[:, 0], slice(100, 100 + len(fault)), fault)
    assert detect(x).positions == pytest.approx([100, 100 + len(fault), 300], abs=3)
    changes = detect(x, min_size=50)
    assert changes.positions == [300]
    assert "Left out 1 event shorter than min_size" in " ".join(changes.notes)


def test_min_size_keeps_an_event_of_just_that_length():
    x = noise(600) + 15 * (ROWS // 50 == 4)
    assert detect(x, min_size=50).positions == [200, 250]
    assert not detect(x, min_size=51)


@pytest.mark.parametrize("levels", [np.arange(14) % 2, np.arange(15)], ids=["teeth", "stairs"])
def test_independent_noise_settles_what_may_be_a_season_or_a_line(levels):
    x = levels.repeat(10) + 0.2 * noise(10 * len(levels))
    expected = list(range(10, len(x), 10))
    assert detect(x, noise="independent").positions == pytest.approx(expected, abs=1)


def test_independent_noise_allows_only_for_a_stated_season():
    x = step()[:, 0] + DAILY
    assert len(detect(x, noise="independent")) > 20
    assert detect(x, noise="independent", period=24).positions == [300]


@pytest.mark.parametrize("options", [{}, {"min_size": 30}, {"window": 40}, {"false_alarm": 1e-4}])
@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (scattered(noise(600, seed=1).cumsum(), 0.1), "taken for drift"),
        (noise(600) + ROWS / 20, "taken for a straight line"),
        (noise(600) + DAILY, "with its season, and nothing else stands out"),
    ],
    ids=["drift", "line", "season"],
)
def test_no_change_says_why_and_how_to_get_the_nearest_miss(x, reason, options):
    (miss,) = detect(x, n_changes=1, **options)
    said = f"{reason}. The nearest miss is at position {miss.position},"
    assert said in " ".join(detect(x, **options).notes)


def test_steady_noise_needs_no_explanation():
    assert detect(noise(600)).notes == ()
