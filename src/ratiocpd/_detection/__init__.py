"""From a series to its changes: condition, search, locate, describe. See docs/method.md."""
