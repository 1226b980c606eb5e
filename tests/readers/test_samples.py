"""`detect` on real files as users have them."""

import numpy as np
import pandas as pd
import pytest

from ratiocpd import detect, read


@pytest.fixture
def sample(shared):
    return lambda pattern: read(next((shared / "samples").glob(pattern)))


def test_each_of_nine_transits_has_its_two_edges(sample):
    series = sample("kplr008191672*.csv")
    flux = pd.Series(series.values[:, 0]).rolling(41, center=True, min_periods=1).median()
    low = flux < (flux.rolling(2001, center=True, min_periods=1).median() * 0.997)
    edges = np.flatnonzero(np.diff(low.rolling(41, center=True).median() > 0.5))
    assert len(edges) == 18
    changes = detect(series)
    distances = np.abs(np.subtract.outer(changes.positions, edges))
    assert distances.min(axis=0).max() < 40
    others = changes.to_frame().kind[distances.min(axis=1) > 280]
    assert (len(others) <= 8, sum(others != "slope") <= 2) == (True, True)  # the drift has bends


def test_an_outlier_makes_no_change(sample):
    series = sample("kic*.tbl")
    outlier = np.nanargmax(series.values[:, 0])
    assert series.channels == ("PDCSAP_FLUX",)
    assert all(abs(at - outlier) > 50 for at in detect(series).positions)


def test_a_gap_makes_no_change(sample):
    series = sample("gaps.mseed")
    gaps = series.segments[1:]
    assert len(gaps) == 3
    assert all(abs(at - gap) > 20 for at in detect(series).positions for gap in gaps)


def test_the_p_wave_is_where_the_usgs_picked_it(sample):
    pick = pd.Timestamp("2015-09-16 23:06:37.75", tz="UTC")
    seconds = np.array([(c.time - pick).total_seconds() for c in detect(sample("IU.TSUM*"))])
    assert np.abs(seconds).min() < 3
    assert np.sum(seconds < -3) <= 2
