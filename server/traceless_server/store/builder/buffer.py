"""Write a sorted standard representation: from ascending arcs, or as the transpose of another."""

import numpy as np

from traceless_server.kernels import layout
from traceless_server.kernels.building.arcs import append_arcs, sizes_to_starts
from traceless_server.kernels.building.changes import arcs_in, count_heads, scatter
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.graph.shape import Shape, buffer_section


def new_buffer(build: Build, shape: Shape, *, turned: bool) -> Array:
    """Allocate a buffer whose size is known. All is 0 but n and m."""
    words = build.allocate(shape, buffer_section(turned=turned))
    layout.write_header(words, shape.vertices)
    return words


def new_columns(build: Build, shape: Shape, *, turned: bool) -> dict[str, Array]:
    """Allocate the columns beside a buffer's arcs, and return them by name."""
    return {c.name: build.allocate(shape, c.section_of(turned=turned)) for c in shape.arc_columns()}


def lay_out(build: Build, words: Array) -> None:
    """Turn the sizes of the rows, in the offsets T, into their starts."""
    sizes = layout.offsets(words)
    start = layout.first_arc(len(sizes))
    for step in build.steps(len(sizes)):
        start = sizes_to_starts(sizes[step], start)


class BufferWriter:
    """The section grows by exactly the arcs that arrive, so it is never larger than it ends up.

    Until `close`, each of the offsets T holds its vertex's degree.
    """

    def __init__(self, build: Build, shape: Shape, *, turned: bool) -> None:
        self.arcs = self.self_loops = 0
        self._build, self._section, self._n = build, buffer_section(turned=turned), shape.vertices
        empty = layout.word_count(self._n, 0)
        self.words = build.grow(self._section, f"<u{shape.word_bytes}", 0, empty)
        layout.write_header(self.words, self._n)

    def append(self, keys: Array, word_bytes: int) -> None:
        """Add arcs that follow all earlier ones. The words widen if `word_bytes` has grown."""
        if word_bytes > self.words.itemsize:
            self._widen()
        held = len(self.words)
        self.words = self._build.grow(self._section, self.words.dtype, held, held + len(keys))
        sizes = layout.offsets(self.words)
        self.self_loops += append_arcs(keys, self._n.bit_length(), self.words[held:], sizes)
        self.arcs += len(keys)

    def close(self) -> None:
        layout.write_header(self.words, self._n)
        lay_out(self._build, self.words)

    def _widen(self) -> None:
        length = len(self.words)
        self.words = self._build.grow(self._section, "<u8", (length + 1) // 2, length)
        # From the end backwards, a wide word overwrites only narrow ones that have been moved.
        wide, narrow = self.words[::-1], self.words.view("<u4")[:length][::-1]
        for step in self._build.steps(length):
            wide[step] = np.array(narrow[step])


def write_transpose(build: Build, shape: Shape) -> None:
    """Turn round the written buffer and its columns, by a counting sort that needs no memory."""
    arcs = arcs_in(build.written(shape, "buffer"))
    turned = arcs_in(words := new_buffer(build, shape, turned=True))
    columns = {column.name: build.written(shape, column.section) for column in shape.arc_columns()}
    turned_columns = new_columns(build, shape, turned=True)
    for step in build.steps(shape.arcs):
        count_heads(arcs.heads[step], turned.offsets)
    lay_out(build, words)
    tail, landed = 1, np.empty(build.tuning.block, np.int64)
    for step in build.steps(shape.arcs):
        tail = scatter(arcs, tail, (step.start, step.stop), turned, landed)
        for name, values in columns.items():
            turned_columns[name][landed[: step.stop - step.start]] = values[step]
    # Each cursor now stands at the next vertex's start, so move them all up by one, from the end.
    later, earlier = turned.offsets[1:][::-1], turned.offsets[:-1][::-1]
    for step in build.steps(len(later)):
        later[step] = earlier[step].copy()
    turned.offsets[:1] = layout.first_arc(shape.vertices)
