import numpy as np

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._core.text import printable
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.own.labelled import labelled_series
from ratiocpd._workflow.program import Json, run
from ratiocpd._workflow.store import save_series


def main(file: Json, output: str) -> None:
    """Read one of the user's files with its known changes.

    A file that cannot be read stops nothing: it gets no rows, and a note that says why.
    """
    try:
        series = labelled_series(OwnFile(**file))
    except InputError as error:
        series = TimeSeries(np.empty((0, 1)), ("",), np.empty(0), notes=(printable(error),))
    save_series(series, output)


if __name__ == "__main__":
    run(main)
