"""Write a buffer, plain or compact, from the heads of its arcs in order."""

import contextlib
from dataclasses import replace

import numpy as np

from traceless.errors import ResourceExhaustedError
from traceless_server.kernels import gaps, layout
from traceless_server.kernels.arcs import write_ranks
from traceless_server.kernels.building import encoding
from traceless_server.kernels.building.arcs import append_arcs, last_tail, sizes_to_starts
from traceless_server.kernels.building.encoding import OldRows
from traceless_server.kernels.machine import Array
from traceless_server.kernels.rows import Rows, rank_count
from traceless_server.store.builder.build import Build, zeros
from traceless_server.store.graph.shape import Shape, buffer_section, ranks_section
from traceless_server.store.linux.mapping import HUGE_PAGE

_FLUSH = 1 << 19
"""Encoded rows go to their section when there are this many bytes of them."""


def new_columns(build: Build, shape: Shape, *, turned: bool) -> dict[str, Array]:
    """Allocate the columns beside a buffer's arcs, and return them by name."""
    return {c.name: build.allocate(shape, c.section_of(turned=turned)) for c in shape.arc_columns()}


def lay_out(build: Build, sizes: Array, start: int) -> None:
    """Turn the sizes of rows into their starts."""
    for step in build.steps(len(sizes)):
        start = sizes_to_starts(sizes[step], start)


def ranked(build: Build, rows: Rows, ranks: Array | None = None) -> Rows:
    """Return rows that know the rank of each arc. Any that they lack go to `ranks`, or to disk."""
    if not rows.compact or len(rows.compact.ranks):
        return rows
    ranks = build.temporary(np.int64, rank_count(rows.n)) if ranks is None else ranks
    for step in build.steps(len(ranks) - 1):
        write_ranks(rows, ranks, step.start, step.stop)
    return rows.as_compact(rows.end, rows.arcs, ranks)


def written_rows(build: Build, shape: Shape, *, turned: bool) -> Rows:
    section = buffer_section(turned=turned)
    return shape.rows({section: build.written(shape, section)}, turned=turned)


def store_ranks(build: Build, shape: Shape) -> None:
    """Write the sections of ranks, if the shape has any."""
    for turned in shape.turns if shape.has_ranks else ():
        ranks = build.allocate(shape, ranks_section(turned=turned))
        ranked(build, written_rows(build, shape, turned=turned), ranks)


def _widen(build: Build, section: str, words: Array, whole: int) -> Array:
    """Make the first `whole` words 64-bit ones, and keep the bytes after them as they are."""
    length, rest = len(words), len(words) - whole
    words = build.grow(section, "<u8", length // 2, whole + (rest + 1) // 2)
    narrow = words.view("<u4")
    # From the end backwards, nothing is overwritten before it has been moved.
    for target, source in (
        (narrow[2 * whole :][:rest], narrow[whole:length]),
        (words[:whole], narrow[:whole]),
    ):
        for step in build.steps(len(source)):
            target[::-1][step] = np.array(source[::-1][step])
    return words


class Writer:
    """Put the next heads in `room`, add each to its row's entry in `sizes`, and call `take`.

    The section grows by what arrives, and its words widen when they must.
    `shape` follows what is written, and is checked against the limit on its size.
    """

    def __init__(self, build: Build, shape: Shape, *, turned: bool) -> None:
        self.shape, self.arcs, self.self_loops = shape, 0, 0
        self._build, self._turned, self._section = build, turned, buffer_section(turned=turned)
        self._first = layout.first_arc(shape.vertices)
        self._words = build.grow(self._section, f"<u{shape.word_bytes}", 0, self._first)

    @property
    def sizes(self) -> Array:
        """It lasts only until the next `room` or `take`."""
        return self._words[layout.offset_position(1) :][: self.shape.vertices]

    def room(self, count: int) -> Array:
        """Return an array for up to so many heads."""
        raise NotImplementedError

    def take(self, count: int, tail: int) -> None:
        """`tail` is the last row that has been given an arc."""
        self.arcs += count

    def append(self, keys: Array) -> None:
        """Add arcs, as ascending sort keys."""
        room, bits = self.room(len(keys)), self.shape.vertices.bit_length()
        self.self_loops += append_arcs(keys, bits, room, self.sizes)
        self.take(len(keys), last_tail(keys, bits))

    def close(self) -> Shape:
        layout.write_header(self._words, self.shape.vertices)
        return self.shape

    def _resize(self, shape: Shape, *, will_grow: bool = False) -> None:
        """Give the section the size that it has in this shape, with wider words if need be.

        If it `will_grow`, round a large one up: a huge page is cheapest when made at once.
        """
        self.shape = shape = shape.wide_enough()
        self._build.require_bytes(shape.total_bytes)
        if shape.word_bytes > self._words.itemsize:
            whole = self._first if shape.compact else len(self._words)
            self._words = _widen(self._build, self._section, self._words, whole)
        dtype, length = shape.sections()[self._section]
        rounded = length + -length % (HUGE_PAGE // dtype.itemsize)
        has_room = shape.total_bytes + HUGE_PAGE <= self._build.size_limit
        if will_grow and has_room and self._words.nbytes >= 2 * HUGE_PAGE:
            with contextlib.suppress(ResourceExhaustedError):
                if rounded != len(self._words):
                    self._words = self._build.grow(self._section, dtype, len(self._words), rounded)
                return
        self._words = self._build.grow(self._section, dtype, len(self._words), length)


class _PlainWriter(Writer):
    """If the shape has its arcs already, there is room for just so many."""

    def __init__(self, build: Build, shape: Shape, *, turned: bool) -> None:
        super().__init__(build, shape, turned=turned)
        self._resize(shape)

    def room(self, count: int) -> Array:
        return self._words[self._first + self.arcs :][:count]

    def append(self, keys: Array) -> None:
        if self.arcs + len(keys) > self.shape.arcs:
            self._resize(replace(self.shape, arcs=self.arcs + len(keys)))
        super().append(keys)

    def close(self) -> Shape:
        lay_out(self._build, self.sizes, self._first)
        return super().close()


class _CompactWriter(Writer):
    def __init__(self, build: Build, shape: Shape, old: OldRows | None, *, turned: bool) -> None:
        super().__init__(build, shape, turned=turned)
        self._other_bytes = shape.word_bytes
        """The width of the out-arcs' words, if these are the in-arcs."""
        blocks, self._most = shape.vertices // gaps.BLOCK + 2, build.tuning.block
        old = old or OldRows(*(np.empty(0, kind) for kind in (self._words.dtype, "u1", "i8")))
        self._encoder = encoding.new_encoder(zeros(blocks, np.uint32), old)
        self._heads, self._held = np.empty(self._most + gaps.BLOCK, np.uint32), 0
        # A hub's table comes all at once. Pages that nothing is written to cost nothing.
        room = _FLUSH + encoding.MOST_BYTES * (len(self._heads) + 2) + 4 * blocks
        self._out, self._waiting = np.empty(room, np.uint8), 0

    def room(self, count: int) -> Array:
        return self._heads[self._held :][: min(count, self._most)]

    def take(self, count: int, tail: int) -> None:
        super().take(count, tail)
        self._encode(self._held + count, tail - 1)

    def append(self, keys: Array) -> None:
        for step in self._build.steps(len(keys)):
            super().append(keys[step])

    def close(self) -> Shape:
        self._encode(self._held, self.shape.vertices)
        self._flush(will_grow=False)
        other = buffer_section(turned=False)
        if self._turned and self._other_bytes < self._words.itemsize:
            narrow = self._build.written(replace(self.shape, word_bytes=4), other)
            _widen(self._build, other, narrow, self._first)
            layout.write_header(self._build.written(self.shape, other), self.shape.vertices)
        return super().close()

    def _encode(self, count: int, whole: int) -> None:
        heads = self._heads[:count]
        try:
            taken, self._waiting = encoding.encode(
                heads, whole, self.sizes, self._encoder, self._out, self._waiting
            )
        except encoding.RowTooLongError:
            raise ResourceExhaustedError(
                f"a vertex has {2**gaps.DEGREE_BITS:,} arcs or more, which is too many for a "
                "compact graph: leave it plain"
            ) from None
        self._held = count - taken
        heads[: self._held] = heads[taken:]
        if self._waiting >= _FLUSH:
            self._flush(will_grow=True)

    def _flush(self, *, will_grow: bool) -> None:
        total, arcs = self._encoder.state.item(encoding.TOTAL), max(self.arcs, self.shape.arcs)
        shape = replace(self.shape, arcs=arcs).with_row_bytes(total, turned=self._turned)
        self._resize(shape, will_grow=will_grow)
        octets = self._words[self._first :].view(np.uint8)
        octets[total - self._waiting : total], self._waiting = self._out[: self._waiting], 0


def new_writer(build: Build, shape: Shape, *, turned: bool, old: OldRows | None = None) -> Writer:
    """The out-arcs must be written first. `old` has the compact rows that are left as they were."""
    if shape.compact:
        return _CompactWriter(build, shape, old, turned=turned)
    return _PlainWriter(build, shape, turned=turned)
