"""What all other parts share: the series type and its clock, errors, text, files and processes."""
