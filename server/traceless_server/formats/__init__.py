"""Bytes in, chunks of edges out.

`reader` asks `detect` for the format, and runs `edgelist` or one of the `readers`. Text reaches
those through `text`, and edges leave them through `feed`.
"""

from traceless_server.formats.base import Findings, ReadOptions, Sink
from traceless_server.formats.options import FORMATS
from traceless_server.formats.reader import read

__all__ = ["FORMATS", "Findings", "ReadOptions", "Sink", "read"]
