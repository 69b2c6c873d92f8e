"""The steps of a build: log the edges, name the ids, sort the arcs, write the buffer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError
from traceless_server.formats.base import IdChunk
from traceless_server.kernels.building.arcs import pack, turn_round
from traceless_server.store.builder.buffer import BufferWriter
from traceless_server.store.builder.disk import Disk
from traceless_server.store.builder.intake import Intake
from traceless_server.store.builder.job import Job, Tuning
from traceless_server.store.builder.sort_thread import SortThread
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.shape import Shape, word_bytes_for
from traceless_server.store.space import Space


@dataclass(frozen=True)
class Built:
    shape: Shape
    edges_read: int
    merged: int
    """Listed edges that repeated an earlier one."""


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
    ) -> None:
        tuning, self._max_input = tuning or Tuning(), max_input
        self._job = Job(
            space, Disk(spill_dir), SortThread(tuning.run), memory_limit, checkpoint, tuning
        )
        self._intake: Intake | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._job.sort_thread.close()
        self.restart()

    def add_edges(self, sources: IdChunk, targets: IdChunk) -> None:
        self._input().add_edges(sources, targets)

    def add_vertices(self, ids: IdChunk) -> None:
        self._input().add_vertices(ids)

    def add_vertex_range(self, first: int, count: int) -> None:
        self._input().add_vertex_range(int(first), int(count))

    def require_vertices(self, count: int) -> None:
        self._job.require(count)

    def allow_empty(self) -> None:
        """Let the graph have no vertices, which otherwise means that the input is not a graph."""
        self._input().may_be_empty = True

    def checkpoint(self) -> None:
        self._job.checkpoint()

    def restart(self) -> None:
        self._intake = None
        self._job.disk.close()

    def progress(self, unpacked_bytes: int) -> None:
        job = self._job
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
        shape, arcs = self._sort_arcs(intake, directed, directed and reverse, word_bytes or 4)
        turned = Sorter(self._job) if shape.reverse else None

        writer = BufferWriter(self._job, "buffer", shape.vertices, shape.word_bytes)
        for keys in arcs.drain():
            shape = self._admit(shape, writer.arcs + len(keys))
            writer.append(keys, shape.word_bytes)
            if turned:
                turn_round(keys, shape.vertices.bit_length())
                turned.add(keys)
        writer.close()
        shape = replace(shape, self_loops=writer.self_loops)

        if turned:
            writer = BufferWriter(self._job, "reverse", shape.vertices, shape.word_bytes)
            for keys in turned.drain():
                writer.append(keys, shape.word_bytes)
            writer.close()
        self._job.disk.close()
        edges = shape.arcs if directed else (shape.arcs + shape.self_loops) // 2
        return Built(shape, edges_read, edges_read - edges)

    def _input(self) -> Intake:
        if self._intake is None:
            self._intake = Intake(self._job)
        return self._intake

    def _sort_arcs(
        self, intake: Intake, directed: bool, reverse: bool, word_bytes: int
    ) -> tuple[Shape, Sorter]:
        """Name the ids, and return the shape without its arcs, which are in the sorter."""
        ids, rename = intake.name()
        shape = Shape(
            ids.vertices,
            0,
            0,
            directed,
            reverse,
            word_bytes,
            ids.kind,
            ids.first_id,
            ids.text_bytes,
        )
        shape = self._admit(shape, 0)
        bits = shape.vertices.bit_length()
        arcs, scratch = Sorter(self._job), np.empty(self._job.tuning.block, np.int64)
        for block in intake.edges.blocks(consume=True):
            names, keys = rename(block), scratch[: len(block) // 2]
            pack(names[: len(keys)], names[len(keys) :], bits, keys)
            arcs.add(keys)
            if not directed:
                turn_round(keys, bits)
                arcs.add(keys)
        return shape, arcs

    def _admit(self, shape: Shape, arcs: int) -> Shape:
        """Return the shape with this many arcs, if the memory limit allows it."""
        word_bytes = max(shape.word_bytes, word_bytes_for(shape.vertices, arcs))
        shape = replace(shape, arcs=arcs, word_bytes=word_bytes)
        self._job.require_bytes(shape.total_bytes)
        return shape
