"""What surrounds every job: a log file, and errors that read as messages."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

from ratiocpd._errors import InputError


@contextmanager
def logged(log_file: str, subject: str = "") -> Iterator[None]:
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
