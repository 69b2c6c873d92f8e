"""The vertices after a change: their new names, and their table of ids."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from traceless.contract.columns import Array
from traceless_server.kernels.building.changes import ADDED, PRESENT, REMOVED, Renaming, rename
from traceless_server.store.builder.integer_ids import write_table
from traceless_server.store.builder.job import Job
from traceless_server.store.builder.string_ids import as_arrow
from traceless_server.store.builder.string_set import columns_of
from traceless_server.store.changes.reading import ADD, ADD_VERTEX, REMOVE_VERTEX
from traceless_server.store.changes.stored import Stored
from traceless_server.store.graph.ids import StringIds
from traceless_server.store.graph.shape import Shape

_STRINGS_AT_ONCE = 1 << 13


class Vertices:
    """`bounds` and `roles` are indexed by the change's names, and explained at `rename`.

    Its arrays are in the space of `job`, which is on disk.
    """

    def __init__(self, job: Job, old: Stored, change: Stored) -> None:
        self._old, self._change, k = old, change, change.shape.vertices
        self.bounds = job.grow("bounds", np.int64, 0, k + 1)
        self.roles = job.grow("roles", np.uint8, 0, k + 1)
        self.counts = Counter[str]()
        self._mark(job)
        for step in job.steps(k):
            self._place(np.arange(step.start + 1, step.stop + 1, dtype=np.uint32))
        counts = self.counts
        self.n = old.shape.vertices + counts["vertices_added"] - counts["vertices_removed"]
        job.require(self.n)
        self.are_same = not (counts["vertices_added"] or counts["vertices_removed"])
        nothing = np.empty(0, np.uint32)
        self.names = Renaming(nothing, self.bounds, nothing) if self.are_same else self._rename(job)

    def _mark(self, job: Job) -> None:
        sets = self._change.sets
        adds = np.array([any(op.startswith((ADD, ADD_VERTEX)) for op in ops) for ops in sets])
        removes = np.array([REMOVE_VERTEX in ops for ops in sets])
        for tails, heads, codes in self._change.blocks(job, turned=False):
            self.roles[tails[adds[codes]]] |= ADDED
            self.roles[heads[adds[codes]]] |= ADDED
            self.roles[tails[removes[codes]]] |= REMOVED

    def _place(self, names: Array) -> None:
        places = np.full(len(names), ~1)
        if self._old.shape.vertices:
            places = self._old.ids.place(self._change.ids, names)  # type: ignore[arg-type]
        is_there, roles = places > 0, self.roles[names]
        self.bounds[names] = np.maximum(places, ~places)
        self.roles[names] = np.where(is_there, roles | PRESENT, roles)
        goes, comes = roles & REMOVED > 0, roles & ADDED > 0
        self.counts["vertices_removed"] += int((goes & is_there).sum())
        self.counts["vertices_not_there"] += int((goes & ~is_there).sum())
        self.counts["vertices_added"] += int((comes & (goes | ~is_there)).sum())

    def _rename(self, job: Job) -> Renaming:
        n, next_name, count = self._old.shape.vertices, 1, 0
        names = Renaming(
            job.grow("of_old", np.uint32, 0, n + 1),
            job.grow("of_change", np.int64, 0, len(self.bounds)),
            job.grow("origins", np.int64, 0, self.n + 1),
        )
        for step in job.steps(n + 1):
            span = step.start + 1, step.stop + 1
            next_name, count = rename(self.bounds, self.roles, names, span, next_name, count)
        return names

    def write_ids(self, job: Job, shape: Shape) -> Shape:
        """Write the id table in the space of `job`, and return `shape` with its kind of ids."""
        if self.are_same:
            for name in self._old.sections.keys() & {"ids", "text"}:
                old = self._old.sections[name]
                new = job.grow(name, old.dtype, 0, len(old))
                for step in job.steps(len(old), 32 * job.tuning.block):
                    new[step] = old[step]
            return shape
        if self.n and "string" in (self._old.shape.ids, self._change.shape.ids):
            return replace(shape, ids="string", first_id=0, text_bytes=self._write_strings(job))
        _, first, table = write_table(job, self._integers(job))
        if table is None:
            return replace(shape, ids="range", first_id=first, text_bytes=0)
        return replace(shape, ids="integer", first_id=0, text_bytes=0)

    def _origins(self, job: Job, size: int | None = None) -> Iterator[tuple[Array, Array, Array]]:
        """Yield for each block of new names which are old, and the names of both kinds."""
        for step in job.steps(self.n, size):
            origins = self.names.origins[1:][step]
            is_old = origins > 0
            yield is_old, origins[is_old].astype(np.uint32), (-origins[~is_old]).astype(np.uint32)

    def _integers(self, job: Job) -> Iterator[Array]:
        for is_old, old, added in self._origins(job):
            ids = np.empty(len(is_old), np.int64)
            ids[is_old], ids[~is_old] = self._old.ids.ids(old), self._change.ids.ids(added)
            yield ids

    def _write_strings(self, job: Job) -> int:
        offsets, done = job.grow("ids", np.int64, 0, self.n + 1), 0
        text, size = job.grow("text", np.uint8, 0, 0), 0
        for is_old, *names in self._origins(job, _STRINGS_AT_ONCE):
            tables = zip((self._old.ids, self._change.ids), names, strict=True)
            both = pa.concat_arrays(
                [t.texts(some) for t, some in tables if isinstance(t, StringIds)]
            )
            order = np.where(is_old, is_old.cumsum(), len(names[0]) + (~is_old).cumsum()) - 1
            ends, octets = columns_of(both.take(as_arrow(order)))
            offsets[done : done + len(ends)] = ends + size
            done, start, size = done + len(is_old), size, size + int(ends[-1])
            if size > len(text):  # in large steps, and cut back below
                text = job.grow("text", np.uint8, len(text), size + job.tuning.block_bytes // 4)
            text[start:size] = octets[: ends[-1]]
        job.space.allocate("text", np.uint8, size)
        return size
