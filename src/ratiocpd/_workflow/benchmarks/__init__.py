"""The `benchmarks` target: `detect` beside other tools, its false alarms and its power.

`plan` lists the jobs. A collection of series is gathered into one file, `runs` gives shares of it
to each tool, `trials` draws series for `detect` alone, and `tables` sums both up.
"""
