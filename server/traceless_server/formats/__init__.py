"""Bytes in, chunks of edges out.

`reader` opens `archives`, asks `detect` for the format, and runs what `options` lists for it:
`edgelist` or one of the `readers`. Text reaches those through `text`, and edges leave them through
`feed`.
"""

from traceless_server.formats.base import Findings, KnownGraph, ReadOptions, Sink
from traceless_server.formats.options import FORMATS
from traceless_server.formats.reader import read, read_columns

__all__ = ["FORMATS", "Findings", "KnownGraph", "ReadOptions", "Sink", "read", "read_columns"]
