"""Narrower questions than "did anything change?": transforms before the search, a filter after it.

`question` holds the arguments. `arrivals`, `angles`, `rates` and `drivers` are each a `transform`,
which says what the numbers are. `selection` keeps the changes that count, and finds the rows of the
`moments` that the user names, among them the `accepted` changes.
"""
