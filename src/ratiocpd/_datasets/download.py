"""Fetching one file from a server or a mirror: whole and checked, or not at all.

The loop of attempts is ours: urllib3 retries nothing once a body has begun, and Pooch knows neither
Retry-After, nor a trickle, nor any check but a checksum.
"""

import hashlib
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from http.client import responses
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from ratiocpd._core.errors import InputError, check_integer, check_number, require
from ratiocpd._core.files import StrPath, atomic

LONGEST_WAIT = 120.0  # seconds, whatever Retry-After asks for
# A transfer that brings fewer bytes than this within the timeout counts as stalled.
LEAST_PROGRESS = 16_384
PASSING_STATUSES = {408, 429, 500, 502, 503, 504}


@dataclass(frozen=True)
class Retry:
    """How often to try, the first pause (it doubles) and when to call a stall, in seconds."""

    attempts: int = 5
    wait: float = 2.0
    timeout: float = 60.0

    def __post_init__(self) -> None:
        check_integer("attempts", self.attempts, least=1)
        check_number("wait", self.wait, "[0, inf)")
        check_number("timeout", self.timeout, "(0, inf)")


class Fault(Exception):
    """Why one attempt failed, whether that will last, and any pause that the server asks for."""

    def __init__(self, cause: str, *, lasting: bool = False, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.lasting = lasting
        self.pause = pause


def fetch(
    name: str,
    target: StrPath,
    *,
    source: str,
    accept: Callable[[bytes], bytes],
    retry: Retry,
    sha256: str | None = None,
) -> None:
    """Read `source`, a path or a URL, and write what `accept` makes of its bytes to `target`.

    `accept` refuses them by raising a `Fault`. Errors call the file `name`.
    """
    remote = is_remote(source)
    backoff = retry.wait
    for attempt in count(1):
        try:
            content = _get(source, retry.timeout) if remote else _read(source)
            _check(content, sha256)
            content = accept(content)
            break
        except Fault as fault:
            cause = str(fault).rstrip(".")
            if fault.lasting or not remote or attempt == retry.attempts:
                tries = f" in {attempt} attempts" if attempt > 1 else ""
                raise InputError(
                    f"Could not get {name} from {source}{tries}: {cause}. To take it from "
                    "elsewhere, set `mirror` to a folder or URL that holds it: "
                    "--config mirror=PATH_OR_URL"
                ) from fault
            pause = min(max(backoff, fault.pause), LONGEST_WAIT)
            print(f"{name}: {cause}. Trying again in {pause:.3g} s.", file=sys.stderr)
            time.sleep(pause)
            backoff *= 2
    with atomic(target) as scratch:
        scratch.write_bytes(content)


def in_mirror(mirror: StrPath, path: str) -> str:
    """The URL or local path of a file in a mirror: a folder, or a file or http(s) URL."""
    root = str(mirror)
    if is_remote(root):
        return f"{root.rstrip('/')}/{quote(path)}"
    if root.startswith("file:"):
        root = url2pathname(urlsplit(root).path)
    return str(Path(root).expanduser() / path)


def is_remote(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def _read(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise Fault(error.strerror or str(error)) from error


def _get(url: str, timeout: float) -> bytes:
    requests, urllib3 = require("requests", "workflow"), require("urllib3", "workflow")
    try:
        with requests.get(url, stream=True, timeout=timeout) as response:
            if (status := response.status_code) != 200:
                raise Fault(
                    f"the server answered {status} {responses.get(status, '')}".strip(),
                    lasting=status not in PASSING_STATUSES,
                    pause=_asked_pause(response.raw),
                )
            return _receive(response.raw, timeout)
    except (requests.Timeout, urllib3.exceptions.ReadTimeoutError) as error:
        raise Fault(f"the transfer stalled for {timeout:g} s") from error
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        root: BaseException = error
        while deeper := root.__cause__ or root.__context__:
            root = deeper
        # Requests marks a malformed URL as a ValueError.
        lasting = isinstance(error, ValueError)
        raise Fault(f"the connection failed ({root})", lasting=lasting) from error


def _receive(body: Any, timeout: float) -> bytes:
    """Read to the end. A socket's timeout alone would wait for ever on a trickle."""
    content = bytearray()
    goal, deadline = LEAST_PROGRESS, time.monotonic() + timeout
    while chunk := body.read1(1 << 16, decode_content=True):
        content += chunk
        if len(content) >= goal:
            goal, deadline = len(content) + LEAST_PROGRESS, time.monotonic() + timeout
        elif time.monotonic() > deadline:
            raise Fault(f"the transfer stalled to a trickle for {timeout:g} s")
    return bytes(content)


def _asked_pause(response: Any) -> float:
    urllib3 = require("urllib3", "workflow")
    with suppress(urllib3.exceptions.InvalidHeader):
        return urllib3.Retry().get_retry_after(response) or 0.0
    return 0.0


def _check(content: bytes, sha256: str | None) -> None:
    if not content:
        raise Fault("it is empty")
    if content[:1024].lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise Fault("it is an HTML page")
    if sha256 and (found := hashlib.sha256(content).hexdigest()) != sha256.lower():
        raise Fault(f"its SHA-256 checksum is {found}, not the pinned {sha256}")
