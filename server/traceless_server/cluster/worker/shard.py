"""Some rows of a graph in a worker's own memory: read from the snapshot, checked, and lent out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.wire import Way
from traceless_server.kernels import layout, shifted
from traceless_server.kernels.filters import NO_FILTER, Filter
from traceless_server.kernels.shards.part import Part
from traceless_server.kernels.team import ALONE
from traceless_server.store.graph.manifest import checksum
from traceless_server.store.graph.shape import buffer_section
from traceless_server.store.graph.snapshot import Snapshot


class Side(NamedTuple):
    """The out-arcs or the in-arcs."""

    words: Array
    columns: dict[str, Array]
    """Those beside the arcs, by name."""

    @property
    def codes(self) -> Array:
        return self.columns.get("labels", NO_FILTER.codes)


class Shard:
    """Only one thread may use it. A walk can have packed a table between any two calls."""

    def __init__(self, sides: Sequence[Side], names: range, vertices: int) -> None:
        self.sides, self.names, self.vertices = sides, names, vertices
        self.size = sum(a.nbytes for side in sides for a in (side.words, *side.columns.values()))
        self.is_damaged = False
        self._packed: dict[int, shifted.Rows] = {}
        self._checksums = [self._checksums_of(side) for side in sides]

    def part(self, way: Way) -> Part:
        """Return the shard as the kernels can read it until the next `lend` or `restore`."""
        ahead, arcs = _side_of(way), NO_FILTER
        if len(way.allowed):
            codes = (self.sides[i].codes.view(np.uint8) for i in (ahead, ahead - 1))
            arcs = Filter(next(codes), next(codes), way.allowed, len(self.names) + 2)
        none = shifted.plain_rows(self.sides[0].words[:0])
        also = self._rows(1) if way.direction == "both" else none
        return Part(self._rows(ahead), also, self.names.start - 1, arcs, way.blocked)

    def lend(self, way: Way, cells: int) -> Array | None:
        """Pack a table and return so many of its freed cells, or None if another walk has them."""
        if (side := _side_of(way)) in self._packed:
            return None
        words = self.sides[side].words
        self._packed[side], freed = shifted.with_cells(words, cells, ALONE, in_place=True)
        return freed

    def restore(self, way: Way) -> None:
        """Take back what `lend` gave."""
        shifted.unpack(self._packed.pop(_side_of(way)))

    def verify(self) -> None:
        """Compare it with what was read, but for a table that another server's walk has packed."""
        for i, side in enumerate(self.sides):
            first = int(i in self._packed)
            self.is_damaged |= self._checksums_of(side)[first:] != self._checksums[i][first:]

    def _rows(self, side: int) -> shifted.Rows:
        return self._packed.get(side) or shifted.plain_rows(self.sides[side].words)

    def _checksums_of(self, side: Side) -> list[str]:
        table, arcs = np.split(side.words, [len(self.names) + 2])
        return [checksum(array, lambda: None) for array in (table, arcs, *side.columns.values())]


def _side_of(way: Way) -> int:
    return int(way.direction == "in")


def arcs_of(snapshot: Snapshot, names: range) -> list[range]:
    """Return the positions of these vertices' arcs in each buffer. `read_shard` checks them."""
    shape, sections, found = snapshot.manifest.shape, snapshot.map_sections(), []
    for turned in shape.turns:
        section = buffer_section(turned=turned)
        first, end = (
            int(sections[section][v]) if v <= shape.vertices else shape.words
            for v in (names.start, names.stop)
        )
        if not shape.vertices + 2 <= first <= end <= shape.words:
            raise snapshot.damaged(f"a word of its {section} section points outside it")
        found.append(range(first, end))
    return found


def bytes_of(snapshot: Snapshot, names: range, arcs: Sequence[range]) -> int:
    shape = snapshot.manifest.shape
    beside = sum(np.dtype(column.dtype).itemsize for column in shape.arc_columns())
    words = sum(layout.word_count(len(names), len(side)) for side in arcs)
    return shape.word_bytes * words + beside * sum(map(len, arcs))


def read_shard(snapshot: Snapshot, names: range, arcs: Sequence[range]) -> Shard:
    sides = [Side(*snapshot.read_rows(names, side, turned=i > 0)) for i, side in enumerate(arcs)]
    return Shard(sides, names, snapshot.manifest.shape.vertices)
