"""How far a monitor has got. With the history, this is all that it needs to go on."""

from dataclasses import dataclass
from typing import Any, Self

from ratiocpd._detection.stream.history import History

_SPAN = 6144
STRIDE = 4  # samples from one look to the next


@dataclass
class Sighting:
    """A change at the sample `at`, told when there are `now` samples, and its description."""

    now: int
    at: int
    channels: list[int]
    seen: dict[str, list[int]]
    kind: str
    text: str
    before: float
    after: float
    effect: float


@dataclass
class Progress:
    """The whole numbers count samples."""

    start: int = 0  # of the current segment
    looked: int = 0
    fitted: int = 0  # when the background was last fitted
    span: int = _SPAN  # how many it is fitted to
    doubted: float = -99.0  # the evidence of the last lead that the full tests did not confirm
    doubted_until: int = 0  # only a stronger lead is tested before this sample
    held: Sighting | None = None  # the last change that might have been a weekend

    @classmethod
    def of(cls, saved: dict[str, Any], history: History) -> Self:
        """From what was saved, or ValueError. Format 1 has only the start."""
        looked = history.samples - history.samples % STRIDE
        fields: dict[str, Any] = {"looked": looked, **saved}
        state = cls(**fields)
        counts, channels = [state.start, state.fitted], []
        state.doubted, state.span = float(state.doubted), int(state.span)
        if state.held is not None:
            held = state.held = Sighting(**saved["held"])
            held.before, held.after, held.effect = map(
                float, (held.before, held.after, held.effect)
            )
            counts += [held.at, min(held.now, history.samples)]
            channels = [*held.channels, *(c for some in dict(held.seen).values() for c in some)]
        if not (
            all(isinstance(count, int) and 0 <= count <= history.samples for count in counts)
            and set(channels) <= set(range(history.values.shape[1]))
            and state.looked == looked
            and state.span >= _SPAN
            and 0 <= int(state.doubted_until) <= history.samples + _SPAN
            and (not state.fitted or history.oldest + 2 < state.fitted)
            and history.oldest >= 0
        ):
            raise ValueError("its counters are damaged")
        return state
