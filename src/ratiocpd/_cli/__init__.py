"""The command line. `commands` declares it, and imports the rest only when one runs."""

import atexit
import gc
import io
import sys

from ratiocpd._cli.commands import app


def main(args: list[str] | None = None) -> None:
    owns_process = args is None
    args = sys.argv[1:] if args is None else args
    if args[:1] == ["workflow"]:
        args = ["workflow", "--", *args[1:]]  # all that follows is Snakemake's, even another "--"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage. Searching them takes a fifth of a short run.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    app(args, prog_name="ratiocpd", obj=owns_process)
