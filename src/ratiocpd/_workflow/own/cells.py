"""Cells of the sheet of files."""

import re


def cell_items(cell: str) -> list[str]:
    """The items of a list in one cell. Names, dates and numbers may hold spaces and commas."""
    return [item.strip() for item in re.split("[;|]", cell) if item.strip()]
