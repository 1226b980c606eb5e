"""The inside of `Monitor`: its memory, its quick looks, and the tests that confirm them."""
