"""Depth-first search.

`in_place` and `two_way` keep their state in the buffer, as `spare_bits` explains. `read_only` is
the textbook search, with its stack outside.
"""
