"""From the bytes of a stream to its lines, as they arrive."""

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.containers import source
from ratiocpd._readers.containers.text import whole_lines
from ratiocpd._readers.stream.skips import NotLinesError

HOLE = "\x01"  # Stands for a run of zero bytes, which a crash leaves in place of lost text.
Batch = tuple[list[str], bool]


def arrivals(file: Any, encoding: str | None) -> Iterator[Batch]:
    """Yield lines, and whether they are the one at the end of the input that has no newline."""
    # `read` would wait for a full block. `read1` returns whatever is there.
    take = getattr(file, "read1", file.read)
    blocks: Iterator[bytes] = iter(lambda: take(limits.LINE_BYTES), b"")
    head = next(blocks, b"")
    while len(head) < 4 and b"\n" not in head and (more := next(blocks, b"")):
        head += more
    if head.startswith(source.GZIP):
        blocks = _unzipped(chain([head], blocks))
        head = next(blocks, b"")
    start = re.sub(rb"\0{4,}", b"\n", head[:4096])
    kind = ""
    with suppress(InputError):  # Zero bytes may be holes in text.
        kind = source.format_of(head[:4096])
    if (kind := kind or source.format_of(start)) not in ("text", "json"):
        raise NotLinesError.of("a binary or packed file")
    encoding = encoding or source.marked_encoding(start) or "utf-8"
    is_wide, is_over = b"\0" in "a".encode(encoding), False

    def marked() -> Iterator[bytes]:
        nonlocal is_over
        unended = 0 if kind == "json" else -1  # the bytes of a first line of JSON, so far
        for block in chain([head], blocks):
            if unended >= 0:
                unended = -1 if b"\n" in block or b"\r" in block else unended + len(block)
            if unended > limits.LINE_BYTES:
                raise NotLinesError.of("one JSON document")
            yield block if is_wide else re.sub(rb"\0+", HOLE.encode(), block)
        is_over = True

    # What is to come cannot be seen. A garbled byte in a number still fails as a number.
    for text in whole_lines(marked(), encoding, errors="replace"):
        lines = text[:-1].split("\n")
        yield [line.lstrip(HOLE) for line in lines] if HOLE in text else lines, is_over


def _unzipped(blocks: Iterator[bytes]) -> Iterator[bytes]:
    unpack = zlib.decompressobj(wbits=31)
    for block in blocks:
        while block:
            if unpack.eof:
                unpack = zlib.decompressobj(wbits=31)
            try:
                data = unpack.decompress(block, limits.LINE_BYTES)
            except zlib.error as error:
                raise InputError(f"The input is damaged ({error}).") from None
            block = unpack.unconsumed_tail or unpack.unused_data
            if data:
                yield data
    if rest := unpack.flush():
        yield rest
    if not unpack.eof:
        raise InputError("The input is cut short.")
