"""A step in the level, or a bend in the trend."""

from collections.abc import Iterator

from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.protocol import Evidence
from ratiocpd._evidence.steps import Levels


def level(series: Prepared) -> Iterator[Evidence]:
    owners = [(channel,) for channel in range(len(series.x))]
    yield Levels("level", series, series.x, series.errors, owners)
