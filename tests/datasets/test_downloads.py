import hashlib
import json
import shutil
import time
from email.utils import formatdate
from functools import partial

import archive
import numpy as np
import pytest
from archive import EVENT, KIC, LATITUDE, LONGITUDE, STAMP, STATION

from ratiocpd._core.errors import InputError
from ratiocpd._datasets import archives, iris
from ratiocpd._datasets.download import LONGEST_WAIT, Retry

CURVE, RECORD = archives.light_curve_path(KIC, STAMP), f"iris/quake/{STATION}.mseed"
# For each kind of file: its download, its service, and its name in errors.
KINDS = {
    "curve": (partial(archives.download_light_curve, KIC, STAMP, sha256=None), "mast", CURVE),
    "planets": (partial(archives.download_ephemerides, KIC), "tap", f"KIC {KIC}"),
    "record": (partial(archives.download_seismogram, STATION, EVENT, sha256=None), "fdsn", RECORD),
    "place": (partial(archives.download_coordinates, STATION, EVENT), "fdsn", STATION),
}
PASSING = {429: "429", 503: "503", "empty": "empty", "html": "HTML", "cut": "cut short|not a whole"}
PASSING |= {"truncated": "connection failed", "reset": "connection failed"}


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    return archive.build_mirror(tmp_path_factory.mktemp("mirror"))


@pytest.fixture
def server(pristine, tmp_path):
    with archive.serve(shutil.copytree(pristine, tmp_path / "my mirror")) as server:
        yield server


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    return pauses


@pytest.fixture
def target(tmp_path):
    return tmp_path / "downloads" / "file"


@pytest.fixture
def get(server, target):
    def get(kind, **settings):
        download, service, _ = KINDS[kind]
        defaults = {"url": getattr(server, service), "mirror": None, "retry": Retry(attempts=3)}
        download(target, **defaults | settings)
        return target.read_bytes()

    return get


@pytest.fixture
def refused(get, target):
    def refused(kind, cause, **settings):
        with pytest.raises(InputError, match=f"get .*{KINDS[kind][2]} from .*({cause}).*`mirror`"):
            get(kind, **settings)
        assert not list(target.parent.glob("*"))

    return refused


@pytest.mark.parametrize("route", ["service", "folder", "file", "http"])
def test_every_route_gives_the_same_data(get, server, target, route):
    mirror = {"folder": server.root, "file": server.root.as_uri(), "http": server.mirror}.get(route)
    assert get("curve", mirror=mirror) == (server.root / CURVE).read_bytes()
    assert json.loads(get("place", mirror=mirror)) == {"latitude": LATITUDE, "longitude": LONGITUDE}
    get("planets", mirror=mirror)
    assert archive.read_sheet(target) == [{k: str(v) for k, v in archive.PLANET.items()}]
    get("record", mirror=mirror)
    ours, whole = (
        iris.prepare(STATION, file, LATITUDE, LONGITUDE, EVENT)
        for file in (target, server.root / RECORD)
    )
    np.testing.assert_array_equal(ours.values, whole.values)
    assert len(server.requests) == (4 if route in ("service", "http") else 0)


@pytest.mark.parametrize("longitude", [0.1, 180])
def test_the_requested_span_suits_any_distance(get, target, longitude):
    get("record")
    assert len(iris.prepare(STATION, target, 0, longitude, EVENT).time) == 12_000


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", PASSING)
def test_a_fault_is_retried_until_attempts_run_out(get, refused, server, pauses, kind, fault):
    server.faults = [fault] * 4
    refused(kind, f"in 3 attempts: .*({PASSING[fault]})")
    assert get(kind) == get(kind)
    assert pauses == [2, 4, 2]


@pytest.mark.parametrize("kind", ["curve", "record"])
@pytest.mark.parametrize("fault", ["silent", "stalled", "trickle"])
def test_a_stall_ends_the_attempt(refused, server, kind, fault):
    server.faults = [fault] * 2
    refused(kind, "in 2 attempts: the transfer stalled", retry=Retry(attempts=2, timeout=0.1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("status", [204, 404])
def test_a_missing_file_is_asked_for_once(refused, server, kind, status):
    server.faults = [status]
    refused(kind, f"answered {status}")


@pytest.mark.parametrize("kind", ["curve", "record"])
def test_retry_after_is_honoured_up_to_a_cap(get, server, pauses, kind):
    server.faults = [(429, 7), (429, 86400), (503, formatdate(time.time() + 60)), (429, "soon")]
    get(kind, retry=Retry(wait=1))
    assert pauses == [7, LONGEST_WAIT, pytest.approx(60, abs=5), 8]


@pytest.mark.parametrize(("kind", "path"), [("curve", CURVE), ("record", RECORD)])
def test_a_pinned_checksum_is_enforced(get, refused, server, kind, path):
    refused(kind, "not the pinned 0000", mirror=server.root, sha256="0" * 64)
    content = (server.root / path).read_bytes()
    server.faults = ["corrupt"]
    assert get(kind, mirror=server.mirror, sha256=hashlib.sha256(content).hexdigest()) == content


def test_fits_cards_catch_one_flipped_bit(refused, server):
    server.faults = ["corrupt"] * 3
    refused("curve", "FITS checksum")


def test_a_fits_file_without_its_last_unit_is_refused(refused, server):
    file = server.root / CURVE
    file.write_bytes(file.read_bytes()[: -2 * 2880])
    refused("curve", "cut short")


def test_files_of_another_star_or_channel_are_refused(refused, server):
    archive.write_light_curve(server.root, kic=42).replace(server.root / CURVE)
    refused("curve", "shows KIC 42")
    archive.write_seismogram(server.root, [archive.trace(station="XX.TWO..BHZ")])
    refused("record", "only XX.TWO..BHZ")


@pytest.mark.parametrize(("kind", "path"), [("curve", CURVE), ("record", RECORD)])
def test_a_damaged_mirror_folder_is_refused_at_once(refused, server, pauses, kind, path):
    file = server.root / path
    cut = file.read_bytes()[: 40 * archive.RECORD_LENGTH]
    damage = {cut: PASSING["cut"], b"": "empty", archive.HTML: "HTML", b"?" * 999: "is not a"}
    for content, cause in damage.items():
        file.write_bytes(content)
        refused(kind, cause, mirror=server.root)
    file.unlink()
    refused(kind, "No such file", mirror=server.root)
    assert not pauses


def test_a_failure_keeps_the_finished_file(get, server, target):
    content = get("curve")
    server.faults = ["truncated"] * 3
    with pytest.raises(InputError):
        get("curve")
    assert target.read_bytes() == content


@pytest.mark.parametrize("mirrored", [False, True])
def test_an_unknown_star_or_station_is_refused_by_name(server, target, mirrored):
    settings = {"mirror": server.root if mirrored else None, "retry": Retry()}
    with (server.root / "kepler" / "ephemerides.csv").open("a") as table:
        table.write(
            "42,K00042.01,3.5,100.0,2.0,,CANDIDATE\n42,K00042.02,3.5,100.0,2.0,900,FALSE POSITIVE\n"
        )
    with pytest.raises(InputError, match=r"KIC 42 .*no planet.*ephemerides sheet"):
        archives.download_ephemerides(42, target, url=server.tap, **settings)
    with pytest.raises(InputError, match=r"XX\.TWO\.\.BHZ .*stations sheet"):
        archives.download_coordinates("XX.TWO..BHZ", EVENT, target, url=server.fdsn, **settings)


@pytest.mark.parametrize("mirrored", [False, True])
def test_false_positives_are_not_planets(get, server, target, mirrored):
    with (server.root / "kepler" / "ephemerides.csv").open("a") as table:
        table.write(f"{KIC},K09999.02,2,100,2,9000,FALSE POSITIVE\n")
        table.write(f"{KIC},K09999.03,3,100,2,900,CANDIDATE\n")
    get("planets", mirror=server.root if mirrored else None)
    assert [row["koi"] for row in archive.read_sheet(target)] == ["K09999.01", "K09999.03"]


def test_a_mirror_need_not_give_dispositions(get, server, target):
    table = f"{','.join(archives.MIRROR_COLUMNS)}\n{KIC},K09999.02,2,100,2,900\n"
    (server.root / "kepler" / "ephemerides.csv").write_text(table)
    assert b"K09999.02" in get("planets", mirror=server.root)


def test_real_light_curves_pass_their_pins_and_cards(shared, target):
    pins = archive.read_sheet(archive.CONFIG / "checksums.tsv")
    pins = {row["file"]: row["sha256"] for row in pins if row["file"].startswith("kepler/")}
    settings = {"url": "", "mirror": shared / "archive", "retry": Retry()}
    for star in archive.read_sheet(archive.CONFIG / "stars.tsv")[:8]:
        for stamp in star["stamps"].split(","):
            pin = pins.pop(archives.light_curve_path(star["kic"], stamp))
            archives.download_light_curve(star["kic"], stamp, target, sha256=pin, **settings)
    assert not pins
