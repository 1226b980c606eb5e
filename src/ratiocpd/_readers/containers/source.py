"""From a path or a stream to a seekable, unpacked file of a known format and a bounded size."""

import bz2
import gzip
import io
import lzma
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.containers import archive
from ratiocpd._readers.containers.signatures import format_of, marked_encoding

__all__ = ["GZIP", "Source", "binary", "blocks", "format_of", "marked_encoding", "opened"]

GZIP = b"\x1f\x8b"
_DECOMPRESSORS: dict[str, Callable[[Any], Any]] = {
    "gzip": lambda file: gzip.GzipFile(fileobj=file, mode="rb"),
    "bzip2": bz2.BZ2File,
    "xz": lzma.LZMAFile,
    "zstd": lambda file: pa.CompressedInputStream(_Borrowed(file), "zstd"),
}


@dataclass
class Source:
    """Unpacked content.

    Attributes:
        kind: A format from `format_of` or `archive.format_of`.
        sheet: What is left of the option, after it has picked an archive's member.
        member: What a further choice of `sheet` must begin with, to pick that member again.
    """

    content: IO[bytes]
    kind: str
    sheet: str | int | None
    member: str = ""
    notes: list[str] = field(default_factory=list)


@contextmanager
def opened(file: Any, sheet: str | int | None = None) -> Iterator[Source]:
    with ExitStack() as stack:
        if isinstance(file, str | os.PathLike):
            file = stack.enter_context(Path(file).expanduser().open("rb"))
        file = binary(file)
        rewinds = file.seekable() and file.tell() == 0
        found = Source(*(_checked(file) if rewinds else _spooled(file, stack)), sheet)
        layers = 0
        while stream := _inside(found, stack):
            layers += 1
            limits.check(layers, limits.PACKINGS, "nested archives", "Unpack it first.")
            found.content, found.kind = _spooled(stream, stack)
        yield found


def binary(file: Any) -> Any:
    """The bytes behind a file object, so that `sys.stdin` and `StringIO` serve as well."""
    if isinstance(file, io.StringIO):
        return io.BytesIO(file.read().encode())
    if not hasattr(file, "read"):
        raise InputError(f"file must be a path or a file object, not a {type(file).__name__}.")
    return getattr(file, "buffer", file)


def blocks(file: Any) -> Iterator[bytes]:
    return iter(lambda: file.read(limits.LINE_BYTES), b"")


class _Borrowed(io.RawIOBase):
    """A view of a file for Arrow, which closes what it is given."""

    def __init__(self, file: Any) -> None:
        self.file = file

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        return self.file.read(size)


def _inside(found: Source, stack: ExitStack) -> Any:
    """A stream of what the content has packed, or None if it is the table itself."""
    if found.kind != "zip":
        return found.kind in _DECOMPRESSORS and _DECOMPRESSORS[found.kind](found.content)
    members = stack.enter_context(archive.opened(found.content))
    found.kind = archive.format_of(members)
    found.content.seek(0)
    if found.kind != "zip":
        return None
    choice = archive.choose(members, found.sheet)
    found.sheet = choice.sheet
    found.member += choice.prefix
    found.notes += choice.notes
    limits.check(choice.member.file_size, limits.FILE_BYTES, "bytes")
    return stack.enter_context(members.open(choice.member))


def _checked(file: Any) -> tuple[Any, str]:
    kind = format_of(file.read(4096))
    _check_size(kind, file.seek(0, os.SEEK_END))
    file.seek(0)
    if kind in ("text", "json"):
        for _ in _bounded(blocks(file), kind):
            pass
        file.seek(0)
    return file, kind


def _spooled(stream: Any, stack: ExitStack) -> tuple[Any, str]:
    """Copy to a temporary file, so that input past a limit is refused before it takes memory."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(2**24))  # noqa: SIM115
    first = stream.read(limits.LINE_BYTES)
    kind = format_of(first[:4096])
    for block in _bounded(chain([first], blocks(stream)), kind):
        try:
            copy.write(block)
        except OSError as error:
            raise InputError(
                f"Cannot hold the input in a temporary file ({error.strerror}). "
                "Set TMPDIR to a writable folder with room for it."
            ) from None
    copy.seek(0)
    return copy, kind


def _check_size(kind: str, size: int) -> None:
    most = {
        "fits": limits.INSTRUMENT_BYTES,
        "seismic": limits.INSTRUMENT_BYTES,
        "xls": limits.WORKBOOK_BYTES,
        "json": limits.JSON_BYTES,
    }
    limits.check(size, most.get(kind, limits.FILE_BYTES), "bytes")


def _bounded(content: Iterable[bytes], kind: str) -> Iterator[bytes]:
    """Pass blocks on until their bytes, their lines or their values are past a limit."""
    size = lines = unfinished = values = 0
    for block in content:
        size += len(block)
        _check_size(kind, size)
        if kind == "json":
            values += sum(map(block.count, (b",", b"[", b"{")))
            limits.check(values, limits.JSON_VALUES, "values in JSON", "Export it as CSV.")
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
