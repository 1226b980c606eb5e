"""Rows as they arrive, for a monitor that cannot wait for the end."""

import re
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.cells import numbers
from ratiocpd._readers.containers import source
from ratiocpd._readers.layout.header import FIX_HEADER, Row
from ratiocpd._readers.layout.rows import HEAD
from ratiocpd._readers.options import Options, fix, shown
from ratiocpd._readers.series.sentinels import usual_codes
from ratiocpd._readers.stream.arrivals import arrivals
from ratiocpd._readers.stream.cells import (
    TRIAL_ROWS,
    DecimalMark,
    Key,
    Numbers,
    as_table,
    is_cut,
    rows_by,
)
from ratiocpd._readers.stream.documents import only_lines
from ratiocpd._readers.stream.plan import Plan
from ratiocpd._readers.stream.records import ACROSS, Delimited, Records, records_from
from ratiocpd._readers.stream.skips import BadLineError, NotLinesError, Skips
from ratiocpd._readers.stream.stacking import Stacking
from ratiocpd._readers.stream.times import Stamps

Lines = list[tuple[int, str]]  # each with its number


class Chunk(NamedTuple):
    """Good rows in their order. `times` is the text that came in, and `groups` the keys' text."""

    times: list[str] | None
    values: np.ndarray
    channels: tuple[str, ...]
    stamps: Stamps
    groups: list[Key]

    def at(self, rows: Any) -> "Chunk":
        times = self.times and [self.times[row] for row in rows]
        groups = [self.groups[row] for row in rows]
        return Chunk(times, self.values[rows], self.channels, self.stamps.at(rows), groups)


class Stream:
    """Reads delimited text or JSON lines. The attributes hold once the first chunk has come.

    Args:
        is_strict: Raise InputError at a bad line, after the rows before it. Otherwise skip it.
        channels, orders: The channels' names and the possible date orders before a restart.
    """

    records: Records
    plan: Plan

    def __init__(
        self,
        options: Options,
        is_strict: bool,
        note: Callable[[str], None],
        channels: Collection[str] = (),
        orders: Collection[str] = (),
    ) -> None:
        self._options, self._channels, self._orders = options, channels, orders
        self.skips, self.count = Skips(is_strict, note), 0
        self._above: list[str] = []
        self._trial: list[np.ndarray] = []
        self._last_cells: deque[str] = deque(maxlen=20)
        self._stacking: Stacking | None = None
        self._has_remarks = False

    def chunks(self, file: BinaryIO) -> Iterator[Chunk]:
        """Raises NotLinesError, before the first chunk, for what only `read` can take."""
        if self._options.time_in_header:
            raise NotLinesError.of(ACROSS)
        count = 0
        for texts, is_unended in only_lines(arrivals(source.binary(file), self._options.encoding)):
            lines, count = list(enumerate(texts, count + 1)), count + len(texts)
            if not self._stacking:
                lines = next((lines[i:] for i, line in enumerate(lines) if self._begin(*line)), [])
            while lines:
                done, rows, faults, late = self._split(lines, is_unended)
                if late:  # They begin at the last of these rows.
                    last = dict([rows.popitem()])
                    yield from self._read(rows, faults)
                    self.plan.channels = (self.plan.channels + late)[: limits.CHANNELS]
                    rows, faults = last, {}
                yield from self._read(rows, faults)
                lines = lines[done:]
        if self.skips.outnumber(self.count) and not (self._options.keys and self.count):
            # A table of settings above the data may have passed for them.
            is_early = 0 < self.count < TRIAL_ROWS and isinstance(self.records, Delimited)
            raise InputError(f"{self.skips.error()} {FIX_HEADER * is_early}".strip())
        if not self._stacking:
            raise InputError("The input has no row of numbers.")
        self._decimal.check(self.plan.channels)
        self.refuse_stacked()

    def refuse_stacked(self) -> None:
        if self._stacking:
            self._stacking.refuse()

    def _begin(self, number: int, line: str) -> bool:
        """Make the plan, if this is the first line of data."""
        try:
            records = records_from(line, number, self._above, self._options)
            if records and (row := records.cells(line, number)):
                plan = Plan(records.header, row, number, self._options, self._channels)
                self.records, self.plan = records, plan
                missing = (*self._options.missing, *usual_codes(self._above))
                options = replace(self._options, missing=missing)
                self._numbers = Numbers(options, plan.durations)
                mark = options.decimal or numbers.proven_mark(row)
                self._decimal = DecimalMark(mark, plan.header, records.delimiter)
                self._stacking = Stacking(plan, self.skips.note)
                if plan.times:
                    plan.times.prefer(self._orders)
                return True
        except BadLineError as error:
            self.skips.add(str(error))
            line = ""
        self._above.append(line)
        if len(self._above) > HEAD + self.skips.count or (
            sum(map(len, self._above)) > 4 * limits.LINE_BYTES
        ):
            advice = fix("delimiter", "the character between the cells")
            raise InputError(f"There is no row of numbers up to line {number}. {advice}")
        return False

    def _split(
        self, lines: Lines, is_unended: bool
    ) -> tuple[int, dict[int, Row], dict[int, str], list[int]]:
        """How many lines were taken, their rows and faults by line number, and any new channels.

        It stops where the plan may change, so that results do not depend on how input arrives.
        """
        plan, rows, faults = self.plan, dict[int, Row](), dict[int, str]()
        most = TRIAL_ROWS - self.count if self.count < TRIAL_ROWS else len(lines)
        for done, (number, line) in enumerate(lines):
            if len(rows) == most:
                return done, rows, faults, []
            try:
                row = self.records.cells(line, number)
            except BadLineError as error:
                faults[number] = str(error)
                continue
            if row is None:
                continue
            if self.records.remark and not self._has_remarks:
                self._has_remarks = True
                self.skips.note(
                    f"Leaving out remarks after the last column, such as "
                    f"{shown(self.records.remark)} at line {number}."
                )
            if is_unended and self._is_cut(line, row):
                faults[number] = f"The input ends in the middle of line {number}: {shown(line)}."
            else:
                rows[number] = row
                self._last_cells.append(row[-1])
                if late := plan.late_channels(row):
                    return done + 1, rows, faults, late
        return len(lines), rows, faults, []

    def _is_cut(self, line: str, row: Row) -> bool:
        is_used = len(row) - 1 in self.plan.channels + self.plan.time + self.plan.keys
        is_open = is_used and not line.rstrip().endswith(('"', "}", "]"))
        return is_open and is_cut(row[-1], self._last_cells, self.skips.is_strict)

    def _read(self, rows: dict[int, Row], faults: dict[int, str]) -> Iterator[Chunk]:
        """Yield the good rows, up to a fault that ends the stream."""
        chunk = self._parse(rows, faults) if rows else None
        lines, cells, good, failure = list(rows), list(rows.values()), list[int](), None
        try:
            if faults:
                places = {line: i for i, line in enumerate(lines)}
                for line in sorted(places.keys() | faults.keys()):
                    if line in faults:
                        is_confined = line in rows and bool(self.plan.keys)
                        self.skips.add(faults[line], is_confined)
                    else:
                        self.skips.end_run()
                        good.append(places[line])
            elif rows:
                self.skips.end_run()
                good = list(range(len(rows)))
        except InputError as error:
            failure = error
        if chunk and good and self._stacking:
            chunk = chunk.at(good) if faults else chunk
            self._stacking.add([cells[i] for i in good], chunk.stamps, chunk.groups)
            self._try_plan(chunk.values, lines[good[-1]])
            self.count += len(good)
            yield chunk
        if failure:
            raise failure

    def _parse(self, rows: dict[int, Row], faults: dict[int, str]) -> Chunk:
        """All the rows. Those that are bad are added to `faults`."""
        plan, lines = self.plan, list(rows)
        columns = list(zip_longest(*rows.values(), fillvalue=""))
        table = as_table(rows, plan.header)
        groups: list[Key] = [()] * len(lines)
        if plan.keys:
            groups = list(zip(*(columns[i] for i in plan.keys), strict=True))
        for i in plan.keys:
            for row in (row for row, cell in enumerate(columns[i]) if "\ufffd" in cell):
                advice = fix("encoding", "that of the stream")
                faults[lines[row]] = f"{table.cell(i, row)} is not whole text. {advice}"
        values = np.empty((len(lines), len(plan.channels)))
        self._decimal.infer(rows, plan.channels)
        mark, members = self._decimal.mark, rows_by(groups)
        for channel, i in enumerate(plan.channels):
            values[:, channel], wrong = self._numbers.read(table.columns[i], i, mark, members)
            for row in np.flatnonzero(wrong).tolist():
                # As in a file, a word is a missing value. With a digit in it, it may be a value.
                if self.skips.is_strict or re.search(r"[\d\ufffd]", columns[i][row]):
                    faults.setdefault(lines[row], str(numbers.not_a_number(table, i, row)))
        times, stamps = None, Stamps({}, np.full(len(lines), np.nan))
        if plan.times:
            parts = list(zip(*(columns[i] for i in plan.time), strict=True))
            times, (stamps, bad) = list(map(" ".join, parts)), plan.times.read(parts, lines)
            faults |= {lines[row]: fault for row, fault in bad.items()}
        names = plan.names
        return Chunk(times, values, tuple(names[i] for i in plan.channels), stamps, groups)

    def _try_plan(self, values: np.ndarray, line: int) -> None:
        if self.count < TRIAL_ROWS:
            self._trial += list(values)
            if len(self._trial) == TRIAL_ROWS:
                self.plan.refuse_counters(np.array(list(zip(*self._trial, strict=False))).T, line)
