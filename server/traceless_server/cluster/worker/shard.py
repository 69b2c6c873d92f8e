"""Some rows of a graph in a worker's own memory: read from the snapshot, checked, and lent out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels import layout, shifted
from traceless_server.kernels.rows import NO_CODES, Rows, rows_of
from traceless_server.kernels.scope import Scope, View, view_of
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
        return self.columns.get("labels", NO_CODES)


class Shard:
    """Only one thread may use it. A walk can have packed its offsets between any two calls."""

    def __init__(self, sides: Sequence[Side], names: range, vertices: int) -> None:
        self.sides, self.names, self.vertices = sides, names, vertices
        self.size = sum(a.nbytes for side in sides for a in (side.words, *side.columns.values()))
        self.is_damaged = False
        base = names.start - 1
        self._plain = [
            rows_of(side.words, len(names), side.codes, base, vertices) for side in sides
        ]
        self._packed: dict[int, Rows] = {}
        self._checksums = [self._checksums_of(side) for side in sides]

    def view(self, scope: Scope) -> View:
        """Return the shard as the kernels can read it until the next `lend` or `restore`."""
        sides = [self._packed.get(side, rows) for side, rows in enumerate(self._plain)]
        return view_of(sides[0], sides[-1], scope)

    def lend(self, scope: Scope, cells: int) -> Array | None:
        """Pack the offsets and return so many freed cells, or None if another walk has them."""
        if scope.turned in self._packed:
            return None
        view, freed = shifted.with_cells(self.view(scope), cells, ALONE, in_place=True)
        self._packed[scope.turned] = view.ahead
        return freed

    def restore(self, scope: Scope) -> None:
        """Take back what `lend` gave."""
        shifted.unpack(self._packed.pop(scope.turned))

    def verify(self) -> None:
        """Compare it with what was read, but for offsets that another server's walk has packed."""
        for i, side in enumerate(self.sides):
            first = int(i in self._packed)
            self.is_damaged |= self._checksums_of(side)[first:] != self._checksums[i][first:]

    def _checksums_of(self, side: Side) -> list[str]:
        offsets, arcs = np.split(side.words, [layout.first_arc(len(self.names))])
        return [checksum(array, lambda: None) for array in (offsets, arcs, *side.columns.values())]


def arcs_of(snapshot: Snapshot, names: range) -> list[range]:
    """Return the positions of these vertices' arcs in each buffer. `read_shard` checks them."""
    shape, sections, found = snapshot.manifest.shape, snapshot.map_sections(), []
    for turned in shape.turns:
        section = buffer_section(turned=turned)
        first, end = (
            int(sections[section][layout.offset_position(v)])
            if v <= shape.vertices
            else shape.words
            for v in (names.start, names.stop)
        )
        if not layout.first_arc(shape.vertices) <= first <= end <= shape.words:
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
