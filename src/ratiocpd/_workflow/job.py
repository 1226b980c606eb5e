"""What surrounds every job: a log file, and errors that read as messages."""

import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

from ratiocpd._errors import InputError


@contextmanager
def logged(log_file: str, subject: str = "") -> Iterator[None]:
    gc.disable()  # see runner.py
    with Path(log_file).open("w", encoding="utf-8") as log, redirect_stderr(log):
        try:
            yield
        except InputError as error:
            message = f"Error in {subject}: {error}" if subject else f"Error: {error}"
            print(message, file=log)
            sys.exit(message)
        except Exception:
            traceback.print_exc()
            raise


def resume_collection(_done: float) -> None:
    """For a long job to call once its imports are over, so that garbage does not pile up."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()
