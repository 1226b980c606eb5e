"""The log density ratio of "a change at this split" to "no change", within one span of samples.

The `scan` model, `detect` and `Monitor` all rest on it; docs/method.md has the formulas. Spans have
shape (channels, samples). Numba's cache notices edits only in a function's own file, so the
compiled files call each other through Python, apart from the few lines in `vectors`.
"""
