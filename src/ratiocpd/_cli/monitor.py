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
        str,
        typer.Argument(
            metavar="[FILE]",
            help="A log that may still grow, any file that detect reads, or - for standard input.",
        ),
    ] = "-",
    false_alarm_every: Annotated[
        float | None,
        option("N", "The least mean number of rows between false alarms.  [default: 10000]"),
    ] = None,
    state: Annotated[
        Path | None, option("FILE", "Save to this file. Resume from it, and skip rows seen before.")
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
    by: o.By = None,
    overall: Annotated[
        bool | None,
        typer.Option(
            "--overall/--each",
            show_default=False,
            help="With --by, hold --false-alarm-every for all groups together, or for each.",
        ),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Stop at a bad line, instead of skipping it.")
    ] = False,
    date_order: o.DateOrder = None,
    time_format: o.TimeFormat = None,
    timezone: o.Timezone = None,
    silence: Annotated[
        str | None,
        option("N", "Raise an alarm after N rows, or a duration such as 10min, without a value."),
    ] = None,
    band: o.Band = None,
    sheet: o.Sheet = None,
    direction: o.Way = None,
    min_change: o.MinChange = None,
) -> None:
    """Watch a stream, and print a JSON line at each alarm.

    \b
      tail -n +1 -F boiler.csv | ratiocpd monitor
      ratiocpd monitor --state boiler.json < today.csv
      tail -n +1 -F sensors.jsonl | ratiocpd monitor --by sensor --state sensors.json
    """
    with reporting(quiet) as note:
        from ratiocpd._cli.watch import watch

        settings = {
            "false_alarm_every": false_alarm_every,
            "min_effect": min_effect,
            "period": period or None,
            "silence": silence,
            "band": band,
            "overall": overall,
            "direction": direction and direction.value,
            "min_change": min_change,
        }
        given = {name: value for name, value in settings.items() if value is not None}
        watch(file, o.reading(context.params), given, strict, state, note)
