"""Edges that are already in memory: arrays, SciPy matrices, NetworkX graphs, frames and streams.

`sources` recognises each by its methods, so that none of those libraries is imported, and makes an
`EdgeTable` of it under the load's options.
"""
