"""Write ascending arcs as a sorted standard representation.

The section grows by exactly the arcs that arrive, so it is never larger than it ends up. Until
`close`, each word of the table T holds its vertex's degree.
"""

import numpy as np

from traceless_server.kernels.building.arcs import append_arcs, sizes_to_starts
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.job import Job


def lay_out(job: Job, words: Array) -> None:
    """Turn the sizes of the arrays, in the table T, into their starts."""
    n = int(words[0])
    table, start = words[1 : n + 1], n + 2
    for step in job.steps(n):
        start = sizes_to_starts(table[step], start)


class BufferWriter:
    def __init__(self, job: Job, section: str, vertices: int, word_bytes: int) -> None:
        self.arcs = 0
        self.self_loops = 0
        self._job = job
        self._section = section
        self._vertices = vertices
        self.words = job.grow(section, f"<u{word_bytes}", 0, vertices + 2)

    def append(self, keys: Array, word_bytes: int) -> None:
        """Add arcs that follow all earlier ones. The words widen if `word_bytes` has grown."""
        if word_bytes > self.words.itemsize:
            self._widen()
        held = len(self.words)
        self.words = self._job.grow(self._section, self.words.dtype, held, held + len(keys))
        self.self_loops += append_arcs(keys, self._vertices.bit_length(), self.words, held)
        self.arcs += len(keys)

    def close(self) -> None:
        """Turn the degrees into positions, and write n and m."""
        self.words[0], self.words[self._vertices + 1] = self._vertices, self.arcs
        lay_out(self._job, self.words)

    def _widen(self) -> None:
        length = len(self.words)
        self.words = self._job.grow(self._section, "<u8", (length + 1) // 2, length)
        # From the end backwards, a wide word overwrites only narrow ones that have been moved.
        wide, narrow = self.words[::-1], self.words.view("<u4")[:length][::-1]
        for step in self._job.steps(length):
            wide[step] = np.array(narrow[step])
