"""Finds the table among the rows: its delimiter, its names and its data."""
