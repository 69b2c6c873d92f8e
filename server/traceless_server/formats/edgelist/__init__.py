"""Edge lists. `layout` makes every guess, from a sample, and `reading` then reads the file."""

from traceless_server.formats.edgelist.reading import read

__all__ = ["read"]
