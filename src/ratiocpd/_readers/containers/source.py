"""From a path or a stream to a seekable, unpacked file of a known format and a bounded size."""

import codecs
import gzip
import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Any

from ratiocpd._errors import InputError
from ratiocpd._readers import limits

GZIP = b"\x1f\x8b"
_SIGNATURES = {
    "zip": rb"PK\x03\x04",
    "parquet": rb"PAR1[\x00-\x1f]",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
    # A miniSEED record's number and quality code; SAC's header version, in either byte order.
    "seismic": rb"[\d \0]{6}[DRQM][ \0].{12}.?[\x07\x08]"
    rb"|.{304}(?:[\x06\x07]\0\0\0|\0\0\0[\x06\x07])",
}
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x1f\x8b": "compressed. Unpack it first",
    rb"\x89HDF|CDF[\x01\x02]": "HDF5 or NetCDF. Export the series as CSV, Parquet or .npy",
    rb"\x80[\x02-\x05]": "a pickle, which can run code. Export it as CSV, Parquet or .npy",
    rb"%PDF-": "a PDF document. Export the table as CSV",
    rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"|\s*\[\s*[\[\d-][\d\s.eE+-]*,': "JSON. Export it as CSV",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)": "HTML or XML. Export it as CSV",
}
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@contextmanager
def opened(file: Any) -> Iterator[tuple[IO[bytes], str]]:
    """The content, and its format: "text" or a key of `_SIGNATURES`."""
    with ExitStack() as stack:
        if isinstance(file, str | os.PathLike):
            file = stack.enter_context(Path(file).expanduser().open("rb"))
        file = binary(file)
        if not (file.seekable() and file.tell() == 0):
            file = _spooled(file, stack)
        if _head(file).startswith(GZIP):
            file = _spooled(gzip.GzipFile(fileobj=file, mode="rb"), stack)
        kind = format_of(_head(file))
        _check_size(kind, file.seek(0, os.SEEK_END))
        file.seek(0)
        if kind == "text":
            for _ in _bounded(blocks(file), kind):
                pass
            file.seek(0)
        yield file, kind


def binary(file: Any) -> Any:
    """The bytes behind a file object, so that `sys.stdin` and `StringIO` serve as well."""
    if isinstance(file, io.StringIO):
        return io.BytesIO(file.read().encode())
    if not hasattr(file, "read"):
        raise InputError(f"file must be a path or a file object, not a {type(file).__name__}.")
    return getattr(file, "buffer", file)


def blocks(file: Any) -> Iterator[bytes]:
    return iter(lambda: file.read(limits.LINE_BYTES), b"")


def format_of(head: bytes) -> str:
    if not head:
        raise InputError("The input is empty.")
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    for signature, what in _REFUSED.items():
        if re.match(signature, head):
            raise InputError(f"The input is {what}.")
    controls = re.findall(rb"[\0-\x08\x0e-\x19]", head.rstrip(b"\0") or head)
    if len(controls) > len(head) / 50 and not marked_encoding(head):
        raise InputError(
            "The input is not text, nor Excel (.xlsx), Parquet, NumPy, FITS, miniSEED or SAC."
        )
    return "text"


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 give away."""
    for mark, encoding in _BOMS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _head(file: Any) -> bytes:
    head = file.read(4096)
    file.seek(0)
    return head


def _spooled(stream: Any, stack: ExitStack) -> Any:
    """Copy to a temporary file, so that input past a limit is refused before it takes memory."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(2**24))  # noqa: SIM115
    first = stream.read(limits.LINE_BYTES)
    kind = "gzip" if first.startswith(GZIP) else format_of(first[:4096])
    for block in _bounded(chain([first], blocks(stream)), kind):
        copy.write(block)
    copy.seek(0)
    return copy


def _check_size(kind: str, size: int) -> None:
    in_memory = kind in ("fits", "seismic")
    limits.check(size, limits.INSTRUMENT_BYTES if in_memory else limits.FILE_BYTES, "bytes")


def _bounded(content: Iterable[bytes], kind: str) -> Iterator[bytes]:
    """Pass blocks on until their bytes, or for text their lines, are past a limit."""
    size = lines = unfinished = 0
    for block in content:
        size += len(block)
        _check_size(kind, size)
        if kind == "text":
            end = b"\n" if b"\n" in block else b"\r"
            first = block.find(end)
            limits.check_line(unfinished + (len(block) if first < 0 else first))
            unfinished = (unfinished if first < 0 else -1 - block.rfind(end)) + len(block)
            lines += block.count(end)
            width = min(map(_least_cells, block.rsplit(end, 6)[1:-1] or [block.strip()]))
            # The margin is for titles and a header. The exact check follows the parse.
            limits.check_shape(max(lines - 1000, 0), width)
        yield block


def _least_cells(line: bytes) -> int:
    marks = next((n for n in map(line.count, (b"\t", b";", b"|", b",")) if n), 0)
    return marks + 1 if marks else len(line.split())
