"""Edge lists. `layout` makes every guess, from a sample, and `rows` then reads the file."""

from traceless_server.formats.edgelist.rows import read

__all__ = ["read"]
