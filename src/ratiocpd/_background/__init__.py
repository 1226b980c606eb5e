"""What a series does while nothing changes. `detect`, `Monitor` and the plots share it."""
