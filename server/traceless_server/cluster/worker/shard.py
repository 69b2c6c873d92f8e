"""Some rows of a graph in a worker's own memory: read from the snapshot, checked, and lent out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels import layout, shifted
from traceless_server.kernels.rows import NO_CODES, NO_RANKS, RANKED, Rows, rank_count, rows_of
from traceless_server.kernels.scope import Scope, View, view_of
from traceless_server.kernels.team import ALONE
from traceless_server.store.graph.manifest import checksum
from traceless_server.store.graph.shape import Shape, buffer_section, compact_words, ranks_section
from traceless_server.store.graph.snapshot import Snapshot


class Side(NamedTuple):
    """The out-arcs or the in-arcs."""

    rows: Rows
    columns: dict[str, Array]
    """Those beside the arcs, by name."""

    @property
    def codes(self) -> Array:
        return self.columns.get("labels", NO_CODES)

    @property
    def beside(self) -> list[Array]:
        """All its arrays but the buffer."""
        return [*self.columns.values(), *([self.rows.compact.ranks] if self.rows.compact else [])]


class Shard:
    """Only one thread may use it. A walk can have packed its offsets between any two calls."""

    def __init__(self, sides: Sequence[Side], names: range, vertices: int) -> None:
        self.sides, self.names, self.vertices = sides, names, vertices
        self.size = sum(a.nbytes for side in sides for a in (side.rows.words, *side.beside))
        self.is_damaged = False
        self._packed: dict[int, Rows] = {}
        self._checksums = [self._checksums_of(side) for side in sides]

    def view(self, scope: Scope) -> View:
        """Return the shard as the kernels can read it until the next `lend` or `restore`."""
        sides = [self._packed.get(i, side.rows) for i, side in enumerate(self.sides)]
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

    @property
    def arcs(self) -> list[int]:
        """How many each side has."""
        return [side.rows.arcs for side in self.sides]

    def verify(self) -> None:
        """Compare it with what was read, but for offsets that another server's walk has packed."""
        for i, side in enumerate(self.sides):
            first = int(i in self._packed)
            self.is_damaged |= self._checksums_of(side)[first:] != self._checksums[i][first:]

    def _checksums_of(self, side: Side) -> list[str]:
        offsets, arcs = np.split(side.rows.words, [layout.first_arc(len(self.names))])
        return [checksum(array, lambda: None) for array in (offsets, arcs, *side.beside)]


def arcs_of(snapshot: Snapshot, names: range) -> list[range]:
    """Return the offsets of these vertices' rows in each buffer. `read_shard` checks them."""
    shape, sections, found = snapshot.manifest.shape, snapshot.map_sections(), []
    for turned in shape.turns:
        rows = shape.rows(sections, turned=turned)
        first, end = (
            int(rows.words[layout.offset_position(v)]) if v <= rows.n else rows.end
            for v in (names.start, names.stop)
        )
        if not rows.first <= first <= end <= rows.end:
            section = buffer_section(turned=turned)
            raise snapshot.damaged(f"a word of its {section} section points outside it")
        found.append(range(first, end))
    return found


def _length(shape: Shape, names: range, offsets: range) -> int:
    if shape.compact:
        return compact_words(len(names), len(offsets), shape.word_bytes)
    return layout.word_count(len(names), len(offsets))


def _first_rank(names: range) -> int:
    """Return where a shard's ranks start in their section. It starts at a row that has one."""
    return -(-(names.start - 1) // RANKED)


def bytes_of(snapshot: Snapshot, names: range, arcs: Sequence[range]) -> int:
    shape, total = snapshot.manifest.shape, 0
    beside = sum(np.dtype(column.dtype).itemsize for column in shape.arc_columns())
    for turned, offsets in zip(shape.turns, arcs, strict=True):
        total, count = total + shape.word_bytes * _length(shape, names, offsets), len(offsets)
        if shape.has_ranks:
            ranks = snapshot.map_sections()[ranks_section(turned=turned)]
            ranks = ranks[_first_rank(names) :][: rank_count(len(names))]
            total += ranks.nbytes
            count = min(max(ranks.item(-1) - ranks.item(0), 0), shape.arcs)
        total += beside * count
    return total


def _read_words(snapshot: Snapshot, names: range, offsets: range, *, turned: bool) -> Array:
    """Copy the rows of these vertices, as a buffer of their own."""
    shape, section, n = snapshot.manifest.shape, buffer_section(turned=turned), len(names)
    words = np.zeros(_length(shape, names, offsets), f"<u{shape.word_bytes}")
    layout.write_header(words, n)
    bounds = layout.offsets_and_next(words)
    snapshot.read_part(section, layout.offset_position(names.start), bounds)
    is_alike = not n or bounds[0] == offsets.start
    if not is_alike or (names.stop <= shape.vertices and bounds[-1] != offsets.stop):
        raise snapshot.damaged("it changed while it was read")
    bounds[:-1] -= offsets.start - (0 if shape.compact else layout.first_arc(n))
    layout.write_header(words, n)  # again, since the last of the n + 1 offsets overwrote m
    if shape.compact:
        start = shape.word_bytes * layout.first_arc(shape.vertices) + offsets.start
        snapshot.read_part(section, start, layout.heads(words).view(np.uint8)[: len(offsets)])
    else:
        snapshot.read_part(section, offsets.start, layout.heads(words))
    return words


def _read_side(snapshot: Snapshot, names: range, offsets: range, *, turned: bool) -> Side:
    shape, words = snapshot.manifest.shape, _read_words(snapshot, names, offsets, turned=turned)
    rows = rows_of(words, len(names), NO_CODES, names.start - 1, shape.vertices)
    first, ranks = offsets.start - layout.first_arc(shape.vertices), NO_RANKS
    if shape.has_ranks:
        ranks = np.empty(rank_count(len(names)), np.int64)
        snapshot.read_part(ranks_section(turned=turned), _first_rank(names), ranks)
        ranks -= (first := ranks.item(0))
    if shape.compact:
        rows = rows.as_compact(len(offsets), 0, ranks)
    count, columns = snapshot.check_rows(rows, None, turned=turned), {}
    if shape.has_ranks and not 0 <= first <= shape.arcs - count:
        raise snapshot.damaged("its ranks do not fit its arcs")
    for column in shape.arc_columns():
        values = columns[column.name] = np.empty(count, column.dtype)
        snapshot.read_part(column.section_of(turned=turned), first, values)
        snapshot.check_values(column, values)
    rows = rows._replace(codes=columns.get("labels", NO_CODES).view(np.uint8))
    return Side(rows.as_compact(len(offsets), count, ranks) if shape.compact else rows, columns)


def read_shard(snapshot: Snapshot, names: range, arcs: Sequence[range]) -> Shard:
    sides = [_read_side(snapshot, names, side, turned=i > 0) for i, side in enumerate(arcs)]
    return Shard(sides, names, snapshot.manifest.shape.vertices)
