"""Reads rows as they arrive, by the rules for files."""
