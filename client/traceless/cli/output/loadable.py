"""Writes a graph so that it loads back, and notices the vertices that no edge names."""

from collections.abc import Iterator

import numpy as np

from traceless._types import GraphInfo
from traceless.cli.console import say
from traceless.cli.options import DELIMITERS, Format
from traceless.cli.output import delimited
from traceless.cli.output.cells import as_cells
from traceless.cli.output.destination import Destination
from traceless.contract.columns import Array, Columns
from traceless.contract.id_lists import VertexId

_BITS = (1 << 28) - 57
"""A prime, so that ids with a common stride spread over the bits."""


def write_graph(info: GraphInfo, *tables: tuple[Iterator[Columns], Destination]) -> None:
    """Write a graph's edges, and then perhaps its vertices, so that they load back."""
    spelling = delimited.LoadableSpelling()
    for batches, destination in tables:
        cells = map(as_cells, batches)
        if destination.format == Format.PARQUET:
            from traceless.cli.output import parquet

            metadata = {"traceless.directed": "true" if info.directed else "false"}
            metadata |= {"traceless.label": "label"} if info.labels else {}
            destination.write(parquet.encode(cells, metadata))
        else:
            spell = spelling.speller(raw=destination.raw, for_terminal=destination.is_terminal)
            comment = "" if info.directed else "# Undirected graph\n"
            delimiter = DELIMITERS[destination.format]
            destination.write(delimited.encode(cells, delimiter, spell, comment, to_load=True))
    if loss := spelling.loss():
        say(f"warning: this will not load back as the same graph: {loss}; Parquet is exact")


def _places(ids: Array) -> tuple[Array, Array]:
    keys = np.fromiter(map(hash, ids), np.int64, len(ids)) if ids.dtype == object else ids
    bits = keys % _BITS
    return bits >> 3, (1 << (bits & 7)).astype(np.uint8)


class SeenIds:
    """One bit for each id, by its hash, so that memory is fixed.

    There are no false alarms. A vertex is missed only if it shares its bit with an endpoint, which
    integers less than `_BITS` apart never do.
    """

    def __init__(self) -> None:
        self._bits = np.zeros(_BITS // 8 + 1, np.uint8)

    def mark(self, edges: Columns) -> Columns:
        for ids in (edges["source"], edges["target"]):
            np.bitwise_or.at(self._bits, *_places(ids))
        return edges

    def first_unmarked(self, batches: Iterator[Columns]) -> VertexId | None:
        for batch in batches:
            places, masks = _places(batch["vertex"])
            unmarked: list[VertexId] = batch["vertex"][self._bits[places] & masks == 0].tolist()
            if unmarked:
                return unmarked[0]
        return None
