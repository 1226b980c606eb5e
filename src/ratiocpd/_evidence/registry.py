"""The kinds of change that are tested one split at a time, on what the levels leave."""

from collections.abc import Callable, Iterator, Sequence

from ratiocpd._background.prepared import Prepared
from ratiocpd._core.threads import each
from ratiocpd._evidence.kinds.dynamics import dynamics
from ratiocpd._evidence.kinds.regime import LONGEST, regime
from ratiocpd._evidence.kinds.relation import relation
from ratiocpd._evidence.kinds.season import season
from ratiocpd._evidence.kinds.shape import shape
from ratiocpd._evidence.kinds.spread import spread
from ratiocpd._evidence.kinds.surge import surge
from ratiocpd._evidence.protocol import Evidence

Kind = Callable[[Prepared], Iterator[Evidence]]
# The plainest come first, as they name a change that several kinds show.
KINDS: Sequence[Kind] = (spread, surge, dynamics, relation, season, regime, shape)
_NEED_THE_WHOLE = (regime, shape)
# A step is part of what these fit, and one that was taken out of a single channel misleads them.
_NEED_THE_STEPS = (relation, regime)


def needs_steps(length: int, channels: int) -> bool:
    """Whether any of those kinds looks at a series of this shape."""
    return channels > 1 or length <= LONGEST


def tests_of(
    series: Prepared,
    with_steps: Prepared,
    whole: bool = True,
    kinds: Sequence[Kind] = KINDS,
) -> list[Evidence]:
    """Unless `whole`, without the kinds that compare distant parts of the series."""

    def tests(kind: Kind) -> list[Evidence]:
        return list(kind(with_steps if kind in _NEED_THE_STEPS else series))

    tried = (kind for kind in kinds if whole or kind not in _NEED_THE_WHOLE)
    return [test for some in each(tests, tried) for test in some]
