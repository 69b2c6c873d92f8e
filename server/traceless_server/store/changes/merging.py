"""Work out what a change does to a graph, and then write the new graph in one pass over the old."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from traceless import GraphInfo, LoadReport, UpdateReport
from traceless.contract.columns import Array
from traceless.errors import CancelledError, DamagedSnapshotError
from traceless.ingest.guessing import weights
from traceless_server.kernels import layout
from traceless_server.kernels.building import changes
from traceless_server.kernels.building.changes import Cursors, Edits, Stretch
from traceless_server.kernels.building.encoding import OldRows
from traceless_server.kernels.rows import OutOfBoundsError
from traceless_server.store.builder.buffer import new_columns, new_writer, store_ranks
from traceless_server.store.builder.build import Build, Tuning
from traceless_server.store.builder.transpose import write_transpose
from traceless_server.store.changes.columns import UPDATE_RULES
from traceless_server.store.changes.effects import Effects, Named
from traceless_server.store.changes.reading import Change, Upload
from traceless_server.store.changes.stored import Stored
from traceless_server.store.changes.vertices import Vertices
from traceless_server.store.graph.manifest import Manifest
from traceless_server.store.graph.shape import Shape
from traceless_server.store.loading import Sealed, notes_on_width, seal
from traceless_server.store.space import DiskSpace, Space


class Merge:
    """Making one reads the change, and counts what is left of the old graph. Nothing is written."""

    def __init__(
        self, old: Stored, manifest: Manifest, change: Change, upload: Upload, memory_limit: int
    ) -> None:
        if not _fits(change.graph.shape, old.shape):
            raise CancelledError("the graph was replaced by another kind during the update")
        self._old, self._change, self._manifest = old, change, upload.placed(manifest)
        self.is_for_disk, folder = not self._manifest.is_in_memory, upload.temp_dir
        compact = old.shape.compact if upload.compact is None else upload.compact
        space, on_disk = DiskSpace(folder), self.is_for_disk
        self._build = Build(space, folder, memory_limit, upload.check, Tuning(), on_disk, compact)
        self._vertices = Vertices(self._build, old, change.graph)
        self._effects = Effects(self._build, old, change.graph, self._vertices)
        self._rules = {name: rule(self._effects) for name, rule in UPDATE_RULES.items()}
        self._notes: tuple[str, ...] = ()
        self._counts = change.counts + self._vertices.counts
        wanted = old.shape.reverse if upload.reverse is None else upload.reverse
        self._reverse = wanted and old.shape.directed
        is_stored_alike = self._reverse == old.shape.reverse and self._manifest == manifest
        is_stored_alike &= compact == old.shape.compact
        self.changes_anything = not (self._vertices.are_same and is_stored_alike)
        self._arcs = int(self._effects.survivors.sum())
        self._loops = old.shape.self_loops - self._effects.lost_loops
        for block in self._effects.blocks(turned=False):
            self._count(block)

    def report(self, info: GraphInfo) -> UpdateReport:
        return UpdateReport(info, **self._counts, notes=(*self._change.notes, *self._notes))

    def write(self, space: Space, generation: str) -> Sealed:
        """Write the new graph."""
        build, old, n, arcs = self._build.into(space), self._old.shape, self._vertices.n, self._arcs
        is_forced_wide = old.word_bytes > old.least_word_bytes
        word_bytes = 8 if is_forced_wide else 4
        shape = replace(old, vertices=n, arcs=arcs, self_loops=self._loops)
        shape = replace(shape, reverse=self._reverse, word_bytes=word_bytes, compact=build.compact)
        shape = replace(shape, row_bytes=0, reverse_row_bytes=0).wide_enough()
        shape, legends = self._vertices.write_ids(build, shape), {}
        for name, rule in self._rules.items():
            shape, legends[name] = rule.declare(build, shape)
        shape = self._merge(build, shape, turned=False)
        if shape.reverse and old.reverse:
            shape = self._merge(build, shape, turned=True)
        elif shape.reverse:
            shape = write_transpose(build, shape)
        store_ranks(build, shape)
        self._notes = tuple(notes_on_width(shape, old))
        report = self._renewed(self._manifest.report)
        manifest = replace(self._manifest, generation=generation, shape=shape, report=report)
        return seal(space, manifest, legends, build.checkpoint)

    def _renewed(self, report: LoadReport) -> LoadReport:
        """The report describes the load, but also tells of the first labels or weights since."""
        if not weights.were_dropped(report):
            lost = filter(weights.is_note, self._change.notes)
            report = replace(report, notes=(*report.notes, *lost))
        return replace(report, label=report.label or self._change.label)

    def _count(self, block: Named) -> None:
        once = slice(None) if self._old.shape.directed else block.tails <= block.heads
        edges = np.bincount(block.which[once], minlength=len(block.outcomes)).tolist()
        for outcome, count in zip(block.outcomes, edges, strict=True):
            self._counts.update({name: each * count for name, each in outcome.counts.items()})
        gains = np.array([bool(outcome.after) - bool(outcome.before) for outcome in block.outcomes])
        self._arcs += int(gains[block.which].sum())
        self._loops += int(gains[block.which[block.tails == block.heads]].sum())
        for rule in self._rules.values():
            self.changes_anything |= rule.survey(block)

    def _edits(self, shape: Shape, *, turned: bool) -> Iterator[tuple[Edits, dict[str, Array]]]:
        """Yield blocks of edits, with the value of each edit in each column."""
        names, columns = self._vertices.names.of_change, [c.name for c in shape.arc_columns()]
        for block in self._effects.blocks(turned=turned):
            stays = np.array([bool(outcome.after) for outcome in block.outcomes])[block.which]
            edits = Edits(block.places, names[block.tails] * stays, names[block.heads])
            yield edits, {name: self._rules[name].edited(block) for name in columns}
        # A last edit makes no arc, and stands at the end, so that all old arcs are copied.
        last = Edits._make(np.array([[~self._old.shape.arcs], [0], [0]]))
        yield last, dict.fromkeys(columns, last.tails)

    def _merge(self, build: Build, shape: Shape, *, turned: bool) -> Shape:
        """Write one buffer, and the columns beside it."""
        rows, work = self._effects.old_rows(turned=turned), build.tuning.block
        (of_old, _, origins), keeps_all = self._vertices.names, not self._counts["vertices_removed"]
        if keeps_all and len(of_old) and of_old[-1] == rows.n:  # all new vertices come last
            of_old = of_old[:0]
        old = None
        if keeps_rows := bool(rows.compact and shape.compact):
            old = OldRows(layout.offsets(rows.words), rows.compact.octets, origins)
        writer = new_writer(build, shape, turned=turned, old=old)
        columns = new_columns(build, shape, turned=turned)
        marks, at = np.zeros((2, work), np.uint8), Cursors()
        with contextlib.suppress(OutOfBoundsError):
            for edits, values in self._edits(shape, turned=turned):
                at = at._replace(edit=0)
                while at.edit < len(edits.places):
                    build.checkpoint()
                    room = writer.room(min(work, shape.arcs - at.written))
                    arcs = Stretch(room, writer.sizes, marks[0], marks[1], keeps_rows)
                    was, (at, count) = at, changes.merge(rows, arcs, (of_old, keeps_all), edits, at)
                    if at.written > shape.arcs:
                        raise OutOfBoundsError
                    writer.take(count, at.new_tail)
                    done, read, written = map(slice, was[:3], at[:3])
                    dropped = arcs.dropped[: at.read - was.read].view(np.bool_)
                    edited = arcs.edited[: at.written - was.written].view(np.bool_)
                    for name, column in columns.items():
                        kept = self._old.values(name, turned=turned)[read][~dropped]
                        column[written][~edited] = self._rules[name].kept(kept)
                        column[written][edited] = values[name][done][edits.tails[done] > 0]
                    dropped[:] = edited[:] = False
            if at.written == shape.arcs:
                return writer.close()
        raise DamagedSnapshotError("the graph's in-arcs do not match its out-arcs: load it again")


def _fits(change: Shape, old: Shape) -> bool:
    has_same_ids = (change.ids == "string") == (old.ids == "string")
    return change.directed == old.directed and (has_same_ids or not change.vertices * old.vertices)
