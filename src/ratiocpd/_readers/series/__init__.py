"""Sorts a table's columns into time and channels."""
