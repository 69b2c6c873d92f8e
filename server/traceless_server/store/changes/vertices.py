"""The vertices after a change: their new names, and their id table."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.contract.columns import Array
from traceless_server.formats.ids import to_arrow
from traceless_server.kernels.building.changes import ADDED, PRESENT, REMOVED, Renaming, rename
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.columns import Legend, Placed
from traceless_server.store.builder.integer_ids import write_integer_ids
from traceless_server.store.builder.string_ids import write_string_ids
from traceless_server.store.changes.stored import Stored
from traceless_server.store.graph.columns import Column
from traceless_server.store.graph.ids import StringIds
from traceless_server.store.graph.shape import Shape

_STRINGS_AT_ONCE = 1 << 13


class RoleRule:
    """The change's column `roles`: a vertex has ADDED, REMOVED or both, as it is listed."""

    def number(self, values: Any, count: int) -> Array:
        return np.asarray(values)

    def write(self, build: Build, shape: Shape, placed: Placed) -> tuple[Shape, Legend]:
        column = Column("roles", "roles", "u1", is_beside_arcs=False)
        shape = replace(shape, unstored=(*shape.unstored, column))
        roles = build.allocate(shape, column.section)
        for vertices, bits in placed:  # a block has one role, so a repeat within it loses nothing
            roles[vertices] |= bits.astype(np.uint8)
        return shape, ()


class Vertices:
    """`bounds` and `roles` are indexed by the change's names, and explained at `rename`.

    Its arrays are in the space of `build`, which is on disk.
    """

    def __init__(self, build: Build, old: Stored, change: Stored) -> None:
        self._old, self._change, k = old, change, change.shape.vertices
        self.bounds = build.grow("bounds", np.int64, 0, k + 1)
        self.roles = build.grow("roles", np.uint8, 0, k + 1)
        self.counts = Counter[str]()
        self._mark(build)
        for step in build.steps(k):
            self._place(np.arange(step.start + 1, step.stop + 1, dtype=np.uint32))
        counts = self.counts
        self.n = old.shape.vertices + counts["vertices_added"] - counts["vertices_removed"]
        build.require(self.n)
        self.are_same = not (counts["vertices_added"] or counts["vertices_removed"])
        same = Renaming(np.empty(0, np.uint32), self.bounds, self.bounds[:0])
        self.names = same if self.are_same else self._rename(build)

    def _mark(self, build: Build) -> None:
        """A vertex is added if it is listed so, or is an end of an edge that is added."""
        change = self._change
        listed = change.sections.get("roles", self.roles[:0])
        for step in build.steps(len(listed)):
            self.roles[1:][step] = listed[step]
        adds = np.array([bool(orders.added) for orders in change.legend])
        for step, tails, heads in change.blocks(build, turned=False):
            is_added = adds[change.values("orders", turned=False)[step]]
            self.roles[tails[is_added]] |= ADDED
            self.roles[heads[is_added]] |= ADDED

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

    def _rename(self, build: Build) -> Renaming:
        n, next_name, count = self._old.shape.vertices, 1, 0
        names = Renaming(
            build.grow("of_old", np.uint32, 0, n + 1),
            build.grow("of_change", np.int64, 0, len(self.bounds)),
            build.grow("origins", np.int64, 0, self.n + 1),
        )
        for step in build.steps(n + 1):
            span = step.start + 1, step.stop + 1
            next_name, count = rename(self.bounds, self.roles, names, span, next_name, count)
        return names

    def write_ids(self, build: Build, shape: Shape) -> Shape:
        """Write the id table in the space of `build`, and return `shape` with its kind of ids."""
        is_stored_alike = shape.compact == self._old.shape.compact or shape.ids == "range"
        if self.are_same and is_stored_alike:
            for name in self._old.sections.keys() & {"ids", "text"}:
                old = self._old.sections[name]
                new = build.grow(name, old.dtype, 0, len(old))
                for step in build.steps(len(old), 32 * build.tuning.block):
                    new[step] = old[step]
            return shape
        if self.n and "string" in (self._old.shape.ids, self._change.shape.ids):
            return write_string_ids(build, shape, self._strings(build), 0)
        return write_integer_ids(build, shape, self._integers(build))

    def _origins(
        self, build: Build, size: int | None = None
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Yield for each block of new names which are old, and the names of both kinds."""
        for step in build.steps(self.n, size):
            if self.are_same:
                origins = np.arange(step.start + 1, step.stop + 1)
            else:
                origins = self.names.origins[1:][step]
            is_old = origins > 0
            yield is_old, origins[is_old].astype(np.uint32), (-origins[~is_old]).astype(np.uint32)

    def _integers(self, build: Build) -> Iterator[Array]:
        for is_old, old, added in self._origins(build):
            ids = np.empty(len(is_old), np.int64)
            ids[is_old], ids[~is_old] = self._old.ids.ids(old), self._change.ids.ids(added)
            yield ids

    def _strings(self, build: Build) -> Iterator[Any]:
        for is_old, *names in self._origins(build, _STRINGS_AT_ONCE):
            tables = zip((self._old.ids, self._change.ids), names, strict=True)
            both = pa.concat_arrays(
                [t.texts(some) for t, some in tables if isinstance(t, StringIds)]
            )
            order = np.where(is_old, is_old.cumsum(), len(names[0]) + (~is_old).cumsum()) - 1
            yield both.take(to_arrow(order))
