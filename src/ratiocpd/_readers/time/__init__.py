"""Reads dates and times, and puts rows in time order."""
