"""Change-point detection in time series by density-ratio estimation.

The public interface is the names in `__all__`, here and in `ratiocpd.models`.
"""

from ratiocpd import models
from ratiocpd._api import alarms, detect, detect_groups, score
from ratiocpd._core.errors import InputError
from ratiocpd._detection.changes import Change, Changes
from ratiocpd._detection.group_changes import GroupChanges
from ratiocpd._estimator import Detector
from ratiocpd._monitor.alarm import Alarm
from ratiocpd._monitor.monitor import Monitor
from ratiocpd._readers import read

__version__ = "0.1.0"
__all__ = [  # noqa: RUF022 (new names come last)
    "Alarm",
    "Change",
    "Changes",
    "GroupChanges",
    "InputError",
    "Monitor",
    "alarms",
    "detect",
    "detect_groups",
    "models",
    "read",
    "score",
    "Detector",
]
