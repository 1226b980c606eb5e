"""How far a monitor has got. With the history, this is all that it needs to go on."""

from dataclasses import dataclass
from typing import Any, Self

from ratiocpd._detection.stream.history import History

STRIDE = 4  # samples from one look to the next


@dataclass
class Doubt:
    """A change at the sample `at`, which is told only if it still shows at the sample `due`."""

    at: int
    due: int
    effect: float
    seen: dict[str, list[int]]


@dataclass
class Progress:
    """All numbers but `doubted` count samples."""

    start: int = 0  # of the current segment
    looked: int = 0
    fitted: int = 0  # when the background was last fitted
    span: int = 6144  # how many it is fitted to
    doubted: float = -99.0  # the evidence of the last lead that the full tests did not confirm
    doubted_at: int = 0
    weekend: Doubt | None = None

    @classmethod
    def of(cls, saved: dict[str, Any], history: History) -> Self:
        """From what was saved, or ValueError. Format 1 has only the start."""
        looked = history.samples - history.samples % STRIDE
        fields: dict[str, Any] = {"looked": looked, **saved}
        state = cls(**fields)
        if state.weekend is not None:
            state.weekend = Doubt(**saved["weekend"])
        counts = state.start, state.looked, state.fitted, state.span, state.doubted_at
        if not (
            all(isinstance(count, int) and count >= 0 for count in counts)
            and max(state.start, state.fitted) <= history.samples
            and state.looked == looked
            and (not state.fitted or history.oldest + 2 < state.fitted)
            and history.oldest >= 0
        ):
            raise ValueError("its counters are damaged")
        return state
