"""Depth-first search. `walker` is the search, wherever its colours are, and `path` its stack."""
