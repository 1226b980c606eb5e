"""Reads cells as numbers, durations or words."""
