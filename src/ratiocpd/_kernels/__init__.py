"""Compiled pieces that several parts share."""
