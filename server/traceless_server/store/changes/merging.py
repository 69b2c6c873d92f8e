"""Work out what a change does to a graph, and then write the new graph in one pass over the old."""

import contextlib
import functools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from traceless import GraphInfo, LoadReport, UpdateReport
from traceless.contract.columns import Array
from traceless.errors import CancelledError, DamagedSnapshotError
from traceless.ingest.guessing import weights
from traceless_server.kernels.arcs import OutOfBoundsError, find_arcs
from traceless_server.kernels.building import changes
from traceless_server.kernels.building.changes import PRESENT, REMOVED, Arcs, Edits, Translation
from traceless_server.store.builder.buffer import lay_out
from traceless_server.store.builder.disk import Disk
from traceless_server.store.builder.job import Job, Tuning
from traceless_server.store.builder.labels import with_labels
from traceless_server.store.builder.sort_thread import SortThread
from traceless_server.store.builder.transpose import new_arcs, write_transpose
from traceless_server.store.changes.reading import ADD, REMOVE, Change, Upload
from traceless_server.store.changes.stored import Stored
from traceless_server.store.changes.vertices import Vertices
from traceless_server.store.graph.labels import LabelSet, SetTable
from traceless_server.store.graph.manifest import Manifest
from traceless_server.store.graph.shape import Shape, word_bytes_for
from traceless_server.store.loading import Sealed, seal
from traceless_server.store.space import DiskSpace, Space

_WORK = 1 << 21
_NO_ARC: LabelSet = frozenset()


class _Outcome(NamedTuple):
    """What becomes of an arc."""

    before: LabelSet
    """Empty if there was no arc, or it goes with one of its ends."""
    after: LabelSet
    counts: dict[str, int]


def _outcome(old: LabelSet, orders: LabelSet, loses_an_end: bool) -> _Outcome:
    added = {order[1:] for order in orders if order[0] == ADD}
    removed = {order[1:] for order in orders if order[0] == REMOVE}
    hits = sum(label in old if label else bool(old) for label in removed)
    before = _NO_ARC if loses_an_end else old
    kept = _NO_ARC if "" in removed else before - removed
    counts = {
        "edges_added": len(added - kept),
        "edges_already_there": len(added & kept),
        "edges_removed": hits,
        "edges_not_there": len(removed) - hits,
    }
    return _Outcome(before, kept | added, counts)


class _Block(NamedTuple):
    """Some arcs of the change, in its own names."""

    tails: Array
    heads: Array
    places: Array
    outcomes: list[_Outcome]
    which: Array
    """The position of each arc's outcome."""


class Merge:
    """Making one reads the change, and counts what is left of the old graph. Nothing is written."""

    def __init__(
        self, old: Stored, manifest: Manifest, change: Change, upload: Upload, memory_limit: int
    ) -> None:
        if not _fits(change.graph.shape, old.shape):
            raise CancelledError("the graph was replaced by another kind during the update")
        self._old, self._change, folder = old, change, upload.temp_dir
        self._manifest, disk = upload.placed(manifest), Disk(folder)
        self.is_for_disk = not self._manifest.is_in_memory
        disk_limit = disk.room() if self.is_for_disk else None
        self._job = Job(
            DiskSpace(folder), disk, SortThread(0), memory_limit, upload.check, Tuning(), disk_limit
        )
        self._vertices = Vertices(self._job, old, change.graph)
        self._outcome = functools.lru_cache(1 << 16)(_outcome)
        self._counts = change.counts + self._vertices.counts
        wanted = old.shape.reverse if upload.reverse is None else upload.reverse
        self._reverse = wanted and old.shape.directed
        is_stored_alike = self._reverse == old.shape.reverse and self._manifest == manifest
        self.changes_anything = not (self._vertices.are_same and is_stored_alike)
        self._loops = old.shape.self_loops
        self._arcs_by_set = self._count_survivors()
        for block in self._blocks(turned=False):
            self._count(block)

    def report(self, info: GraphInfo) -> UpdateReport:
        return UpdateReport(info, **self._counts, notes=self._change.notes)

    def write(self, space: Space, generation: str) -> Sealed:
        """Write the new graph."""
        manifest = replace(self._manifest, generation=generation)
        job, old, n = replace(self._job, space=space), self._old.shape, self._vertices.n
        arcs, table = self._arcs_by_set.total(), SetTable.of(+self._arcs_by_set)
        is_forced_wide = old.word_bytes > word_bytes_for(old.vertices, old.arcs)
        word_bytes = 8 if is_forced_wide else word_bytes_for(n, arcs)
        shape = replace(old, vertices=n, arcs=arcs, reverse=self._reverse, word_bytes=word_bytes)
        shape = with_labels(job, self._vertices.write_ids(job, shape), table)
        forward = self._merge(job, shape, table, turned=False)
        if shape.reverse and old.reverse:
            self._merge(job, shape, table, turned=True)
        elif shape.reverse:
            write_transpose(job, shape, forward)
        shape, report = replace(shape, self_loops=self._loops), self._renewed(manifest.report)
        manifest = replace(manifest, shape=shape, report=report, labels=table.names)
        return seal(space, manifest, job.checkpoint)

    def _renewed(self, report: LoadReport) -> LoadReport:
        """The report describes the load, but also tells of the first labels or weights since."""
        if not weights.were_dropped(report):
            lost = (n for n in self._change.notes if weights.were_dropped(LoadReport(notes=(n,))))
            report = replace(report, notes=(*report.notes, *lost))
        return replace(report, label=report.label or self._change.label)

    def _count_survivors(self) -> Counter[LabelSet]:
        old, counts = self._old, np.zeros(len(self._old.sets), np.int64)
        names = self._vertices.names.of_old[: None if self._counts["vertices_removed"] else 0]
        if len(names) or old.shape.label_sets:
            for step in self._job.steps(old.shape.vertices):
                span = step.start + 1, step.stop + 1
                self._loops -= changes.count_codes(old.arcs(turned=False), names, span, counts)
        else:
            counts[0] = old.shape.arcs
        return Counter(dict(zip(old.sets, counts.tolist(), strict=True)))

    def _blocks(self, *, turned: bool) -> Iterator[_Block]:
        old, change, sets = self._old, self._change.graph, [_NO_ARC, *self._old.sets]
        bounds, roles = self._vertices.bounds, self._vertices.roles
        for tails, heads, orders in change.blocks(self._job, turned=turned):
            places, has_row = np.empty(len(tails), np.int64), roles[tails] & PRESENT > 0
            find_arcs(old.arcs(turned=turned).words, bounds[tails], bounds[heads] * has_row, places)
            is_there = (places >= 0) & (roles[heads] & PRESENT > 0)
            places = np.where(is_there, places, ~np.maximum(places, ~places))
            codes = np.zeros(len(tails), np.int64)  # from 1, so that 0 is no arc
            codes[is_there] = old.codes_at(places[is_there], turned=turned) + 1
            loses_an_end = (roles[tails] | roles[heads]) & REMOVED > 0
            cases, which = np.unique(codes << 17 | orders << 1 | loses_an_end, return_inverse=True)
            outcomes = [
                self._outcome(sets[case >> 17], change.sets[case >> 1 & 0xFFFF], bool(case & 1))
                for case in cases.tolist()
            ]
            yield _Block(tails, heads, places, outcomes, which)

    def _count(self, block: _Block) -> None:
        once = slice(None) if self._old.shape.directed else block.tails <= block.heads
        arcs = np.bincount(block.which).tolist()
        edges = np.bincount(block.which[once], minlength=len(arcs)).tolist()
        for outcome, arc_count, edge_count in zip(block.outcomes, arcs, edges, strict=True):
            self.changes_anything |= outcome.before != outcome.after
            self._arcs_by_set[outcome.before] -= arc_count
            self._arcs_by_set[outcome.after] += arc_count
            self._counts.update({name: each * edge_count for name, each in outcome.counts.items()})
        del self._arcs_by_set[_NO_ARC]
        gains = np.array([bool(outcome.after) - bool(outcome.before) for outcome in block.outcomes])
        self._loops += int(gains[block.which[block.tails == block.heads]].sum())

    def _edits(self, table: SetTable, *, turned: bool) -> Iterator[Edits]:
        """The last edit makes no arc, and stands at the end, so that all old arcs are copied."""
        names = self._vertices.names.of_change
        for block in self._blocks(turned=turned):
            codes = np.array([table.codes.get(outcome.after, -1) for outcome in block.outcomes])
            yield Edits(block.places, names[block.tails], names[block.heads], codes[block.which])
        yield Edits._make(np.array([[~self._old.shape.words], [0], [0], [-1]]))

    def _merge(self, job: Job, shape: Shape, table: SetTable, *, turned: bool) -> Arcs:
        """Write one buffer and its codes."""
        old, new = self._old.arcs(turned=turned), new_arcs(job, shape, turned=turned)
        codes = np.array([table.codes.get(labels, 0) for labels in self._old.sets])
        by = Translation(self._vertices.names.of_old, codes, not self._counts["vertices_removed"])
        state = np.zeros(changes.STATE, np.int64)
        state[[changes.TAIL, changes.READ]] = 1, self._old.shape.vertices + 2
        state[changes.WRITTEN] = shape.vertices + 2
        with contextlib.suppress(OutOfBoundsError):
            for edits in self._edits(table, turned=turned):
                state[changes.NEXT] = 0
                while state[changes.NEXT] < len(edits.places):
                    job.checkpoint()
                    changes.merge(old, new, by, edits, state, _WORK)
            if state[changes.WRITTEN] == shape.words:
                lay_out(job, new.words)
                return new
        raise DamagedSnapshotError("the graph's in-arcs do not match its out-arcs: load it again")


def _fits(change: Shape, old: Shape) -> bool:
    has_same_ids = (change.ids == "string") == (old.ids == "string")
    return change.directed == old.directed and (has_same_ids or not change.vertices * old.vertices)
