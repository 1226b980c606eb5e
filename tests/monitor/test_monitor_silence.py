"""`Monitor` on channels that die, return, flicker or are sparse."""

import json
import warnings

import numpy as np
import pytest

from ratiocpd import Monitor

ROWS = np.arange(1300)
CHANCE = np.random.default_rng(5).random((1300, 3))
NEVER = ROWS < 0
# Where the channels 1 and 2 have no value. Channel 0 changes at 600.
HOLES = {
    "dead at the change": (ROWS >= 597, NEVER),
    "empty from the start": (ROWS >= 0, ROWS < 450),
    "in turn": ((ROWS >= 200) & (ROWS < 700), ROWS >= 650),
    "flickering": (CHANCE[:, 1] < 0.4, CHANCE[:, 2] < 0.05),
    "sparse": (ROWS % 50 != 30, ROWS % 3 != 0),
    "briefly": ((ROWS >= 100) & (ROWS < 112), NEVER),
}


def stream(holes):
    x = np.random.default_rng(4).normal([0, 50, -7], size=(1300, 3))
    x[600:, 0] += 4
    x[:, 1:][np.transpose(holes)] = np.nan
    return x


def run(x, size=None, path=None):
    monitor, alarms, size = Monitor(100_000), [], size or len(x)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for at in range(0, len(x), size):
            alarms += monitor.update(x[at : at + size])
            if path:
                monitor.save(path)
                monitor = Monitor.load(path)
    return alarms, [str(warning.message) for warning in said]


@pytest.mark.parametrize("kind", HOLES)
def test_the_others_stay_watched_however_the_rows_come(kind, tmp_path):
    x = stream(HOLES[kind])[:700]
    alarms, said = run(x)
    assert [alarm.change for alarm in alarms] == pytest.approx([600], abs=1)
    assert all(a.channels == (0,) and a.position < a.change + 25 for a in alarms)
    assert run(x, 101, tmp_path / "state") == (alarms, said)


def test_a_death_and_a_return_are_reported_once_and_the_channel_is_watched_again():
    x = stream(HOLES["in turn"])
    x[850:, 1] += 5
    alarms, said = run(x[:900])
    assert [text.split(".")[0] for text in said] == [
        "Channel 1 has had no value from position 200 to position 219",
        "Channel 2 has had no value from position 650 to position 669",
        "Channel 1 is back at position 700, and is watched again",
    ]
    assert [(a.change, a.channels) for a in alarms] == [(600, (0,)), (850, (1,))]


def test_sparse_channels_are_watched_and_not_taken_for_dead_again_and_again():
    x = stream((ROWS % 12 != 11, ROWS % 30 != 25))
    x[800:, 1] += 9
    alarms, said = run(x)
    assert [alarm.change for alarm in alarms if alarm.channels == (1,)] == [803]
    assert len(said) == 2


def test_channels_are_compared_with_each_other_again_after_a_return(tmp_path):
    x = stream(HOLES["briefly"])[:, 1:] - [50, -7]
    x[900:, 1] = 0.95 * x[900:, 0] + 0.31 * x[900:, 1]
    (alarm,), _ = run(x, 1000, tmp_path / "state")
    assert (alarm.change, sorted(alarm.channels)) == (pytest.approx(900, abs=10), [0, 1])
    assert json.loads((tmp_path / "state").read_text())["other_lanes"] == []
