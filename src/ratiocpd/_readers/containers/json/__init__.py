"""JSON and JSON lines: `syntax` parses, `search` finds the tables, and `reader` picks one."""
