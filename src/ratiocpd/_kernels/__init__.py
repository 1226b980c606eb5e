"""Compiled pieces that several parts share.

Numba's cache notices edits only in a function's own file. After an edit here, delete `__pycache__`.
"""
