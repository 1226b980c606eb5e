"""The command line. `commands` declares it, and imports the rest only when one runs."""

import io
import sys

from ratiocpd._cli.commands import app


def main(args: list[str] | None = None) -> None:
    args = sys.argv[1:] if args is None else args
    if args[:1] == ["workflow"]:
        args = ["workflow", "--", *args[1:]]  # all that follows is Snakemake's, even another "--"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(args, prog_name="ratiocpd")
