"""The rule of the labels' column in a load: an arc has the set of all its repeats' labels."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from traceless_server.formats import ids
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.columns import Legend, Placed
from traceless_server.store.builder.disk import SpillFile
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.graph.labels import LabelSets, check_names, check_sets
from traceless_server.store.graph.shape import Shape

_BITS = 18
"""Of a number. An update has two for each label, and two for the edges that have none."""


class LabelRule:
    """Numbers the labels as they appear. 0 is for an edge that has none."""

    def __init__(self) -> None:
        self.numbers, self._text_bytes = {"": 0}, 0

    def number(self, values: Any, count: int) -> Array:
        if values is None:
            return np.zeros(count, np.int64)
        coded = values.dictionary_encode()
        numbers = np.fromiter(map(self._number, coded.dictionary.to_pylist()), np.int64)
        return numbers[ids.to_numpy(coded.indices.cast(pa.int64()))]

    def write(self, build: Build, shape: Shape, placed: Placed) -> tuple[Shape, Legend]:
        names = list(self.numbers)
        by_arc = ArcSets(build, placed, len(names))
        found = [frozenset(names[number] for number in members) for members in by_arc.found]
        sets = LabelSets.of(found)
        shape = write_sets(build, shape, sets)
        if shape.label_sets:
            by_arc.write(build.allocate(shape, "codes"), (sets.codes[each] for each in found))
        return shape, sets.names

    def _number(self, label: str) -> int:
        if label not in self.numbers:
            self._text_bytes += len(label.encode())
            check_names(len(self.numbers), self._text_bytes)
            self.numbers[label] = len(self.numbers)
        return self.numbers[label]


def write_sets(build: Build, shape: Shape, sets: LabelSets) -> Shape:
    """Write what the codes stand for, and return the shape that has those sections."""
    members = len(sets.sections.get("members", ()))
    shape = replace(shape, label_sets=len(sets.codes) if members else 0, label_members=members)
    for name, array in sets.sections.items():
        build.allocate(shape, name)[:] = array
    return shape


class ArcSets:
    """`found` lists the distinct sets of numbers, all below `bound`, as they first appear.

    Two names can fill a sort key, so this takes a sort of its own. Its key is an arc's index above
    a number, which brings each arc's numbers together, in the order of the buffer.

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
