"""Calling the command line in this process."""

from typer.testing import CliRunner

from ratiocpd._cli.commands import app


def invoke(arguments, **options):
    runner = CliRunner()
    runner.mix_stderr = False  # Click before 8.2 would add the notes to standard output
    return runner.invoke(app, arguments, catch_exceptions=False, **options)
