"""The options of `ratiocpd monitor`."""

from pathlib import Path
from typing import Annotated

import typer

from ratiocpd._cli import options as o
from ratiocpd._cli.messages import reporting
from ratiocpd._cli.options import option


def monitor(
    context: typer.Context,
    file: Annotated[
        str, typer.Argument(metavar="[FILE]", help="Delimited text, or - for standard input.")
    ] = "-",
    false_alarm_every: Annotated[
        float | None,
        option("N", "The least mean number of rows between false alarms.  [default: 10000]"),
    ] = None,
    state: Annotated[
        Path | None, option("FILE", "Resume from this file if it exists, and save to it.")
    ] = None,
    columns: o.Columns = None,
    time: o.Time = None,
    quiet: o.Quiet = False,
    header: o.Header = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    missing: o.Missing = None,
    min_effect: Annotated[
        float | None, option("E", "Raise no alarm for smaller changes.  [default: 0]")
    ] = None,
    period: o.Periods = None,
) -> None:
    """Watch a stream, and print a JSON line at each alarm.

    \b
      tail -n +1 -F boiler.csv | ratiocpd monitor
      ratiocpd monitor --state boiler.json < today.csv
    """
    with reporting(quiet) as note:
        from ratiocpd._cli.watch import watch

        watch(file, o.reading(context.params), false_alarm_every, min_effect, period, state, note)
