"""The log density ratio of "a change here" to "no change", for each kind of change.

docs/method.md has the formulas. Numba's cache notices edits only in a function's own file, so
delete the `__pycache__` folders after editing a compiled function that other files call.
"""
