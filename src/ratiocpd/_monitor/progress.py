"""How far a watch has got. With the history, this is all that it needs to go on."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from ratiocpd._monitor.history import History

_SPAN = 6144


@dataclass
class Detection:
    """A change at the sample `at`, reported when there are `now` samples, and its description.

    `levels` has the level before and after it in each of its channels, if it is a step.
    """

    now: int
    at: int
    channels: list[int]
    seen: dict[str, list[int]]
    kind: str
    text: str
    before: float
    after: float
    effect: float
    levels: list[tuple[float, float]] = field(default_factory=list)


class Boundary(NamedTuple):
    """A change of this kind at the sample `at`, which was found when there were `now` samples."""

    at: int
    now: int
    kind: str

    @property
    def start(self) -> int:
        """The first few samples after it may belong before it, and would raise it again."""
        return self.at + (self.now - self.at) // 4


class Threshold(NamedTuple):
    """The evidence that a candidate of this kind and about this width needs, up to a sample."""

    kind: str
    width: int
    evidence: float
    until: int


@dataclass
class Progress:
    """The whole numbers count samples. The names of the fields are keys of the stored state."""

    looked: int = 0
    fitted: int = 0  # when the background was last fitted
    span: int = _SPAN  # how many it is fitted to
    calibrated: int = 0  # when the features were last fitted
    calm: int = 0  # up to which their noise was measured then
    changes: list[Boundary] = field(default_factory=list)
    bars: list[Threshold] = field(default_factory=list)  # raised by recent candidates
    held: Detection | None = None  # the last change that might have been a weekend

    @property
    def start(self) -> int:
        """Of the current segment."""
        return self.changes[-1].start if self.changes else 0

    @classmethod
    def of(cls, saved: dict[str, Any], history: History) -> Self:
        """From what was saved, or ValueError."""
        state = cls(**(_upgraded(saved, history) if "start" in saved else saved))
        state.changes = [Boundary(at, now, str(kind)) for at, now, kind in state.changes]
        state.bars = [Threshold(str(k), int(w), float(e), int(u)) for k, w, e, u in state.bars]
        counts, channels = [state.looked, state.fitted, state.calibrated, state.calm], []
        counts += [count for change in state.changes for count in change[:2]]
        if state.held is not None:
            held = state.held = Detection(**saved["held"])
            held.before, held.after, held.effect = map(
                float, (held.before, held.after, held.effect)
            )
            held.levels = [(float(before), float(after)) for before, after in held.levels]
            counts += [held.at, min(held.now, history.samples)]
            channels = [*held.channels, *(c for some in dict(held.seen).values() for c in some)]
        if not (
            all(isinstance(count, int) and 0 <= count <= history.samples for count in counts)
            and set(channels) <= set(range(history.rows.values.shape[1]))
            and 0 <= history.oldest <= state.looked
            and state.fitted <= state.calibrated <= state.looked
            and state.changes == sorted(state.changes)
            and isinstance(state.span, int)
            and state.span >= _SPAN
            and (not state.fitted or history.oldest + 2 < state.fitted)
        ):
            raise ValueError("its counters are damaged")
        return state


def _upgraded(saved: dict[str, Any], history: History) -> dict[str, Any]:
    """Formats 1 to 3 know only where the current segment starts, and format 1 nothing else."""
    kept = {key: saved[key] for key in ("fitted", "span", "held") if key in saved}
    looked, start = saved.get("looked", history.samples), saved["start"]
    changes = [(start, start, "level")] if start else []
    return kept | {"looked": looked, "calibrated": looked, "calm": looked, "changes": changes}
