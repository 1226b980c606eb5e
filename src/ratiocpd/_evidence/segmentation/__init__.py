"""One likelihood for all the changes of level and slope in a series.

`partition` proposes segmentations, `account` weighs each with the filter of `kalman` and the noise
of `spectra`, and `search` improves the best of them. docs/method.md has the formulas.
"""
