"""A program that runs Calamine under a cap on memory and time. It imports none of the package.

Pickles go both ways. In come the workbook, then sheets' numbers. Out go the sheets' names, then for
each number some lists of rows and an empty one. A text in their place says what went wrong.
"""

import io
import pickle
import sys
from contextlib import suppress
from itertools import chain, islice, repeat
from typing import Any


def serve() -> None:
    sys.path[:], memory, seconds, content = pickle.load(sys.stdin.buffer)
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    for name, most in (("CORE", 0), ("CPU", seconds), ("AS", memory)):
        with suppress(ImportError, ValueError, OSError):  # Not every system can cap a process.
            import resource

            kind = getattr(resource, f"RLIMIT_{name}")
            lowest = min(cap for cap in (most, *resource.getrlimit(kind)) if cap >= 0)
            resource.setrlimit(kind, (lowest, lowest))
    book = load_workbook(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    send([(sheet.name, sheet.visible == SheetVisibleEnum.Visible) for sheet in sheets])
    while True:
        sheet = book.get_sheet_by_name(sheets[pickle.load(sys.stdin.buffer)].name)
        if sheet.end and sheet.end[0] >= 2**20 - 1:
            raise ValueError("the last row is in use")  # Calamine drops what lies beyond it.
        if sheet.start:
            # Calamine leaves out the empty columns on the left, but not the rows above.
            rows = ([*chain(repeat("", sheet.start[1]), row)] for row in sheet.iter_rows())
            while block := list(islice(rows, 1 + 50_000 // (sheet.start[1] + sheet.width))):
                send(block)
        send([])


def send(message: Any) -> None:
    sys.stdout.buffer.write(pickle.dumps(message))
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    try:
        serve()
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # Rust's panics are no `Exception`.
        send(str(error))
