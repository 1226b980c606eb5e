"""ObsPy's and Astropy's objects, and periods in days on light curves."""

import io

import numpy as np
import pandas as pd
import pytest

from ratiocpd import InputError, Monitor, detect, detect_groups, read, score

obspy = pytest.importorskip("obspy")
pytest.importorskip("astropy")
from astropy import units  # noqa: E402
from astropy.io import fits  # noqa: E402
from astropy.table import MaskedColumn, Table, vstack  # noqa: E402
from astropy.time import Time  # noqa: E402
from astropy.timeseries import TimeSeries  # noqa: E402

START = pd.Timestamp("2020-01-01", tz="UTC")
DAYS = 131.5 + np.arange(900) / 49


def step(seed=0, size=4.0):
    return np.random.default_rng(seed).normal(size=900) + size * (np.arange(900) >= 600)


def trace(channel="BHZ", station="ADK", seed=0, size=4.0):
    codes = {"network": "IU", "station": station, "channel": channel}
    start = obspy.UTCDateTime(2020, 1, 1)
    return obspy.Trace(step(seed, size), {**codes, "sampling_rate": 20, "starttime": start})


def light_curve(form="mjd"):
    time = Time(55000 + DAYS, format="mjd")
    time.format = form
    quality = np.where(np.arange(900) == 9, 1, 0)
    flux = (1000 + step() + 900 * quality).astype(">f4") * units.electron / units.s
    columns = {"cadenceno": np.arange(900), "sap_flux": 2 * flux, "pdcsap_flux": flux}
    return TimeSeries(time=time, data={**columns, "sap_quality": quality})


def test_a_trace_keeps_its_times_and_its_positions():
    x = trace()
    x.data = np.ma.masked_array(x.data + 1e6 * (np.arange(900) < 20), np.arange(900) < 20)
    (change,) = detect(x)
    assert (change.position, change.channels) == (600, ("IU.ADK..BHZ",))
    assert change.time == START + pd.Timedelta(seconds=30)


def test_a_moment_may_be_a_time_of_obspy_or_astropy():
    record, curve = trace(), light_curve()
    for x, first, last in (
        (record, record.stats.starttime + 1, record.stats.endtime),
        (curve, curve.time[1], curve.time[-1]),
    ):
        assert detect(x, since=first) and not detect(x, since=last)


def test_a_stream_has_its_components_as_channels_and_may_have_gaps():
    x = obspy.Stream([trace(), trace("BHN", seed=1, size=0), trace("BHE", seed=2, size=0)])
    x.cutout(x[0].stats.starttime + 5, x[0].stats.starttime + 8)
    for stream in x, x.copy().merge():
        (change,) = detect(stream)
        assert (change.time, change.channels) == (START + pd.Timedelta("30s"), ("IU.ADK..BHZ",))


def test_several_stations_are_groups():
    x = obspy.Stream([trace(), trace(station="COR", seed=1, size=0)])
    with pytest.raises(InputError, match="detect_groups"):
        detect(x)
    assert detect_groups(x)["IU.ADK..BH"].positions == [600]
    assert detect_groups(x, by="station")["COR"].positions == []
    with pytest.raises(InputError, match="no samples"):
        detect(obspy.Stream())


@pytest.mark.parametrize("form", ["mjd", "isot"])
def test_a_light_curve_is_its_flux(form):
    changes = detect(light_curve(form))
    assert [(c.position, c.channels) for c in changes] == [(600, ("pdcsap_flux",))]
    moment = light_curve(form).time[600]
    if form == "mjd":
        assert changes[0].time == pytest.approx(moment.mjd, abs=1e-8)
    else:
        assert abs(changes[0].time - pd.Timestamp(moment.isot, tz="UTC")) < pd.Timedelta("1ms")
    assert "1 row flagged" in " ".join(changes.notes)


@pytest.mark.parametrize("kind", [TimeSeries, Table])
def test_masked_values_are_missing(kind):
    hidden = np.arange(900) // 30 == 3
    values = MaskedColumn(step() + 50 * hidden, mask=hidden, unit="mag")
    assert detect(kind({"time": Time(55000 + DAYS, format="mjd"), "v": values})).positions == [600]


def test_light_curves_in_groups():
    a, b = light_curve(), light_curve()
    a["star"], b["star"] = "a", "b"
    for groups in detect_groups(vstack([a, b]), "star"), detect_groups({"a": a, "b": b}):
        assert groups["b"].positions == [600]


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("make", [trace, lambda: obspy.Stream([trace()]), light_curve])
def test_score_and_the_monitor_take_them(make):
    times = detect(make()).to_frame().time
    assert times[0] in score(make(), model="scan", window=50, lags=1, step=1).index
    (alarm,) = Monitor().update(make())
    assert alarm.change == 600


def orbit():
    return step(size=1.5) + 8 * np.sin(2 * np.pi * DAYS / 2.47)


def as_fits():
    unit = fits.table_to_hdu(Table({"TIME": DAYS, "PDCSAP_FLUX": orbit()}))
    unit.header["BJDREFI"] = 2454833
    fits.HDUList([fits.PrimaryHDU(), unit]).writeto(file := io.BytesIO())
    return read(io.BytesIO(file.getvalue()))


def as_text(names, form):
    Table([DAYS, orbit()], names=names).write(file := io.StringIO(), format=form)
    return read(io.BytesIO(file.getvalue().encode()))


@pytest.mark.parametrize(
    "make",
    [
        as_fits,
        lambda: as_text(["TIME", "PDCSAP_FLUX"], "ascii.ipac"),
        lambda: as_text(["BJD_TDB", "flux"], "ascii.csv"),
        lambda: pd.Series(orbit(), pd.Index(DAYS, name="btjd")),
    ],
)
def test_a_period_in_days(make):
    (position,) = detect(make(), period="2.47D").positions
    assert abs(position - 600) < 10
    assert [position] == detect(orbit(), period=2.47 * 49).positions


def test_numbers_of_unknown_unit_take_no_duration():
    with pytest.raises(InputError, match="has no dates"):
        detect(pd.Series(orbit(), pd.Index(DAYS, name="t")), period="2.47D")
