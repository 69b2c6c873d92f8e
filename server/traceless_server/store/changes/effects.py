"""What a change orders for each arc that it names, and what then becomes of the arc.

An edge is listed with a label, and its arc goes with its last label. So the labels decide here
which arcs there will be, and every other column follows that decision.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from traceless.contract.columns import Array
from traceless_server.formats import ids
from traceless_server.kernels.arcs import find_arcs
from traceless_server.kernels.building.changes import PRESENT, REMOVED, count_codes
from traceless_server.kernels.rows import Rows
from traceless_server.store.builder.buffer import ranked
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.columns import Legend, Placed
from traceless_server.store.builder.labels import ArcSets, LabelRule
from traceless_server.store.changes.stored import Stored
from traceless_server.store.changes.vertices import Vertices
from traceless_server.store.graph.columns import Column
from traceless_server.store.graph.labels import Labels, LabelSet
from traceless_server.store.graph.shape import Shape, code_type

NO_ARC: LabelSet = frozenset()


class Orders(NamedTuple):
    """The labels that one arc gains and loses. The empty string stands for no label."""

    added: LabelSet
    removed: LabelSet


def listed_orders(removes: bool, labels: Any, count: int) -> Any:
    """Return the values of `orders` for so many edges, whose `labels` may be None."""
    flags = {"removes": ids.to_arrow(np.full(count, removes))}
    return pa.record_batch(flags if labels is None else flags | {"labels": labels})


class OrderRule:
    """The change's column `orders`. Its legend has the `Orders` of each code, repeats merged."""

    def __init__(self) -> None:
        self._labels = LabelRule()

    def number(self, values: Any, count: int) -> Array:
        labels = values["labels"] if "labels" in values.column_names else None
        return self._labels.number(labels, count) << 1 | ids.to_numpy(values["removes"])

    def write(self, build: Build, shape: Shape, placed: Placed) -> tuple[Shape, Legend]:
        names = list(self._labels.numbers)
        by_arc = ArcSets(build, placed, 2 * len(names))
        column = Column("orders", "orders", code_type(len(by_arc.found)))
        shape = replace(shape, unstored=(*shape.unstored, column))
        by_arc.write(build.allocate(shape, column.section), range(len(by_arc.found)))

        def labels(numbers: list[int], removes: bool) -> LabelSet:
            return frozenset(names[number >> 1] for number in numbers if number & 1 == removes)

        return shape, tuple(Orders(labels(n, False), labels(n, True)) for n in by_arc.found)


class Outcome(NamedTuple):
    """What becomes of an arc."""

    before: LabelSet
    """Empty if there was no arc, or it goes with one of its ends."""
    after: LabelSet
    counts: dict[str, int]


def _outcome(old: LabelSet, orders: Orders, loses_an_end: bool) -> Outcome:
    added, removed = orders
    hits = sum(label in old if label else bool(old) for label in removed)
    before = NO_ARC if loses_an_end else old
    kept = NO_ARC if "" in removed else before - removed
    counts = {
        "edges_added": len(added - kept),
        "edges_already_there": len(added & kept),
        "edges_removed": hits,
        "edges_not_there": len(removed) - hits,
    }
    return Outcome(before, kept | added, counts)


class Named(NamedTuple):
    """Consecutive arcs of the change, in its own names."""

    turned: bool
    span: slice
    """Their indices in the change's columns."""
    tails: Array
    heads: Array
    places: Array
    """The index of each in the old graph's columns, or ~ of where it would go in."""
    outcomes: list[Outcome]
    which: Array
    """The index of each arc's outcome."""


class Effects:
    """`survivors` counts, for each of `old_sets`, the old arcs that keep both their ends."""

    def __init__(self, build: Build, old: Stored, change: Stored, vertices: Vertices) -> None:
        self._build, self.old, self.change, self._vertices = build, old, change, vertices
        self._outcome = functools.lru_cache(1 << 16)(_outcome)
        self._rows: dict[bool, Rows] = {}
        self.old_sets = Labels(old.legend, old.shape, old.sections).sets()
        self.survivors, self.lost_loops = np.zeros(len(self.old_sets), np.int64), 0
        names = vertices.names.of_old[: None if vertices.counts["vertices_removed"] else 0]
        if len(names) or old.shape.label_sets:
            rows, arc = old.rows(turned=False), 0
            width = len(rows.codes) // max(rows.arcs, 1)
            for step in build.steps(old.shape.vertices):
                span = step.start + 1, step.stop + 1
                arc, lost = count_codes(rows, width, names, span, arc, self.survivors)
                self.lost_loops += lost
        else:
            self.survivors[0] = old.shape.arcs

    def old_rows(self, *, turned: bool) -> Rows:
        """Return rows that know the ranks of their arcs."""
        if turned not in self._rows:
            self._rows[turned] = ranked(self._build, self.old.rows(turned=turned))
        return self._rows[turned]

    def blocks(self, *, turned: bool) -> Iterator[Named]:
        old, change, sets = self.old, self.change, [NO_ARC, *self.old_sets]
        bounds, roles = self._vertices.bounds, self._vertices.roles
        for span, tails, heads in change.blocks(self._build, turned=turned):
            found, has_row = np.empty(len(tails), np.int64), roles[tails] & PRESENT > 0
            find_arcs(self.old_rows(turned=turned), bounds[tails], bounds[heads] * has_row, found)
            is_there = (found >= 0) & (roles[heads] & PRESENT > 0)
            places = np.maximum(found, ~found)
            codes = np.full(len(tails), -1)
            codes[is_there] = old.values("labels", turned=turned)[places[is_there]]
            orders = change.values("orders", turned=turned)[span].astype(np.int64)
            loses_an_end = (roles[tails] | roles[heads]) & REMOVED > 0
            keys = (codes + 1) << 17 | orders << 1 | loses_an_end
            cases, which = np.unique(keys, return_inverse=True)
            outcomes = [
                self._outcome(sets[case >> 17], change.legend[case >> 1 & 0xFFFF], bool(case & 1))
                for case in cases.tolist()
            ]
            places = np.where(is_there, places, ~places)
            yield Named(turned, span, tails, heads, places, outcomes, which)
