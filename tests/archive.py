"""Small synthetic archive files in a mirror's layout, and a loopback server that offers them."""

import csv
import io
import re
import socket
import struct
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import obspy
from astropy.io import fits
from obspy.core import inventory

CONFIG = Path(__file__).resolve().parents[1] / "config"
KIC, STAMP = 1234567, "2009131110544"
PLANET = {"kic": KIC, "koi": "K09999.01", "period": 1, "epoch": 100.5, "duration": 3, "depth": 5000}
CADENCE = 1 / 1440
EVENT = {"name": "quake", "time": "2020-01-01T00:00:00Z"}
EVENT |= {"latitude": 0.0, "longitude": 0.0, "depth_km": 10.0}
STATION, LATITUDE, LONGITUDE = "XX.ONE..BHZ", 0.0, 60.0
P_TIME = 606.67  # seconds after the origin, in iasp91 at 60 degrees
RECORD_LENGTH = 512
HTML = b"<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>\n"


def light_curve(start=100.0003, length=2880):
    """The columns of a light curve that shows `PLANET`."""
    time = start + CADENCE * np.arange(length)
    in_transit = np.abs(time % 1 - 0.5) < 1.5 / 24
    flux = 4e4 * (1 - 5e-3 * in_transit + np.random.default_rng(0).normal(0, 2e-4, length))
    return {"TIME": time, "PDCSAP_FLUX": flux, "SAP_QUALITY": np.zeros(length, np.int32)}


def write_light_curve(root, columns=None, kic=KIC, stamp=STAMP):
    number = f"{kic:09d}"
    path = Path(root, "kepler", number[:4], number, f"kplr{number}-{stamp}_slc.fits")
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = columns or light_curve()
    units = [
        fits.PrimaryHDU(header=fits.Header({"KEPLERID": kic, "NEXTEND": 2})),
        fits.BinTableHDU(np.rec.fromarrays(list(columns.values()), names=list(columns))),
        fits.ImageHDU(np.ones((3, 3), np.int32)),
    ]
    fits.HDUList(units).writeto(path, overwrite=True, checksum=True)
    return path


def trace(start=-500, stop=1500, rate=20.0, station=STATION, counts=None):
    """From `start` to `stop` seconds after the origin; `counts` is a function of those seconds.

    By default: an offset, swell and noise, which is 30 times as strong after the P arrival.
    """
    time = start + np.arange(round((stop - start) * rate)) / rate
    noise = np.random.default_rng(0).normal(0, 20, len(time)) * np.where(time < P_TIME, 1, 30)
    data = counts(time) if counts else (5e4 + 3e3 * np.sin(time) + noise).astype(np.int32)
    header = {"starttime": obspy.UTCDateTime(EVENT["time"]) + start, "sampling_rate": rate}
    result = obspy.Trace(data, header)
    result.id = station
    return result


def miniseed(traces):
    buffer = io.BytesIO()
    for one in traces:
        one.write(buffer, format="MSEED", reclen=RECORD_LENGTH)
    return buffer.getvalue()


def write_seismogram(root, traces=None, station=STATION):
    path = Path(root, "iris", EVENT["name"], f"{station}.mseed")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(miniseed(traces or [trace(station=station)]))
    return path


def build_mirror(root):
    """A mirror with one star and one station, their ephemerides and coordinates included."""
    write_light_curve(root)
    Path(root, "kepler", "ephemerides.csv").write_text(
        "kic,koi,period_d,epoch_bkjd,duration_h,depth_ppm,koi_disposition\n"
        + ",".join(map(str, PLANET.values()))
        + ",CONFIRMED\n"
    )
    network, station, location, channel = STATION.split(".")
    channels = [inventory.Channel(channel, location, LATITUDE, LONGITUDE, 0, 0)]
    stations = [inventory.Station(station, LATITUDE, LONGITUDE, 0, channels)]
    obspy.Inventory([inventory.Network(network, stations)]).write(
        str(write_seismogram(root).with_name("stations.xml")), format="STATIONXML"
    )
    return Path(root)


def read_sheet(path):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


@contextmanager
def serve(root):
    """Offer the mirror `root` on 127.0.0.1, at the URLs `.mast`, `.tap`, `.fdsn` and `.mirror`.

    `.requests` lists what was asked for. Each request uses up the first of `.faults`: a status,
    a status with its Retry-After, or a name from `Handler.do_GET`.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.root, server.faults, server.requests = Path(root), [], []
        server.closing = threading.Event()
        server.fdsn = f"http://127.0.0.1:{server.server_port}"
        server.mast = f"{server.fdsn}/pub/kepler/lightcurves"
        server.tap = f"{server.fdsn}/TAP/sync"
        server.mirror = f"{server.fdsn}/mirror"
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        url = urlsplit(self.path)
        status, body = self.answer(url.path, dict(parse_qsl(url.query)))
        half = len(body) // 2
        with suppress(ConnectionError):
            match self.server.faults.pop(0) if self.server.faults else None:
                case None:
                    self.reply(body, status)
                case int(status):
                    self.reply(b"", status)
                case (status, retry_after):
                    self.reply(b"", status, {"Retry-After": retry_after})
                case "empty":
                    self.reply(b"")
                case "html":
                    self.reply(HTML)
                case "corrupt":
                    self.reply(body[:half] + bytes([body[half] ^ 1]) + body[half + 1 :])
                case "cut":  # With a length to match, and between records if it is miniSEED.
                    self.reply(body[: half // RECORD_LENGTH * RECORD_LENGTH or len(body) - 2])
                case "truncated":
                    self.reply(body[:half], length=len(body))
                case "reset":
                    self.reply(body[:half], length=len(body))
                    linger = struct.pack("ii", 1, 0)
                    self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
                    self.connection.close()
                case "stalled":
                    self.reply(body[:half], length=len(body))
                    self.server.closing.wait()
                case "silent":
                    self.server.closing.wait()
                case "trickle":
                    self.reply(b"", length=len(body))
                    for byte in body:
                        if self.server.closing.wait(0.02):
                            break
                        self.wfile.write(bytes([byte]))

    def answer(self, path, query):
        root = self.server.root
        if path == "/TAP/sync":
            asked = re.fullmatch(r"select (\S+) from cumulative where kepid=(\d+)", query["query"])
            names = "kepid,kepoi_name,koi_period,koi_time0bk,koi_duration,koi_depth,koi_disposition"
            if not asked or asked[1] != names or query["format"] != "csv":
                return 400, b""
            lines = (root / "kepler" / "ephemerides.csv").read_text().splitlines()
            rows = [line for line in lines if line.startswith(f"{asked[2]},")]
            return 200, "\n".join([names, *rows, ""]).encode()
        if path == "/fdsnws/station/1/query":
            return 200, next(root.glob("iris/*/stations.xml")).read_bytes()
        if path == "/fdsnws/dataselect/1/query":
            station = "{network}.{station}.{location}.{channel}".format(**query).replace("--", "")
            for file in root.glob(f"iris/*/{station}.mseed"):
                span = (obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime"))
                return 200, miniseed(obspy.read(file, format="MSEED").slice(*span))
            return 204, b""
        file = root / path.replace("/pub/kepler/lightcurves/", "kepler/").removeprefix("/mirror/")
        return (200, file.read_bytes()) if root in file.parents and file.is_file() else (404, HTML)

    def reply(self, body, status=200, headers=None, length=None):
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
