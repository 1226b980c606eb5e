import subprocess
import sys

import numpy as np
import pytest
from archive import CONFIG, PLANET, light_curve, read_sheet, write_light_curve

from ratiocpd._core.errors import InputError
from ratiocpd._datasets import kepler
from ratiocpd._datasets.archives import light_curve_path


@pytest.fixture
def prepare(tmp_path):
    def prepare(*curves, planets=(PLANET,)):
        files = [write_light_curve(tmp_path, curve, stamp=i) for i, curve in enumerate(curves)]
        return kepler.prepare("Vega", files, planets)

    return prepare


def steps(series):
    """The rows at which the flux enters or leaves a transit."""
    return tuple(np.flatnonzero(np.diff(series.values[:, 0] < 0.9975)) + 1)


def test_changes_are_the_first_rows_in_and_out_of_each_transit(prepare):
    series = prepare(light_curve(), planets=[{key: str(value) for key, value in PLANET.items()}])
    assert series.changes == steps(series) == (630, 810, 2070, 2250)
    assert series.values.shape == (2880, 1)


def test_only_planets_of_350_ppm_count(prepare):
    other = PLANET | {"epoch": 0.25, "period": 100}
    assert len(prepare(light_curve(), planets=[PLANET, other | {"depth": 349}]).changes) == 4
    assert len(prepare(light_curve(), planets=[PLANET, other | {"depth": 350}]).changes) == 6


def test_bad_rows_are_dropped_and_harmless_flags_kept(prepare):
    curve = light_curve()
    time = curve["TIME"].copy()
    curve["TIME"][3] = curve["PDCSAP_FLUX"][5] = np.nan
    curve["SAP_QUALITY"][[7, 9]] = 32, 128
    series = prepare(curve)
    np.testing.assert_array_equal(series.time, np.delete(time, [3, 5, 7]))
    assert series.changes == steps(series)


def test_a_gap_of_over_an_hour_starts_a_segment_and_hides_its_edges(prepare):
    curve = light_curve()
    curve["PDCSAP_FLUX"][100:158] = curve["PDCSAP_FLUX"][600:661] = np.nan
    series = prepare(curve)
    assert series.segments == (0, 600 - 58)
    assert series.changes == steps(series)[1:]


def test_files_are_sorted_scaled_and_counted_once(prepare):
    early, late = light_curve(), light_curve(start=102.0003)
    late["PDCSAP_FLUX"] *= 3
    backwards = {name: column[::-1] for name, column in early.items()}
    series = prepare(late, backwards, late)
    np.testing.assert_array_equal(series.time, np.r_[early["TIME"], late["TIME"]])
    assert series.segments == (0, 2880)
    assert series.changes == steps(series)
    assert np.median(series.values[2880:]) == pytest.approx(1)
    assert "repeats" in series.notes[0]


def test_a_file_of_only_nan_is_noted_or_refused(prepare):
    blank = light_curve(start=110) | {"PDCSAP_FLUX": np.full(2880, np.nan)}
    assert "no usable flux" in prepare(light_curve(), blank).notes[0]
    with pytest.raises(InputError, match=r"Vega.*all NaN.*other stamps"):
        prepare(blank)


def test_overlapping_files_are_refused(prepare):
    with pytest.raises(InputError, match=r"Vega.*overlap in time"):
        prepare(light_curve(), light_curve(start=101))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"period": 50, "epoch": 120}, "no transit.*other stamps"),
        ({"depth": 100}, "350 ppm"),
        ({"period": ""}, "K09999.01 needs numbers"),
        ({"period": 0}, "K09999.01 needs numbers"),
        ({"epoch": "nan"}, "K09999.01 needs numbers"),
        ({"kic": 42}, "ephemerides are of KIC 42"),
    ],
)
def test_unusable_ephemerides_are_refused(prepare, edit, cause):
    with pytest.raises(InputError, match=f"Vega.*{cause}"):
        prepare(light_curve(), planets=[PLANET | edit])


def test_imports_leave_out_download_code_and_optional_packages():
    code = (
        "import sys; from ratiocpd._datasets import iris, kepler; "
        "assert 'ratiocpd._datasets.download' not in sys.modules; "
        "import ratiocpd._datasets.archives; "
        "assert not {'astropy', 'obspy', 'requests'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("star", read_sheet(CONFIG / "stars.tsv")[:8], ids=lambda row: row["star"])
def test_real_flux_falls_at_ingress_and_rises_at_egress(shared, star):
    planets = [row for row in read_sheet(CONFIG / "ephemerides.tsv") if row["kic"] == star["kic"]]
    stamps = star["stamps"].split(",")
    files = [shared / "archive" / light_curve_path(star["kic"], stamp) for stamp in stamps]
    series = kepler.prepare(star["star"], files, planets)
    deep = [row for row in planets if float(row["depth"]) >= 350]
    transits = np.zeros(len(series.time))
    for row in deep:
        period, epoch, hours = (float(row[key]) for key in ("period", "epoch", "duration"))
        transits += np.abs((series.time - epoch + period / 2) % period - period / 2) < hours / 48
    assert set(series.changes) == set(np.flatnonzero(np.diff(transits)) + 1) - set(series.segments)

    flux = series.values[:, 0]
    dips = [
        (flux[max(row - 80, 0) : row].mean() - flux[row : row + 80].mean())
        * (transits[row] - transits[row - 1])
        for row in series.changes
    ]
    assert np.median(dips) > 0.5e-6 * min(float(row["depth"]) for row in deep)
