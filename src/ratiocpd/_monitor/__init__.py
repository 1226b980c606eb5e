"""The monitor. docs/method.md explains how it decides.

`monitor` takes each `batch` of rows, and parts it into `series`, one for each group. A series skips
the rows that it has `seen`, minds `silence`, and splits its channels into `subsets` whose rows are
complete. Each subset has a `history` and a `watch`, which turns samples into `features`, scans
those for `candidates`, and has the likelihood of `detect` confirm them. `follow` reads a file into
a monitor.
"""
