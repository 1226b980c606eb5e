"""Opens a file, tells its format, and takes the rows or columns out of it."""
