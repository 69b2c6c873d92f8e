"""Write ascending arcs as a sorted standard representation.

The section grows by exactly the arcs that arrive, so it is never larger than it ends up. Until
`close`, each of the offsets T holds its vertex's degree.
"""

import numpy as np

from traceless_server.kernels import layout
from traceless_server.kernels.building.arcs import append_arcs, sizes_to_starts
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.graph.shape import Shape, buffer_section


def new_buffer(build: Build, shape: Shape, *, turned: bool) -> Array:
    """Allocate a buffer whose size is known. All is 0 but n and m."""
    words = build.allocate(shape, buffer_section(turned=turned))
    layout.write_header(words, shape.vertices)
    return words


def lay_out(build: Build, words: Array) -> None:
    """Turn the sizes of the rows, in the offsets T, into their starts."""
    sizes = layout.offsets(words)
    start = layout.first_arc(len(sizes))
    for step in build.steps(len(sizes)):
        start = sizes_to_starts(sizes[step], start)


class BufferWriter:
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
