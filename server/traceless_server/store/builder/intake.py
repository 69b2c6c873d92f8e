"""Check the chunks that a reader sends, and log them until the input ends."""

import contextlib
import itertools
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.errors import InputError
from traceless_server.formats.base import IdChunk
from traceless_server.kernels.building.arcs import count_unseen
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build, Rename, zeros
from traceless_server.store.builder.columns import ColumnLog, ColumnRules, Rule
from traceless_server.store.builder.integer_ids import consecutive, name_integers, name_range
from traceless_server.store.builder.log import BlockLog
from traceless_server.store.builder.string_ids import StringSet, name_strings
from traceless_server.store.graph.columns import ColumnFullError
from traceless_server.store.graph.shape import Shape

_INT64 = range(-(2**63), 2**63)
_MOST_BITS = 2**29
_SMALLEST_WORD = 4


class Intake:
    """Everything added since the last restart.

    Each block of `edges` is its sources followed by as many targets. A string id is logged as
    its number in the set of strings.
    """

    def __init__(self, build: Build, rules: ColumnRules, optional: Collection[str]) -> None:
        self.edges = BlockLog(build)
        self.arc_columns: dict[str, ColumnLog] = {}
        self.vertex_columns: dict[str, tuple[Rule, BlockLog]] = {}
        """Each block of these logs is some vertices followed by as many numbers."""
        self.dropped: set[str] = set()
        self._rules, self._optional = rules, optional
        self.edges_read = 0
        self._build = build
        self._census = Census(build, self.edges)
        self._vertices = BlockLog(build)
        self._declared = range(0)
        """The longest range of vertices that was added. It often has all ids, so is not logged."""
        self._strings: StringSet | None = None
        self._has_integers = False
        self._scratch = np.empty(2 * build.tuning.block, np.int64)

    def add_edges(self, sources: IdChunk, targets: IdChunk, columns: dict[str, Any]) -> None:
        _check(sources)
        _check(targets)
        if len(sources) != len(targets):
            raise InputError(f"there are {len(sources):,} sources but {len(targets):,} targets")
        for name in columns.keys() - self.arc_columns.keys() - self.dropped:
            self.arc_columns[name] = ColumnLog(self._build, self._rules[name]())
        for step in self._build.steps(len(sources)):
            count = step.stop - step.start
            block = self._scratch[: 2 * count]
            self._convert(sources[step], block[:count])
            self._convert(targets[step], block[count:])
            self.edges.append(block)
            for name, log in list(self.arc_columns.items()):
                with self.dropping_if_full(name):
                    log.append(columns[name][step] if name in columns else None, count)
            self.edges_read += count
            self._census.note(block, self.edges_read)

    @contextlib.contextmanager
    def dropping_if_full(self, name: str) -> Iterator[None]:
        """If an optional column cannot hold its values, end the block and go on without it."""
        try:
            yield
        except ColumnFullError:
            if name not in self._optional:
                raise
            del self.arc_columns[name]
            self.dropped.add(name)

    def add_vertices(self, ids: IdChunk, columns: dict[str, Any]) -> None:
        _check(ids)
        for name in columns.keys() - self.vertex_columns.keys():
            self.vertex_columns[name] = self._rules[name](), BlockLog(self._build)
        for step in self._build.steps(len(ids)):
            count = step.stop - step.start
            block = self._scratch[: 2 * count]
            self._convert(ids[step], block[:count])
            if self._has_integers:
                self._vertices.append(block[:count])
            for name, values in columns.items():
                rule, log = self.vertex_columns[name]
                block[count:] = rule.number(values[step], count)
                log.append(block)

    def add_vertex_range(self, first: int, count: int) -> None:
        if count < 0:
            raise InputError(f"a graph cannot have {count:,} vertices")
        if not count:
            return
        self._build.require(count)
        ids = range(first, first + count)
        if ids[0] not in _INT64 or ids[-1] not in _INT64:
            raise InputError(f"the ids from {ids[0]} to {ids[-1]} do not fit in 64 bits")
        self._expect_integers()
        shorter, self._declared = sorted([ids, self._declared], key=len)
        for block in self._blocks_of(shorter):
            self._vertices.append(block)

    def name(self, shape: Shape) -> tuple[Shape, Rename]:
        """Write the id table. Return the shape that has it, and how to turn logged ids to names."""
        del self._census
        if self._strings is not None:
            strings, self._strings = self._strings, None
            return name_strings(self._build, shape, strings)
        if not self._has_integers:
            return name_range(shape, 0, 0)
        lowest = min(self.edges.lowest, self._vertices.lowest, *self._declared[:1])
        highest = max(self.edges.highest, self._vertices.highest, *self._declared[-1:])
        span = range(lowest, highest + 1)
        if span == self._declared:
            return name_range(shape, lowest, len(span))
        blocks = itertools.chain(
            self._blocks_of(self._declared),
            self._vertices.blocks(consume=True),
            self.edges.blocks(),
        )
        return name_integers(self._build, shape, blocks, span)

    def _blocks_of(self, ids: range) -> Iterator[Array]:
        return (consecutive(ids.start, step) for step in self._build.steps(len(ids)))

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
            self._strings = StringSet(self._build)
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


class Census:
    """A lower bound on the distinct edges, to refuse an oversized graph before its input ends.

    Each edge sets one bit of a bitmap, chosen by a hash. Equal edges set the same bit, so there are
    at least as many distinct edges as set bits. Counting begins only once the listed edges, with
    their repeats, would pass the size limit.
    """

    def __init__(self, build: Build, edges: BlockLog) -> None:
        self._build = build
        self._edges = edges
        self._allowed = build.size_limit // _SMALLEST_WORD
        self._seen: Array | None = None
        self._distinct = 0

    def note(self, block: Array, listed: int) -> None:
        """Count the block that was logged last, which brought the edges listed to `listed`."""
        if self._seen is not None:
            self._count(block, self._seen)
        elif self._allowed < min(listed, _MOST_BITS):
            bits = min(2 ** (self._allowed.bit_length() + 3), _MOST_BITS)
            self._seen = zeros(bits // 8, np.uint8)
            for logged in self._edges.blocks():
                self._count(logged, self._seen)

    def _count(self, block: Array, seen: Array) -> None:
        half = len(block) // 2
        self._distinct += count_unseen(block[:half], block[half:], seen)
        self._build.require(vertices=1, arcs=self._distinct)
