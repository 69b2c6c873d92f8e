"""A graph that is mapped into this process, and how it is put right after a crash."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from traceless.contract.columns import Array
from traceless.errors import TracelessError
from traceless_server.kernels.rows import Rows
from traceless_server.kernels.scope import Scope, View, view_of
from traceless_server.store.control import Control
from traceless_server.store.graph.ids import vertex_ids
from traceless_server.store.graph.labels import Labels
from traceless_server.store.graph.manifest import Manifest, checksum
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.snapshot import Snapshot
from traceless_server.store.linux.lease import Lease

Check = Callable[[], None]


@dataclass(frozen=True)
class Buffers:
    _out: Rows
    _in: Rows

    @classmethod
    def among(cls, sections: dict[str, Array], shape: Shape) -> "Buffers":
        rows = shape.rows(sections, turned=False)
        return cls(rows, shape.rows(sections, turned=True) if shape.directed else rows)

    @property
    def out_rows(self) -> Rows:
        """Like `in_rows` and a view, these are for one thread."""
        return self._out.unshared()

    @property
    def in_rows(self) -> Rows:
        """The transpose: the same rows if the graph is undirected, and empty if not loaded."""
        return self._in.unshared()

    @property
    def out_arcs(self) -> Array:
        return self._out.words

    @property
    def in_arcs(self) -> Array:
        return self._in.words

    def __iter__(self) -> Iterator[Array]:
        return iter((self.out_arcs, self.in_arcs))

    def view(self, scope: Scope) -> View:
        return view_of(self.out_rows, self.in_rows, scope)


class Resident:
    """The buffers may be read only under the lease. Ids and labels may be read at any time."""

    def __init__(
        self,
        sections: dict[str, Array],
        control: Control,
        manifest: Manifest,
        snapshot: Snapshot | None,
        on_recovery: Callable[[], None] = lambda: None,
    ) -> None:
        self.control, self.manifest, self.shape = control, manifest, manifest.shape
        self._snapshot, self._on_recovery = snapshot, on_recovery
        self.sections = sections
        self.ids = vertex_ids(self.shape, self.sections)
        self.labels = Labels(manifest.labels, self.shape, self.sections)
        self.buffers = Buffers.among(self.sections, self.shape)
        self.has_in_arcs = self.shape.reverse or not self.shape.directed
        self._stored: Buffers | None = None

    def take_to_read(self, lease: Lease, check: Check) -> Buffers:
        """Share the lease and return the buffers. If that would wait, return the snapshot's."""
        if lease.try_share():
            if not self.control.dirty:
                return self.buffers
            lease.release()
        elif stored := self._stored_buffers():
            return stored
        self.take(lease, check, exclusive=False)
        return self.buffers

    def check_untouched(self, buffers: Buffers | None = None) -> None:
        """After a read, raise if `buffers` map a snapshot that has been written to."""
        if self._snapshot and buffers is not None and buffers is self._stored:
            self._snapshot.check_untouched()

    def distrust(self, buffers: Buffers) -> TracelessError:
        """Note that a word pointed outside these buffers, and return the error to raise."""
        if buffers is self.buffers or self._snapshot is None:
            self.control.dirty = True
            return TracelessError("the buffer has been damaged, and will be reloaded: try again")
        self.control.checked_snapshot = 0
        return self._snapshot.damaged("one of its words points outside it")

    def _stored_buffers(self) -> Buffers | None:
        snapshot = self._snapshot
        if snapshot is None or snapshot.stamp != self.control.checked_snapshot:
            return None
        if not snapshot.is_untouched():
            return None
        if self._stored is None:
            self._stored = Buffers.among(snapshot.map_sections(), self.shape)
        return self._stored

    def take(self, lease: Lease, check: Check, *, exclusive: bool) -> None:
        """Acquire the lease on a buffer that is whole, reloading it if its last writer died."""
        lease.acquire(check, exclusive=exclusive)
        while self.control.dirty:
            if not exclusive:
                lease.release()
                lease.acquire(check, exclusive=True)
            try:
                self._recover(check)
            except BaseException:
                lease.release()
                raise
            if not exclusive:
                lease.release()
                lease.acquire(check, exclusive=False)

    def verify(self, lease: Lease, check: Check) -> bool:
        """Compare every section with its checksum. After a mismatch the next lease reloads."""
        self.take(lease, check, exclusive=False)
        try:
            if changed := self._changed_sections(check):
                self.control.dirty = True
            return not changed
        finally:
            lease.release()

    def _changed_sections(self, check: Check) -> list[str]:
        """Return the sections that fail their checksums, of all that no cluster's worker checks."""
        expected, split = self.manifest.checksums, self.manifest.split_sections
        own = [name for name in self.sections if name not in split]
        return [name for name in own if checksum(self.sections[name], check) != expected[name]]

    def _recover(self, check: Check) -> None:
        if not self.control.dirty:  # someone ahead in the queue has done it
            return
        for name in self._changed_sections(check):
            if self._snapshot is None:
                raise TracelessError("the buffer has been damaged: open the graph again")
            self._snapshot.read_into(name, self.sections[name], check)
        self.control.dirty = False
        self._on_recovery()
