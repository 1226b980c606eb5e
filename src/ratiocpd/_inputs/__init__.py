"""From objects in memory to the series type: arrays, frames, indexes, groups and categories."""
