"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"


class Direction(StrEnum):
    UP = "up"
    DOWN = "down"
    BOTH = "both"


class Noise(StrEnum):
    AUTO = "auto"
    INDEPENDENT = "independent"


def option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        show_default=False,
        help="CSV, TSV, JSON, JSON lines, .xlsx, .xls, .ods, Parquet, NumPy, IPAC, FITS, miniSEED "
        "or SAC, gzipped, in a zip or plain; - for standard input.",
    ),
]
Output = Annotated[Format, typer.Option("--format", "-f", help="How to print the result.")]
Plot = Annotated[Path | None, option("OUT", "Save a plot: .png, .svg, .pdf or zoomable .html.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print no notes, only errors.")]
Settings = Annotated[
    list[str] | None, option("KEY=VALUE", "A setting of the model. Repeatable.", "--set")
]
Seed = Annotated[int, option("N", "Seeds the model.")]
Jobs = Annotated[int, option("N", "Threads, or -1 for all cores.", "--n-jobs", "-j")]
Periods = Annotated[
    list[str] | None,
    option("P", "A season, in samples or as in 7D, or none. Repeatable.", "--period"),
]
Band = Annotated[
    tuple[float, float] | None,
    option("LOW HIGH", "Keep only these frequencies: in Hz, or without dates per unit of time."),
]
Way = Annotated[
    Direction | None, typer.Option("--direction", help="Count only rises, or only falls.")
]
MinChange = Annotated[
    str | None, option("SIZE", "Leave out smaller changes, as in 5% or in the data's units.")
]

Columns = Annotated[
    list[str] | None,
    option("C", "A channel, by name or by number from 1. Repeatable.", "--column", "-c"),
]
By = Annotated[
    list[str] | None,
    option("COLUMN", "The column that names each row's series, or none. Repeatable.", "--by"),
]
Time = Annotated[
    str | None,
    option("C", "The time column, none, or header if each row is a series.", "--time", "-t"),
]
Sheet = Annotated[str | None, option("S", "A sheet, or a table in a zip, JSON or .npz file.")]
Header = Annotated[str | None, option("LINE", "The line with the column names, or none.")]
Encoding = Annotated[str | None, option("NAME", "A text encoding such as cp1251.")]
Delimiter = Annotated[str | None, option("CHAR", "One character, tab, space or none.")]
Decimal = Annotated[str | None, option("MARK", "The decimal mark: . or ,")]
Missing = Annotated[list[str] | None, option("TEXT", "Also means a missing value. Repeatable.")]
DateOrder = Annotated[str | None, option("ORDER", "dmy, mdy or ymd.")]
TimeFormat = Annotated[str | None, option("PATTERN", "A strptime pattern such as %j/%Y.")]
Timezone = Annotated[str | None, option("ZONE", "Such as Europe/Berlin or +01:00.")]


def reading(parameters: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's parameters that were given and are keywords of `read`."""
    from ratiocpd import read

    keywords = read.__kwdefaults__ or {}
    given = {name: value for name, value in parameters.items() if value not in (None, (), [])}
    return {name: value for name, value in given.items() if name in keywords}
