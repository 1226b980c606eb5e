"""The log density ratio of "a change here" to "no change", for each kind of change.

docs/method.md has the formulas.
"""
