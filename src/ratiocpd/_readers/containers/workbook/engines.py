"""The two libraries that parse workbooks, behind one type."""

import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits


class Sheet(NamedTuple):
    title: str
    visible: bool
    rows: Callable[[], Iterator[Sequence[Any]]]


@contextmanager
def openpyxl_sheets(file: IO[bytes]) -> Iterator[list[Sheet]]:
    """For ordinary .xlsx, in which Calamine would lose error cells and dates before 1900."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # Many programs state a wrong size.
        return sheet.iter_rows(values_only=True)

    with (
        warnings.catch_warnings(action="ignore"),
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        yield [
            Sheet(s.title, s.sheet_state == "visible", partial(rows, s)) for s in book.worksheets
        ]


@contextmanager
def calamine_sheets(content: bytes, unpacked: int) -> Iterator[list[Sheet]]:
    """Calamine allocates a sheet's whole range and aborts if that fails, so it runs apart."""
    memory = limits.WORKBOOK_MEMORY + 16 * unpacked
    command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("child.py"))]
    pipe = subprocess.PIPE
    child: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)

    def answer(question: Any = None) -> list[Any]:
        try:
            if question is not None:
                pickle.dump(question, child.stdin)
                child.stdin.flush()
            reply = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise InputError(
                f"The workbook is past the limit of {memory >> 20:,} MiB of memory for its size. "
                "Delete stray cells far from the table, or save the sheet as CSV."
            ) from None
        if isinstance(reply, str):
            raise InputError(
                f"The workbook is damaged, or past the limit on a sheet's size ({reply}). "
                "Save the sheet as CSV."
            )
        return reply

    def rows(number: int) -> Iterator[Sequence[Any]]:
        block = answer(number)
        while block:
            yield from block
            block = answer()

    try:
        names = answer((sys.path, memory, 20 + unpacked // 2**19, content))
        yield [Sheet(name, visible, partial(rows, i)) for i, (name, visible) in enumerate(names)]
    finally:
        child.kill()
        with suppress(OSError), child:  # which closes its pipes and waits for it
            pass
