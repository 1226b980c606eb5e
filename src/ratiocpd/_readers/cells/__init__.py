"""Reads cells as numbers or words, and names as roles."""
