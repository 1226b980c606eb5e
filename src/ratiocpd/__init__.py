"""Change-point detection in time series by density-ratio estimation.

The public interface is the names in `__all__`, here and in `ratiocpd.models`.
"""

from ratiocpd import models
from ratiocpd._api import alarms, score
from ratiocpd._errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "alarms", "models", "score"]
