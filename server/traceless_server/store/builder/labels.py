"""Give each arc of a finished buffer the code of its set of labels.

Two names can fill a sort key, so labels have a sort of their own. Its key is an arc's position
above the number of a label, which brings each arc's labels together, in the order of the buffer.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from traceless_server.formats import ids
from traceless_server.kernels.arcs import find_arcs
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.disk import SpillFile
from traceless_server.store.builder.job import Job
from traceless_server.store.builder.log import BlockLog
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.graph.labels import LabelSet, SetTable, check_names, check_sets
from traceless_server.store.graph.shape import Shape

_BITS = 17
"""Of a label's number. There is one more than the labels, for an edge that has none."""


class LabelLog:
    """A block of numbers for each block of edges, from the first that had labels on."""

    def __init__(self, job: Job) -> None:
        self._log, self._text_bytes = BlockLog(job), 0
        self.numbers = {"": 0}

    def append(self, labels: Any, count: int) -> None:
        """Log a pyarrow array of strings, or None for so many edges with no label."""
        if labels is None:
            self._log.append(np.zeros(count, np.int64))
            return
        coded = labels.dictionary_encode()
        numbers = np.fromiter(map(self._number, coded.dictionary.to_pylist()), np.int64)
        self._log.append(numbers[ids.to_numpy(coded.indices.cast(pa.int64()))])

    def blocks(self) -> Iterator[Array | int]:
        """Yield the blocks in the order of the edges' log, and then 0 for all that are left."""
        return itertools.chain(self._log.blocks(consume=True), itertools.repeat(0))

    def _number(self, label: str) -> int:
        if label not in self.numbers:
            self._text_bytes += len(label.encode())
            check_names(len(self.numbers), self._text_bytes)
            self.numbers[label] = len(self.numbers)
        return self.numbers[label]


class _Sets:
    """Numbers the sets as they appear.

    A set is known by the sum of a secret random word for each of its labels. Among 65,536 sets,
    two agree in that with a chance of one in eight billion.
    """

    def __init__(self, labels: list[str]) -> None:
        self._labels, self._members = np.array(labels, object), 0
        self._words = np.random.default_rng().integers(2**64, size=len(labels), dtype=np.uint64)
        self._numbers: dict[int, int] = {}
        self.found: list[LabelSet] = []

    def number(self, keys: Array) -> Array:
        """Return the number of each arc's set, from all the sorted keys of some arcs."""
        labels, starts = keys & (1 << _BITS) - 1, np.flatnonzero(np.diff(keys >> _BITS, prepend=-1))
        sums = np.add.reduceat(self._words[labels], starts)
        distinct, firsts, places = np.unique(sums, return_index=True, return_inverse=True)
        bounds = np.append(starts, len(keys))
        for key, arc in zip(distinct.tolist(), firsts.tolist(), strict=True):
            if key not in self._numbers:
                self._numbers[key] = len(self.found)
                self.found.append(frozenset(self._labels[labels[bounds[arc] : bounds[arc + 1]]]))
                self._members += len(self.found[-1])
                check_sets(len(self.found), self._members)
        numbers: Array = np.array([self._numbers[key] for key in distinct.tolist()], np.uint16)
        return numbers.take(places)


def _whole_arcs(job: Job, pieces: Iterable[Array]) -> Iterator[Array]:
    """Cut sorted keys into blocks that part no arc's labels."""
    rest = np.empty(0, np.int64)
    for piece in pieces:
        for step in job.steps(len(piece)):
            keys = np.concatenate([rest, piece[step]])
            whole, rest = np.split(keys, [keys.searchsorted(keys[-1] >> _BITS << _BITS)])
            if len(whole):
                yield whole
    if len(rest):
        yield rest


def write_codes(
    job: Job, shape: Shape, words: Array, edges: Iterable[Array], log: LabelLog
) -> tuple[Shape, tuple[str, ...], Array]:
    """`edges` has the logged blocks as names. Return the shape, the labels and the codes."""
    sorter = Sorter(job)
    for block, labels in zip(edges, log.blocks(), strict=False):
        ends, places = block.reshape(2, -1), np.empty(len(block) // 2, np.int64)
        for tails, heads in [ends] if shape.directed else [ends, ends[::-1]]:
            find_arcs(words, tails, heads, places)
            sorter.add(places << _BITS | labels)
    sets, file = _Sets(list(log.numbers)), SpillFile(job.disk)
    for keys in _whole_arcs(job, sorter.drain()):
        file.append(sets.number(keys))
    table = SetTable.of(sets.found)
    shape = with_labels(job, shape, table)
    if not shape.label_sets:
        return shape, (), np.empty(0, np.uint8)
    codes = job.grow("codes", f"<u{shape.code_bytes}", 0, shape.arcs)
    final = np.array([table.codes[labels] for labels in sets.found], codes.dtype)
    for step in job.steps(shape.arcs):
        file.read_into(numbers := np.empty(step.stop - step.start, np.uint16), 2 * step.start)
        codes[step] = final.take(numbers)
    return shape, table.names, codes.view(np.uint8)


def with_labels(job: Job, shape: Shape, table: SetTable) -> Shape:
    """Write a table's sections, and return the shape that has them, if the limit allows."""
    members = len(table.sections.get("members", ()))
    shape = replace(shape, label_sets=len(table.codes) if members else 0, label_members=members)
    job.require_bytes(shape.total_bytes)
    for name, array in table.sections.items():
        job.grow(name, array.dtype, 0, len(array))[:] = array
    return shape
