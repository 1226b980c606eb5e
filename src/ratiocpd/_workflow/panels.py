"""A grid of panels with one legend, in which a name has the same style everywhere."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ratiocpd._core.files import atomic

_DASHES = "-", "--", ":", "-."


class Panels:
    def __init__(self, count: int, most_columns: int = 4) -> None:
        self._columns = min(count, most_columns)
        self._rows = -(-count // self._columns)
        self._figure = Figure(layout="constrained")
        self._lines: dict[str, Line2D] = {}

    def add(self, title: str, xlabel: str, ylabel: str) -> Axes:
        panel = self._figure.add_subplot(self._rows, self._columns, len(self._figure.axes) + 1)
        panel.set_title(title, fontsize="large" if len(title) < 24 else "medium")
        panel.set_xlabel(xlabel, parse_math=False)
        panel.set_ylabel(ylabel)
        return panel

    def line(self, panel: Axes, name: str, x: Any, y: Any, **style: Any) -> str:
        """Returns its colour."""
        number = [*self._lines, name].index(name)
        color, dashes = f"C{number % 10}", _DASHES[number // 10 % len(_DASHES)]
        (self._lines[name],) = panel.plot(x, y, color=color, ls=dashes, linewidth=1.2, **style)
        return color

    def save(self, target: str) -> None:
        names = [name.replace("$", r"\$") for name in self._lines]
        height = max(3 * self._rows, 0.3 + 0.22 * len(names))
        width = 3.2 * self._columns + 0.8 + 0.08 * max(map(len, names), default=0)
        self._figure.set_size_inches(width, height)
        if names:
            lines = self._lines.values()
            self._figure.legend(lines, names, loc="outside right center", frameon=False)
        save(self._figure, target)


def save(figure: Figure, target: str) -> None:
    with atomic(target) as scratch:
        figure.savefig(scratch, dpi=130)
