"""Reads cells as numbers, durations or words."""

from ratiocpd._readers.layout import names

__all__ = ["names"]
