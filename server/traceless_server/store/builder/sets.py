"""Merge the repeats of an edge into the set of their numbers, and give each distinct set a code.

Two names can fill a sort key, so this takes a sort of its own. Its key is an arc's index above a
number, which brings each arc's numbers together, in the order of the buffer.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.columns import Placed
from traceless_server.store.builder.disk import SpillFile
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.graph.labels import check_sets

_BITS = 18
"""Of a number. An update has two for each label, and two for the edges that have none."""


class ArcSets:
    """`found` lists the distinct sets of numbers, all below `bound`, as they first appear.

    A set is known by the sum of a secret random word for each of its members. Among 65,536 sets,
    two agree in that with a chance of one in eight billion.
    """

    def __init__(self, build: Build, placed: Placed, bound: int) -> None:
        self.found: list[list[int]] = []
        self._build, self._file, self._members = build, SpillFile(build.disk), 0
        self._words = np.random.default_rng().integers(2**64, size=bound, dtype=np.uint64)
        self._index_of_sum: dict[int, int] = {}
        sorter = Sorter(build)
        for arcs, numbers in placed:
            sorter.add(arcs << _BITS | numbers)
        for keys in self._whole_arcs(sorter.drain()):
            self._file.append(self._identify(keys))

    def write(self, column: Array, codes: Iterable[int]) -> None:
        """Give each arc the code of its set. `codes` has one for each of `found`."""
        code_of = np.fromiter(codes, column.dtype)
        for step in self._build.steps(len(column)):
            self._file.read_into(sets := np.empty(len(column[step]), np.uint16), 2 * step.start)
            column[step] = code_of.take(sets)

    def _whole_arcs(self, pieces: Iterable[Array]) -> Iterator[Array]:
        """Cut sorted keys into blocks, so that the keys of one arc are in one block."""
        rest = np.empty(0, np.int64)
        for piece in pieces:
            for step in self._build.steps(len(piece)):
                keys = np.concatenate([rest, piece[step]])
                whole, rest = np.split(keys, [keys.searchsorted(keys[-1] >> _BITS << _BITS)])
                if len(whole):
                    yield whole
        if len(rest):
            yield rest

    def _identify(self, keys: Array) -> Array:
        """Return the index in `found` of each arc's set."""
        members = keys & (1 << _BITS) - 1
        starts = np.flatnonzero(np.diff(keys >> _BITS, prepend=-1))
        sums = np.add.reduceat(self._words[members], starts)
        distinct, firsts, which = np.unique(sums, return_index=True, return_inverse=True)
        bounds = np.append(starts, len(keys))
        for total, arc in zip(distinct.tolist(), firsts.tolist(), strict=True):
            if total not in self._index_of_sum:
                self._index_of_sum[total] = len(self.found)
                self.found.append(members[bounds[arc] : bounds[arc + 1]].tolist())
                self._members += len(self.found[-1])
                check_sets(len(self.found), self._members)
        indices: Array = np.array([self._index_of_sum[s] for s in distinct.tolist()], np.uint16)
        return indices.take(which)
