"""Depth-first search.

`walker` is the tuned search in one direction, in place or read-only, with its stack in `path`.
`two_way` goes in both directions in place, as `spare_bits` explains. `read_only` is the textbook
search, for small queries and for both directions.
"""
