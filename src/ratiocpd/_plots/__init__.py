"""Pictures of a result. `chart` decides what is shown, and `figure` or `page` draws it."""

from pathlib import Path
from typing import TYPE_CHECKING

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, write_text

if TYPE_CHECKING:
    from ratiocpd._plots.chart import Chart, Charts

_FORMATS = ("png", "svg", "pdf", "html")


def plot_format(path: StrPath) -> str:
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in _FORMATS:
        raise InputError(
            f"Cannot save a plot as {path}. End its name in .png, .svg, .pdf or .html."
        )
    return extension


def save_chart(chart: "Chart | Charts", path: StrPath) -> None:
    try:
        if (extension := plot_format(path)) == "html":
            from ratiocpd._plots.page import page

            write_text(path, page(chart))
        else:
            from ratiocpd._plots.figure import save_figure

            save_figure(chart, path, extension)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
