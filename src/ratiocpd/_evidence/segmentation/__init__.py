"""One likelihood for all the changes of level and slope in a series. docs/method.md explains it.

`conditioning`, `resolution` and `channels` prepare the values. A `hypothesis` is a set of shifts
with its noise: `kalman`, `spectra` and `tails` give its likelihood, and `prior` its chance.
`partition` proposes hypotheses, `scan` and `moves` improve them, and `search` weighs the best
against its rivals, among them `curves`. `transitions` and `outliers` turn shifts into changes, and
`trend` into levels. `blocks` runs all this on some channels.
"""
