"""Check the chunks that a reader sends, and log them until the input ends."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.errors import InputError
from traceless_server.formats.base import IdChunk
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.census import Census
from traceless_server.store.builder.integer_ids import consecutive, name_integers, name_range
from traceless_server.store.builder.job import Job
from traceless_server.store.builder.labels import LabelLog
from traceless_server.store.builder.log import BlockLog
from traceless_server.store.builder.naming import IdTable, Rename
from traceless_server.store.builder.string_ids import name_strings
from traceless_server.store.builder.string_set import StringSet
from traceless_server.store.graph.labels import TooManyLabelsError

_INT64 = range(-(2**63), 2**63)


class Intake:
    """Everything added since the last restart.

    Each block of `edges` is its sources followed by as many targets. A string id is logged as
    its number in the set of strings.
    """

    def __init__(self, job: Job, may_drop_labels: bool) -> None:
        self.edges = BlockLog(job)
        self.labels: LabelLog | None = None
        self._may_drop_labels, self.dropped_labels = may_drop_labels, False
        self.edges_read = 0
        self.may_be_empty = False
        self._job = job
        self._census = Census(job, self.edges)
        self._vertices = BlockLog(job)
        self._declared = range(0)
        """The longest range of vertices, which is not logged since it often covers every id."""
        self._strings: StringSet | None = None
        self._has_integers = False
        self._scratch = np.empty(2 * job.tuning.block, np.int64)

    def add_edges(self, sources: IdChunk, targets: IdChunk, labels: Any) -> None:
        _check(sources)
        _check(targets)
        if len(sources) != len(targets):
            raise InputError(f"there are {len(sources):,} sources but {len(targets):,} targets")
        if labels is not None and not self.dropped_labels:
            self.labels = self.labels or LabelLog(self._job)
        for step in self._job.steps(len(sources)):
            count = step.stop - step.start
            block = self._scratch[: 2 * count]
            self._convert(sources[step], block[:count])
            self._convert(targets[step], block[count:])
            self.edges.append(block)
            if self.labels:
                with self.within_label_limits():
                    self.labels.append(None if labels is None else labels[step], count)
            self.edges_read += count
            self._census.note(block, self.edges_read)

    @contextlib.contextmanager
    def within_label_limits(self) -> Iterator[None]:
        """If there are too many labels and they may be dropped, end the block and go on without."""
        try:
            yield
        except TooManyLabelsError:
            if not self._may_drop_labels:
                raise
            self.labels, self.dropped_labels = None, True

    def add_vertices(self, ids: IdChunk) -> None:
        _check(ids)
        for step in self._job.steps(len(ids)):
            block = self._scratch[: step.stop - step.start]
            self._convert(ids[step], block)
            if self._has_integers:
                self._vertices.append(block)

    def add_vertex_range(self, first: int, count: int) -> None:
        if count < 0:
            raise InputError(f"a graph cannot have {count:,} vertices")
        if not count:
            return
        self._job.require(count)
        ids = range(first, first + count)
        if ids[0] not in _INT64 or ids[-1] not in _INT64:
            raise InputError(f"the ids from {ids[0]} to {ids[-1]} do not fit in 64 bits")
        self._expect_integers()
        shorter, self._declared = sorted([ids, self._declared], key=len)
        for block in self._blocks_of(shorter):
            self._vertices.append(block)

    def name(self) -> tuple[IdTable, Rename]:
        """Write the id table, and return how to turn the blocks of `edges` into names."""
        del self._census
        if self._strings is not None:
            strings, self._strings = self._strings, None
            return name_strings(self._job, strings)
        if not self._has_integers:
            if self.may_be_empty:
                return name_range(0, 0)
            raise InputError("no edges found")
        lowest = min(self.edges.lowest, self._vertices.lowest, *self._declared[:1])
        highest = max(self.edges.highest, self._vertices.highest, *self._declared[-1:])
        span = range(lowest, highest + 1)
        if span == self._declared:
            return name_range(lowest, len(span))
        blocks = itertools.chain(
            self._blocks_of(self._declared),
            self._vertices.blocks(consume=True),
            self.edges.blocks(),
        )
        return name_integers(self._job, blocks, span)

    def _blocks_of(self, ids: range) -> Iterator[Array]:
        return (consecutive(ids.start, step) for step in self._job.steps(len(ids)))

    def _convert(self, ids: IdChunk, block: Array) -> None:
        if isinstance(ids, np.ndarray):
            self._expect_integers()
            block[:] = ids
        else:
            self._expect_strings().number(ids, block)

    def _expect_integers(self) -> None:
        if self._strings is not None:
            raise _mixed()
        self._has_integers = True

    def _expect_strings(self) -> StringSet:
        if self._has_integers:
            raise _mixed()
        if self._strings is None:
            self._strings = StringSet(self._job)
        return self._strings


def _mixed() -> InputError:
    return InputError("some ids are integers and some are strings: make them all one type")


def _check(ids: Any) -> None:
    if isinstance(ids, np.ndarray):
        if ids.ndim != 1:
            raise InputError(f"ids must come as one column, not as an array of shape {ids.shape}")
        if ids.dtype.kind not in "iu" or not np.can_cast(ids.dtype, np.int64):
            raise InputError(f"ids must be int64 or strings, not {ids.dtype}")
    elif isinstance(ids, pa.StringArray | pa.LargeStringArray):
        if ids.null_count:
            raise InputError("an id is missing (null)")
    else:
        raise InputError(f"ids must be int64 or strings, not {type(ids).__name__}")
