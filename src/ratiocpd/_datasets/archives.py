"""What to ask MAST, the Exoplanet Archive and FDSN services for, and which answers to accept."""

import csv
import io
import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from ratiocpd._core.errors import InputError, require
from ratiocpd._core.files import StrPath
from ratiocpd._datasets.download import Fault, Retry, fetch, in_mirror

# The same six columns: in our sheet, at the Exoplanet Archive, and in a mirror.
SHEET_COLUMNS = ("kic", "koi", "period", "epoch", "duration", "depth")
TAP_COLUMNS = ("kepid", "kepoi_name", "koi_period", "koi_time0bk", "koi_duration", "koi_depth")
MIRROR_COLUMNS = ("kic", "koi", "period_d", "epoch_bkjd", "duration_h", "depth_ppm")
# The archive also lists signals that proved not to be planets. A mirror may lack this column.
DISPOSITION = "koi_disposition"

# Seconds around the origin time. P takes from 0 to 1,213 s to reach a station,
# and preparation reads from 410 s before it to 200 s after.
RECORD_START, RECORD_END = -420, 1440


def light_curve_path(kic: int, stamp: str) -> str:
    """Where a short-cadence file lies in a mirror."""
    number = f"{int(kic):09d}"
    return f"kepler/{number[:4]}/{number}/kplr{number}-{stamp}_slc.fits"


def download_light_curve(
    kic: int,
    stamp: str,
    target: StrPath,
    *,
    url: str,
    mirror: StrPath | None,
    sha256: str | None,
    retry: Retry,
) -> None:
    from ratiocpd._readers.containers.fits import is_intact, read_light_curve

    require("astropy", "astro")  # Its absence is no fault of the download.

    def accept(content: bytes) -> bytes:
        try:
            found, intact = read_light_curve(content, "it").kic, is_intact(content, "it")
        except InputError as error:
            raise Fault(str(error)) from error
        if not intact:
            raise Fault("it is cut short or fails its FITS checksum")
        if found != int(kic):
            raise Fault(f"it shows KIC {found}, not KIC {kic}", lasting=True)
        return content

    path = light_curve_path(kic, stamp)
    source = in_mirror(mirror, path) if mirror else url.rstrip("/") + path.removeprefix("kepler")
    fetch(path, target, source=source, accept=accept, retry=retry, sha256=sha256)


def download_ephemerides(
    kic: int, target: StrPath, *, url: str, mirror: StrPath | None, retry: Retry
) -> None:
    """Write a star's planets as rows of the ephemerides sheet."""
    columns = MIRROR_COLUMNS if mirror else TAP_COLUMNS

    def accept(content: bytes) -> bytes:
        table = csv.DictReader(content.decode("utf-8-sig", errors="replace").splitlines())
        if not set(columns) <= set(table.fieldnames or ()):
            raise Fault(f"it is not a table with the columns {', '.join(columns)}")
        if not content.endswith(b"\n"):
            raise Fault("it is cut short: its last line does not end")
        kept = (row for row in table if row.get(DISPOSITION) != "FALSE POSITIVE")
        rows = ([row[column] for column in columns] for row in kept)
        # Candidates that were never fitted have empty cells.
        planets = sorted(row for row in rows if row[0] == str(int(kic)) and all(row))
        if not planets:
            raise Fault(
                "it lists no planet of this star, or only false positives. "
                "Add its planets to the ephemerides sheet",
                lasting=True,
            )
        return "".join("\t".join(row) + "\n" for row in [SHEET_COLUMNS, *planets]).encode()

    if mirror:
        source = in_mirror(mirror, "kepler/ephemerides.csv")
    else:
        asked = ",".join([*TAP_COLUMNS, DISPOSITION])
        query = f"select {asked} from cumulative where kepid={int(kic)}"
        source = f"{url}?{urlencode({'query': query, 'format': 'csv'})}"
    fetch(f"the ephemerides of KIC {kic}", target, source=source, accept=accept, retry=retry)


def download_seismogram(
    station: str,
    event: Mapping[str, Any],
    target: StrPath,
    *,
    url: str,
    mirror: StrPath | None,
    sha256: str | None,
    retry: Retry,
) -> None:
    """Write the miniSEED record of `event` on a channel such as "IU.TSUM.00.BHZ"."""
    from ratiocpd._readers.containers.seismic import read_traces, select_channel

    codes = _codes(station)
    origin = require("obspy", "seismic").UTCDateTime(event["time"])
    start, end = origin + RECORD_START, origin + RECORD_END

    def accept(content: bytes) -> bytes:
        try:
            traces = select_channel(read_traces(content, "it"), station, "it")
        except InputError as error:
            raise Fault(str(error)) from error
        # miniSEED states no length: cut between two records, it is still a valid file.
        if (last := max(trace.stats.endtime for trace in traces)) < end - 1:
            raise Fault(f"it is cut short: it ends at {last}, and must reach {end}")
        return content

    path = f"iris/{event['name']}/{station}.mseed"
    if mirror:
        source = in_mirror(mirror, path)
    else:
        source = _fdsn_request(url, "get_waveforms", **codes, starttime=start, endtime=end)
    fetch(path, target, source=source, accept=accept, retry=retry, sha256=sha256)


def download_coordinates(
    station: str,
    event: Mapping[str, Any],
    target: StrPath,
    *,
    url: str,
    mirror: StrPath | None,
    retry: Retry,
) -> None:
    """Write the latitude and longitude that a channel had at the time of `event`, as JSON."""
    codes = _codes(station)
    obspy = require("obspy", "seismic")
    origin = obspy.UTCDateTime(event["time"])

    def accept(content: bytes) -> bytes:
        try:
            inventory = obspy.read_inventory(io.BytesIO(content), format="STATIONXML")
        except Exception as error:  # ObsPy has no one type for a damaged file.
            raise Fault("it is not a whole StationXML file") from error
        try:
            place = inventory.get_coordinates(station, origin)
        except Exception as error:
            cause = f"it does not list this channel on {origin.date}"
            raise Fault(f"{cause}. Enter them in the stations sheet", lasting=True) from error
        return json.dumps({key: float(place[key]) for key in ("latitude", "longitude")}).encode()

    if mirror:
        source = in_mirror(mirror, f"iris/{event['name']}/stations.xml")
    else:
        source = _fdsn_request(
            url, "get_stations", **codes, starttime=origin, endtime=origin + 1, level="channel"
        )
    fetch(f"the coordinates of {station}", target, source=source, accept=accept, retry=retry)


def _codes(station: str) -> dict[str, str]:
    parts = station.split(".")
    if len(parts) != 4:
        raise InputError(f"Write {station!r} as network.station.location.channel: IU.TSUM.00.BHZ.")
    parts[2] = parts[2] or "--"
    return dict(zip(("network", "station", "location", "channel"), parts, strict=True))


def _fdsn_request(url: str, method: str, **parameters: Any) -> str:
    """The URL that ObsPy's client asks for. `url` may be a centre's name, such as "GEOFON".

    The transfer is left to `fetch`: ObsPy's own drops Retry-After and waits on a trickle.
    """
    fdsn = require("obspy.clients.fdsn", "seismic")
    try:
        client = fdsn.Client(url, _discover_services=False)
    except ValueError as error:
        raise InputError(f"{error} Give a URL such as https://service.earthscope.org.") from error
    client._download = lambda request, **_: io.BytesIO(request.encode())
    request = io.BytesIO()
    getattr(client, method)(**parameters, filename=request)
    return request.getvalue().decode()
