"""A change in how often the categories of a text channel occur."""

from collections.abc import Sequence

import numpy as np

from ratiocpd._core.series import Share
from ratiocpd._detection.describe.finding import Finding


def share(values: np.ndarray, at: int, names: Sequence[str], column: int) -> Finding:
    """Of the category of this column whose share moved most."""
    own = [i for i, name in enumerate(names) if isinstance(name, Share) and name.column == column]
    before, after = (side[:, own].mean(axis=0).clip(0, 1) for side in (values[:at], values[at:]))
    effects = 2 * np.abs(np.arcsin(np.sqrt(after)) - np.arcsin(np.sqrt(before)))
    most = int(effects.argmax())
    numbers = float(before[most]), float(after[most]), float(effects[most])
    return Finding("level", str(names[own[most]]), *numbers, (0.001, 0.001))
