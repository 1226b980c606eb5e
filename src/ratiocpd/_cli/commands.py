"""The commands. Each takes the options of the library function behind it."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

import ratiocpd
from ratiocpd._cli import options as o
from ratiocpd._cli.help import Sectioned
from ratiocpd._cli.messages import CHANGED, announce_compiling, reporting
from ratiocpd._cli.monitor import monitor
from ratiocpd._cli.options import option
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries

_SOME_FAILED = 4  # the exit code when some groups have a result and others have none

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print("ratiocpd", ratiocpd.__version__)
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find where a time series changes. Start with:

    \b
      ratiocpd detect data.csv --plot changes.html

    Results go to standard output and notes to standard error. The exit code is 0 on success, 1 if
    an input or a value cannot be used, and 2 for a mistyped command.
    """


@app.command(cls=Sectioned)
def detect(
    context: typer.Context,
    file: o.File,
    columns: o.Columns = None,
    time: o.Time = None,
    output: o.Output = o.Format.TABLE,
    plot: o.Plot = None,
    false_alarm: Annotated[
        float, option("P", "The chance of reporting a change in a series that has none.")
    ] = 0.05,
    window: Annotated[
        int | None, option("N", "Compare at most N samples on either side of a change.")
    ] = None,
    min_size: Annotated[
        int | None, option("N", "The shortest segment, in samples. Shorter events are left out.")
    ] = None,
    n_changes: Annotated[
        int | None, option("N", "Report the N strongest changes, whatever their p-values.")
    ] = None,
    model: Annotated[
        str | None, option("M", "Look only near the peaks of this model's score.", "--model", "-m")
    ] = None,
    settings: o.Settings = None,
    seed: o.Seed = 0,
    n_jobs: Annotated[
        int | None,
        option(
            "N", "Cores to use, or -1 for all.  [default: 1, or all with --by]", "--n-jobs", "-j"
        ),
    ] = None,
    fail_on_change: Annotated[
        bool, typer.Option("--fail-on-change", help="Exit with 3 if there is a change.")
    ] = False,
    quiet: o.Quiet = False,
    sheet: o.Sheet = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    missing: o.Missing = None,
    date_order: o.DateOrder = None,
    time_format: o.TimeFormat = None,
    timezone: o.Timezone = None,
    period: o.Periods = None,
    min_effect: Annotated[
        float, option("E", "Leave out smaller changes. A step of one noise deviation is 1.")
    ] = 0,
    by: o.By = None,
    overall: Annotated[
        bool,
        typer.Option("--overall", help="With --by, hold --false-alarm for all groups together."),
    ] = False,
    noise: Annotated[
        o.Noise,
        typer.Option(help="Learn the noise, or assume flat levels in independent noise."),
    ] = o.Noise.AUTO,
    events: Annotated[
        bool, typer.Option("--events", help="List each departure and its return as one event.")
    ] = False,
    band: o.Band = None,
    direction: o.Way = None,
    min_change: o.MinChange = None,
    since: Annotated[
        str | None, option("WHEN", "Leave out changes before this time, position or label.")
    ] = None,
    label: Annotated[
        str | None, option("COLUMN", "Name each change by this column, such as a commit.")
    ] = None,
    accept: Annotated[
        Path | None, option("FILE", "Leave out the known changes that this file lists.")
    ] = None,
    newest: Annotated[
        bool, typer.Option("--newest", help="Also report a last row or two far out of line.")
    ] = False,
    skip_short: Annotated[
        bool, typer.Option("--skip-short", help="Let a series that is too short pass with a note.")
    ] = False,
    given: Annotated[
        list[str] | None, option("COLUMN", "Find only what this does not explain. Repeatable.")
    ] = None,
    total: Annotated[
        str | None, option("COLUMN", "The other channels count successes out of this.")
    ] = None,
    angle: Annotated[
        list[str] | None, option("COLUMN", "This holds degrees that wrap. Repeatable.")
    ] = None,
    explain: Annotated[
        list[str] | None,
        option("WHEN", "Instead, weigh a change at this time, position or label. Repeatable."),
    ] = None,
) -> None:
    """List the changes in a file.

    Finds changes of level, slope, variance, correlation, frequency and shape. Most files need no
    option. A position is the first row of the new segment, counting data rows from 0.

    \b
      ratiocpd detect boiler.csv --plot boiler.html
      ratiocpd detect boiler.xlsx -c Temp -c Pressure --format json
      ratiocpd detect sensors.csv --by sensor --overall

    With --by, each group is a series of its own, and positions count its rows. The exit code is 4
    if some groups could not be searched.
    """
    with reporting(quiet) as note:
        from ratiocpd._cli import groups, inputs, results

        inputs.check_plot(plot, file)
        options: dict[str, Any] = {
            "false_alarm": false_alarm,
            "window": window,
            "min_size": min_size,
            "n_changes": n_changes,
            "model": inputs.build_model(model, settings),
            "seed": seed,
            "period": period or None,
            "min_effect": min_effect,
            "noise": noise.value,
            "band": band,
            "direction": direction and direction.value,
            "min_change": min_change,
            "since": since,
            "accept": accept,
            "newest": newest,
            "given": given,
            "total": total,
            "angle": angle,
            "skip_short": skip_short,
        } | ({} if n_jobs is None else {"n_jobs": n_jobs})
        keep = [*(given or ()), *(angle or ()), *filter(None, [total])]
        reading = o.reading(context.params | {"keep": keep})
        source = inputs.read_file(file, reading, note, bool(context.obj and not model))
        if isinstance(source, Groups):
            options.setdefault("n_jobs", -1)
            found = ratiocpd.detect_groups(source, overall=overall, **options)
            shown = groups.explained(found, explain) if explain else found
            groups.report_changes(shown, file, output, plot, note, events)
            has_changed, has_failures = any(found.values()), bool(found.errors)
        else:
            changes = ratiocpd.detect(source, **options)
            explained = results.explained(changes, explain) if explain else changes
            results.report_changes(explained, file, output, plot, note, events)
            has_changed, has_failures = bool(changes), False
    if fail_on_change and has_changed:
        raise typer.Exit(CHANGED)
    if has_failures:
        raise typer.Exit(_SOME_FAILED)


@app.command(cls=Sectioned)
def score(
    context: typer.Context,
    file: o.File,
    model: Annotated[
        str,
        option(
            "M",
            "rulsif, rulsif-fine, gbdt-rulsif, nn-rulsif, nn, gbdt, scan, a classifier such as "
            "sklearn.svm.SVC, or your own as FILE.py:CLASS.",
            "--model",
            "-m",
        ),
    ] = "gbdt",
    settings: o.Settings = None,
    columns: o.Columns = None,
    time: o.Time = None,
    output: o.Output = o.Format.TABLE,
    plot: o.Plot = None,
    window: Annotated[
        int | None,
        option("N", "Lag vectors in each of the two windows.  [default: 500, or less to fit]"),
    ] = None,
    lags: Annotated[int, option("N", "Samples in a lag vector.")] = 10,
    step: Annotated[int, option("N", "Samples from one score to the next.")] = 10,
    repeats: Annotated[int, option("N", "Random splits averaged into each score.")] = 1,
    seed: o.Seed = 0,
    n_jobs: o.Jobs = 1,
    quiet: o.Quiet = False,
    sheet: o.Sheet = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    missing: o.Missing = None,
    date_order: o.DateOrder = None,
    time_format: o.TimeFormat = None,
    timezone: o.Timezone = None,
    by: o.By = None,
    metric: Annotated[
        str | None, option("M", "A classifier's score: kl, pearson, roc-auc or accuracy.")
    ] = None,
    band: o.Band = None,
) -> None:
    """Score each window against the one before it.

    Each score stands at the newest row that it uses, so a change raises the scores over the two
    windows after it.

    \b
      ratiocpd score boiler.csv --model scan --window 100 --plot scores.png
    """
    with reporting(quiet) as note:
        from ratiocpd._cli import groups, inputs, results

        inputs.check_plot(plot, file)
        scorer = inputs.build_model(model, settings, metric)
        source = inputs.read_file(file, o.reading(context.params), note)

        def scores_of(series: TimeSeries) -> Any:
            untimed = inputs.by_position(inputs.in_band(series, band))
            with redirect_stdout(sys.stderr):  # a model of the user's may print
                return ratiocpd.score(untimed, scorer, window, lags, step, repeats, seed, n_jobs)

        if not isinstance(source, Groups):
            results.report_scores(source, scores_of(source), model, file, output, plot, note)
        elif plot:
            raise InputError(
                "A plot of scores shows one series. Leave out --plot, or plot the groups with "
                "ratiocpd detect."
            )
        elif groups.report_scores(source, scores_of, model, file, output, note):
            raise typer.Exit(_SOME_FAILED)


app.command(cls=Sectioned)(monitor)


@app.command("compile")
def compile_ahead() -> None:
    """Compile the code of detect now, as in the build of an image."""
    with reporting() as note:
        from ratiocpd._cli.first_run import compile_all

        announce_compiling(note)
        compile_all()


@app.command()
def workflow(arguments: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    """Run the Snakemake workflow, with Snakemake's arguments."""
    with reporting():
        from ratiocpd._workflow.launch import launch

        code = launch(arguments or [])
    raise typer.Exit(code)
