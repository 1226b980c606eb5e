"""What a stream's columns mean, judged from its header and its first data row alone."""

from dataclasses import dataclass, field

import numpy as np

from ratiocpd._errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.cells import names, numbers
from ratiocpd._readers.layout import dialect
from ratiocpd._readers.layout.header import (
    FIX_HEADER,
    Shape,
    header_row,
    matched_names,
    uncommented,
)
from ratiocpd._readers.options import Options, find, fix, shown
from ratiocpd._readers.series.columns import kind_of
from ratiocpd._readers.table import Table
from ratiocpd._readers.time.timecolumn import has_constant_step

_WATCHED_ROWS = 30


@dataclass
class Plan:
    """How to read each further line. `time` and `channels` are column indices."""

    options: Options
    delimiter: str
    decimal: str | None
    header: list[str]
    header_line: str
    first_line: str
    first_number: int
    time: list[int] = field(default_factory=list)
    channels: list[int] = field(default_factory=list)
    seen: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def starting_at(cls, line: str, above: list[str], options: Options) -> "Plan | None":
        """The plan if `line`, which follows those `above`, is the first data row."""
        number = len(above) + 1
        if not line.strip() or dialect.is_comment(line) or number <= (options.header or 0):
            return None
        delimiter = dialect.sniff([*above, line], options, [line])
        row = ["NA"] if line == '""' else dialect.split(line, delimiter)
        missing = set(map(str.lower, options.missing))
        kinds = ["empty" if cell.lower() in missing else kind_of(cell) for cell in row]
        shape = Shape(len(row), [i for i, kind in enumerate(kinds) if kind != "text"])
        if "number" not in kinds and (kinds[0] == "text" or not shape.is_data(row)):
            return None
        rows = [[] if dialect.declared(text) else dialect.split(text, delimiter) for text in above]
        if options.header is None:
            at = header_row(rows, shape)
        else:
            at = options.header - 1 if options.header else None
        if at is not None and not any(rows[at]):
            raise InputError(f"There is no header at line {at + 1}. {FIX_HEADER}")
        if at is None and options.header is None and kinds[0] == "text" and not options.columns:
            raise InputError(
                f"Line {number}, {shown(line)}, may be a title, a header or data. {FIX_HEADER}"
            )

        limits.check_shape(0, len(row))
        table = Table([], [], np.array([number]), delimiter=delimiter)
        header = [] if at is None else uncommented(rows[at], len(row))
        header = matched_names(header, shape, row, table)
        header += [""] * (len(row) - len(header))
        while len(header) > 1 and not header[-1] and not any(row[len(header) - 1 :]):
            header.pop()
        table.header = header
        decimal = options.decimal or numbers.proven_mark(row)
        plan = cls(
            options, delimiter, decimal, header, "" if at is None else above[at], line, number
        )
        plan._assign(table.names, (kinds + ["empty"] * len(header))[: len(header)])
        return plan

    def _assign(self, labels: list[str], kinds: list[str]) -> None:
        options, header = self.options, self.header
        chosen = list(dict.fromkeys(find(name, labels, "columns") for name in options.columns))
        for i in chosen:
            if kinds[i] == "text":
                raise InputError(
                    f"The column {shown(labels[i])} holds text at line {self.first_number}, and a "
                    "monitor takes only numbers. Write it as 0 and 1, or use ratiocpd detect. "
                    + fix("missing", "that text if it marks a missing value")
                )
        numeric = [i for i, kind in enumerate(kinds) if kind in ("number", "empty")]
        if options.time is None:
            times = [i for i, kind in enumerate(kinds) if kind in ("date", "clock")]
            named = [i for i, name in enumerate(header) if names.is_time(name) and i not in chosen]
            self.time = (times or [i for i in named if numeric != [i]])[:1]
        elif not options.no_time:
            self.time = [find(options.time, labels, "time")]
        if self.time and kinds[self.time[0] : self.time[0] + 2] == ["date", "clock"]:
            self.time.append(self.time[0] + 1)

        extras = names.beside_light_curve(header)
        rest = [i for i in numeric if i not in self.time]
        signals = [i for i in rest if not (i in extras or names.is_identifier(header[i]))]
        self.channels = chosen or signals or rest
        if not self.channels:
            raise InputError(f"Line {self.first_number} has no number beside its time.")
        limits.check(len(self.channels), limits.CHANNELS, "channels", fix("columns", "fewer"))

    @property
    def is_watching(self) -> bool:
        """Whether the channels are a guess that the rows have yet to bear out."""
        guessed = not self.options.columns and len(self.channels) > 1
        return guessed and len(self.seen) < _WATCHED_ROWS

    def watch(self, values: np.ndarray, table: Table) -> None:
        """Stop if a supposed channel turns out to be a time, a row number or empty."""
        if not self.is_watching:
            return
        self.seen.extend(values)
        if self.is_watching:
            return
        for i, column in zip(self.channels, np.transpose(self.seen), strict=True):
            name, place = shown(table.names[i]), table.place(-1)
            advice = fix("columns", "the channels to use")
            if np.isnan(column).all():
                raise InputError(f"The column {name} is empty up to {place}. {advice}")
            untimed = not self.time and not self.options.no_time
            leads = untimed and i == 0 and not self.header[i] and (np.diff(column) > 0).all()
            if leads or (has_constant_step(column) and not self.options.no_time):
                advice = fix("time", f'{i + 1}, or "none"') if untimed else advice
                raise InputError(
                    f"The column {name} rises like a time or a row number up to {place}. {advice}"
                )
