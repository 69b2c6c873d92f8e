"""The steps of a build: log the edges, name the ids, sort the arcs, write the buffer."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError
from traceless_server.formats.base import IdChunk
from traceless_server.kernels.building.arcs import pack, turn_round
from traceless_server.kernels.building.changes import Arcs
from traceless_server.kernels.filters import NO_FILTER
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.buffer import BufferWriter
from traceless_server.store.builder.disk import Disk
from traceless_server.store.builder.intake import Intake
from traceless_server.store.builder.job import Job, Tuning
from traceless_server.store.builder.labels import write_codes
from traceless_server.store.builder.sort_thread import SortThread
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.builder.transpose import write_transpose
from traceless_server.store.graph.shape import Shape, word_bytes_for
from traceless_server.store.space import Space


@dataclass(frozen=True)
class Built:
    shape: Shape
    edges_read: int
    merged: int
    """Listed edges that repeated an earlier one."""
    labels: tuple[str, ...]
    dropped_labels: bool


class Builder:
    """A `formats.base.Sink` that builds one graph in an empty `Space`.

    `checkpoint` is called on the caller's thread every few tens of milliseconds, and cancels the
    build by raising. Leaving the `with` block frees the spill files and ends the sorting thread.
    After an error, the caller discards the space.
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
        may_drop_labels: bool = False,
        on_disk: bool = False,
    ) -> None:
        self._may_drop_labels = may_drop_labels
        tuning, self._max_input = tuning or Tuning(), max_input
        disk, thread = Disk(spill_dir), SortThread(tuning.run)
        disk_limit = disk.room() if on_disk else None
        self.job = Job(space, disk, thread, memory_limit, checkpoint, tuning, disk_limit)
        self._intake: Intake | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.job.sort_thread.close()
        self.restart()

    def add_edges(self, sources: IdChunk, targets: IdChunk, labels: Any = None) -> None:
        self._input().add_edges(sources, targets, labels)

    def add_vertices(self, ids: IdChunk) -> None:
        self._input().add_vertices(ids)

    def add_vertex_range(self, first: int, count: int) -> None:
        self._input().add_vertex_range(int(first), int(count))

    def require_vertices(self, count: int) -> None:
        self.job.require(count)

    def allow_empty(self) -> None:
        """Let the graph have no vertices, which otherwise means that the input is not a graph."""
        self._input().may_be_empty = True

    def checkpoint(self) -> None:
        self.job.checkpoint()

    def restart(self) -> None:
        self._intake = None
        self.job.disk.close()

    def progress(self, unpacked_bytes: int) -> None:
        job = self.job
        job.checkpoint()
        if self._max_input is not None and unpacked_bytes > self._max_input:
            raise ResourceExhaustedError(
                f"the upload unpacks to more than {format_size(self._max_input)}: raise "
                "--max-upload"
            )
        if unpacked_bytes > (most := job.disk.room() + job.disk.held() + job.memory_limit):
            raise ResourceExhaustedError(
                f"the input unpacks to more than {format_size(most)}, the free disk space plus the "
                "memory limit: move --temp-dir (in-process, TMPDIR), or raise --memory-limit"
            )

    def finish(self, directed: bool, reverse: bool, word_bytes: int | None = None) -> Built:
        """Write every section. Words are as narrow as they can be, unless `word_bytes` is 8."""
        if word_bytes not in (None, 4, 8):
            raise ValueError(f"a word has 4 or 8 bytes, not {word_bytes}")
        intake, self._intake = self._input(), None
        edges_read = intake.edges_read
        ids, rename = intake.name()
        shape = Shape(ids.vertices, 0, 0, directed, directed and reverse, word_bytes or 4, ids.kind)
        shape = self._admit(replace(shape, first_id=ids.first_id, text_bytes=ids.text_bytes), 0)
        edges = map(rename, intake.edges.blocks(consume=not intake.labels))
        arcs = self._sort_arcs(shape, edges)
        turned = Sorter(self.job) if shape.reverse and not intake.labels else None
        if not intake.labels:
            del rename, edges  # which frees the ids' tables

        writer = BufferWriter(self.job, "buffer", shape.vertices, shape.word_bytes)
        for keys in arcs.drain():
            shape = self._admit(shape, writer.arcs + len(keys))
            writer.append(keys, shape.word_bytes)
            if turned:
                turn_round(keys, shape.vertices.bit_length())
                turned.add(keys)
        writer.close()
        shape = replace(shape, self_loops=writer.self_loops)

        labels: tuple[str, ...] = ()
        if intake.labels:
            del arcs
            edges = map(rename, intake.edges.blocks(consume=True))
            words, codes = writer.words, NO_FILTER.codes
            with intake.within_label_limits():
                shape, labels, codes = write_codes(self.job, shape, words, edges, intake.labels)
            if shape.reverse:
                write_transpose(self.job, shape, Arcs(words, codes, shape.code_bytes))
        if turned:
            writer = BufferWriter(self.job, "reverse", shape.vertices, shape.word_bytes)
            for keys in turned.drain():
                writer.append(keys, shape.word_bytes)
            writer.close()
        self.job.disk.close()
        distinct = shape.arcs if directed else (shape.arcs + shape.self_loops) // 2
        return Built(shape, edges_read, edges_read - distinct, labels, intake.dropped_labels)

    def _input(self) -> Intake:
        if self._intake is None:
            self._intake = Intake(self.job, self._may_drop_labels)
        return self._intake

    def _sort_arcs(self, shape: Shape, edges: Iterable[Array]) -> Sorter:
        """Each block of `edges` holds the names of its sources, and then of its targets."""
        bits = shape.vertices.bit_length()
        arcs, scratch = Sorter(self.job), np.empty(self.job.tuning.block, np.int64)
        for names in edges:
            keys = scratch[: len(names) // 2]
            pack(names[: len(keys)], names[len(keys) :], bits, keys)
            arcs.add(keys)
            if not shape.directed:
                turn_round(keys, bits)
                arcs.add(keys)
        return arcs

    def _admit(self, shape: Shape, arcs: int) -> Shape:
        """Return the shape with this many arcs, if the limit on its size allows it."""
        word_bytes = max(shape.word_bytes, word_bytes_for(shape.vertices, arcs))
        shape = replace(shape, arcs=arcs, word_bytes=word_bytes)
        self.job.require_bytes(shape.total_bytes)
        return shape
