"""Spreadsheets. Cells become text, so that a sheet is read by the same rules as a CSV file."""
