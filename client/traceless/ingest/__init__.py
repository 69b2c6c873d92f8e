"""Turns what a caller wants loaded into files or columns of edges. It is not for programs.

`preparing` is the way in, for a client's upload and for a graph that is opened in-process.
"""
