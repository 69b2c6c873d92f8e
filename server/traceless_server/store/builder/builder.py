"""The steps of a build: log the edges, name the ids, sort the arcs, write buffer and columns."""

import tempfile
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from traceless.contract.sizes import format_size
from traceless.errors import InputError, ResourceExhaustedError
from traceless_server.formats.base import IdChunk
from traceless_server.formats.ids import from_strings
from traceless_server.kernels.arcs import find_arcs
from traceless_server.kernels.building.arcs import pack, turn_round
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.buffer import new_writer, ranked, store_ranks, written_rows
from traceless_server.store.builder.build import Build, Tuning
from traceless_server.store.builder.columns import ColumnRules, Legend, Placed
from traceless_server.store.builder.intake import Intake
from traceless_server.store.builder.labels import LabelRule
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.builder.transpose import write_sorted, write_transpose
from traceless_server.store.graph.shape import Shape
from traceless_server.store.space import Space

LOAD_RULES: ColumnRules = {"labels": LabelRule}
"""The columns that a reader may send."""
_WARM_TUNING = Tuning(block=1, run=1024, stride=8)
"""Blocks of one edge make the set of strings grow."""
_WARM_LIMIT = 128
"""Enough for the graphs of `warm_up`, and so little that their repeats start the census."""


@dataclass(frozen=True)
class Built:
    shape: Shape
    edges_read: int
    merged: int
    """Listed edges that repeated an earlier one."""
    legends: dict[str, Legend]
    dropped: set[str]
    """The optional columns that could not hold their values."""


class Builder:
    """A `formats.base.Sink` that builds one graph in an empty `Space`.

    `checkpoint` is called on the caller's thread every few tens of milliseconds, and cancels the
    build by raising. Leaving the `with` block frees the spill files and ends the sorting thread.
    After an error, the caller discards the space.

    `rules` has the columns that may come with edges or vertices. One that is `optional` is left
    out if it cannot hold its values.
    """

    def __init__(
        self,
        space: Space,
        spill_dir: Path,
        memory_limit: int,
        checkpoint: Callable[[], None] = lambda: None,
        *,
        tuning: Tuning | None = None,
        max_input: int | None = None,
        rules: ColumnRules = LOAD_RULES,
        optional: Collection[str] = (),
        on_disk: bool = False,
        compact: bool = False,
    ) -> None:
        tuning = tuning or Tuning()
        self.build = Build(space, spill_dir, memory_limit, checkpoint, tuning, on_disk, compact)
        self.checkpoint, self._max_input = checkpoint, max_input
        self._rules, self._optional = rules, optional
        self._intake: Intake | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.build.sort_thread.close()
        self.restart()

    def add_edges(self, sources: IdChunk, targets: IdChunk, **columns: Any) -> None:
        self._input().add_edges(sources, targets, columns)

    def add_vertices(self, ids: IdChunk, **columns: Any) -> None:
        self._input().add_vertices(ids, columns)

    def add_vertex_range(self, first: int, count: int) -> None:
        self._input().add_vertex_range(int(first), int(count))

    def require_vertices(self, count: int) -> None:
        self.build.require(count)

    def restart(self) -> None:
        self._intake = None
        self.build.disk.close()

    def progress(self, unpacked_bytes: int) -> None:
        build = self.build
        build.checkpoint()
        if self._max_input is not None and unpacked_bytes > self._max_input:
            raise ResourceExhaustedError(
                f"the upload unpacks to more than {format_size(self._max_input)}: raise "
                "--max-upload"
            )
        if unpacked_bytes > (most := build.disk.room() + build.disk.held() + build.memory_limit):
            raise ResourceExhaustedError(
                f"the input unpacks to more than {format_size(most)}, the free disk space plus the "
                "memory limit: move --temp-dir (in-process, TMPDIR), or raise --memory-limit"
            )

    def finish(
        self,
        directed: bool,
        reverse: bool,
        word_bytes: int | None = None,
        allow_empty: bool = False,
    ) -> Built:
        """Write every section. Words are as narrow as they can be, unless `word_bytes` is 8.

        Unless `allow_empty`, an input with no vertices is taken to be no graph.
        """
        if word_bytes not in (None, 4, 8):
            raise ValueError(f"a word has 4 or 8 bytes, not {word_bytes}")
        intake, self._intake = self._input(), None
        shape = Shape(0, 0, 0, directed, directed and reverse, word_bytes or 4, "range")
        shape, rename = intake.name(replace(shape, compact=self.build.compact))
        if not (shape.vertices or allow_empty):
            raise InputError("no edges found")
        shape, legends = shape.wide_enough(), {}
        self.build.require_bytes(shape.total_bytes)
        for name, (rule, log) in intake.vertex_columns.items():
            halves = (block.reshape(2, -1) for block in log.blocks(consume=True))
            placed = ((rename(vertices) - 1, numbers) for vertices, numbers in halves)
            shape, legends[name] = rule.write(self.build, shape, placed)
        columns = list(intake.arc_columns.items())
        arcs = self._sort_arcs(shape, map(rename, intake.edges.blocks(consume=not columns)))
        # Sorting is the quicker way to a transpose on disk, but its keys have no room for values.
        turned = Sorter(self.build) if shape.reverse and not columns else None
        if not columns:
            del rename  # which frees what it looks ids up in
        shape = self._write_buffer(shape, arcs, turned)
        del arcs

        for name, column in columns:
            edges = map(rename, intake.edges.blocks(consume=name == columns[-1][0]))
            with intake.dropping_if_full(name):
                located = self._placed(shape, column.beside(edges))
                shape, legends[name] = column.rule.write(self.build, shape, located)
        if turned:
            shape = write_sorted(self.build, shape, turned)
        elif shape.reverse:
            shape = write_transpose(self.build, shape)
        store_ranks(self.build, shape)
        self.build.disk.close()
        distinct = shape.arcs if directed else (shape.arcs + shape.self_loops) // 2
        merged = intake.edges_read - distinct
        return Built(shape, intake.edges_read, merged, legends, intake.dropped)

    def _input(self) -> Intake:
        if self._intake is None:
            self._intake = Intake(self.build, self._rules, self._optional)
        return self._intake

    def _sort_arcs(self, shape: Shape, edges: Iterable[Array]) -> Sorter:
        """Each block of `edges` holds the names of its sources, and then of its targets."""
        bits = shape.vertices.bit_length()
        arcs, scratch = Sorter(self.build), np.empty(self.build.tuning.block, np.int64)
        for names in edges:
            keys = scratch[: len(names) // 2]
            pack(names[: len(keys)], names[len(keys) :], bits, keys)
            arcs.add(keys)
            if not shape.directed:
                turn_round(keys, bits)
                arcs.add(keys)
        return arcs

    def _write_buffer(self, shape: Shape, arcs: Sorter, turned: Sorter | None) -> Shape:
        """Return the shape with these arcs. `turned` is given each of them turned round."""
        writer = new_writer(self.build, shape, turned=False)
        for keys in arcs.drain():
            writer.append(keys)
            if turned:
                turn_round(keys, shape.vertices.bit_length())
                turned.add(keys)
        return replace(writer.close(), self_loops=writer.self_loops)

    def _placed(self, shape: Shape, listed: Iterable[tuple[Array, Array]]) -> Placed:
        """Find the arc of each listed edge in the buffer, or both if the graph is undirected."""
        rows = ranked(self.build, written_rows(self.build, shape, turned=False))
        for block, numbers in listed:
            ends, places = block.reshape(2, -1), np.empty(len(numbers), np.int64)
            for tails, heads in [ends] if shape.directed else [ends, ends[::-1]]:
                find_arcs(rows, tails, heads, places)
                yield places, numbers


def warm_up(temp_dir: Path) -> None:
    """Run every kernel for 32-bit words once, which compiles it or loads it from the cache."""
    dense, sparse = np.array([1, 3], np.int64), np.array([1, 2**40], np.int64)
    for ids in (dense, sparse, from_strings("abcd")):
        with tempfile.TemporaryDirectory(prefix="traceless-", dir=temp_dir) as name:
            folder = Path(name)
            with Builder(Space(folder), folder, _WARM_LIMIT, tuning=_WARM_TUNING) as builder:
                for _ in range(_WARM_LIMIT // 4):
                    builder.add_edges(ids, ids)
                builder.finish(directed=True, reverse=True)
