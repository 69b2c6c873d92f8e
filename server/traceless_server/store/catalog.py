"""Graphs by name, as one worker sees them.

Workers do not talk to each other. The snapshots say which graphs exist, and every query compares
its graph's snapshot with the one that it mapped, so a load or a drop made anywhere shows at once.
"""

import contextlib
import dataclasses
import errno
import functools
import logging
import resource
from collections.abc import Callable, Iterator
from pathlib import Path

from traceless import GraphInfo, UpdateReport
from traceless.errors import (
    DamagedSnapshotError,
    GraphNotFoundError,
    TracelessError,
    UnavailableError,
)
from traceless_server.store.archive import Archive
from traceless_server.store.changes import Merge, Stored, Upload, read_change
from traceless_server.store.graph.manifest import Manifest, new_generation
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.snapshot import Snapshot
from traceless_server.store.linux.lease import Lease
from traceless_server.store.linux.system import explain, is_gone
from traceless_server.store.loading import Load, Sealed, build
from traceless_server.store.memory import Memory
from traceless_server.store.opening import is_ready, make_ready, map_checked, map_resident
from traceless_server.store.resident import Check, Resident
from traceless_server.store.space import DiskSpace, Space

log = logging.getLogger("traceless")

_ATTEMPTS = 8
_MOST_MAPPED = 256
_FILES_FOR_EACH = 16
"""A mapped graph holds three descriptors, and most are left for the calls."""


class _OvertakenError(Exception):
    """The graph was replaced while a change was merged with it."""


class Catalog:
    """`prepare` is called before a graph is mapped, while the query holds nothing."""

    def __init__(
        self,
        archive: Archive,
        memory: Memory,
        on_recovery: Callable[[str], None] = lambda _: None,
        prepare: Callable[[Shape, Check], None] = lambda shape, check: None,
    ) -> None:
        self._archive, self._memory = archive, memory
        self._on_recovery, self._prepare = on_recovery, prepare
        self._mapped: dict[str, tuple[tuple[int, ...], Resident]] = {}
        self._damage: dict[str, tuple[tuple[int, ...], str]] = {}
        memory.on_eviction = self._unmap_what_is_gone

    def open(self, name: str, check: Check) -> tuple[Resident, Lease]:
        """Return a graph, mapped if need be, and a lease on it that is not yet acquired."""
        for attempt in range(_ATTEMPTS):
            signature, resident = self._mapped.get(name, (None, None))
            try:
                if resident is None or signature != self._archive.signature(name):
                    self._mapped.pop(name, None)
                    resident = self._map(name, check)
                return resident, resident.control.open_lease()
            except OSError as error:
                if error.errno == errno.EMFILE and not attempt:
                    self.unmap_all()
                elif not is_gone(error):  # else it was evicted, replaced or deleted just now
                    raise
                self._mapped.pop(name, None)
        raise UnavailableError(f"{name!r} keeps being evicted or replaced: try again")

    def manifest(self, name: str) -> Manifest:
        """Describe a graph without mapping it."""
        return self._snapshot(name).manifest

    def describe_after(self, after: str) -> Iterator[GraphInfo]:
        """Describe the graphs whose names follow this one, in order."""
        for name in self._archive.names():
            try:
                if name > after:
                    yield self.manifest(name).info(name)
            except GraphNotFoundError:
                continue
            except (DamagedSnapshotError, OSError) as error:
                yield GraphInfo(name, damage=str(explain(error)))

    def check_free(self, name: str, replace: bool) -> None:
        self._archive.check_free(name, replace)

    def load(self, name: str, load: Load, *, replace: bool) -> GraphInfo:
        """Build a graph and store it. Until that has worked, an older one stays as it is."""
        self.check_free(name, replace)

        def write(space: Space, generation: str) -> Sealed:
            manifest, sections = build(space, generation, load, self._memory.limit)
            old = self._stored(name)
            return _noting_losses(manifest, old.manifest) if old else manifest, sections

        last_check = functools.partial(self.check_free, name, replace)
        folder = None if load.choices.placement == "memory" else load.temp_dir
        return self._publish(
            name, write, folder, load.check, last_check, compact=load.choices.compact
        )

    def update(self, name: str, upload: Upload) -> UpdateReport:
        """Merge a change with the snapshot, and so beside any walk. Updates of a graph take turns.

        A load or a drop does not wait for them, so each checks at its end that none came between.
        """
        limit, check, old = self._memory.limit, upload.check, self._snapshot(name)

        @functools.lru_cache(1)
        def stored(snapshot: Snapshot) -> Stored:
            manifest = snapshot.manifest
            return Stored(manifest.shape, manifest.labels, map_checked(snapshot, check))

        def check_unchanged() -> None:
            if self._archive.open(name).manifest.generation != old.manifest.generation:
                raise _OvertakenError
            old.check_untouched()

        self._prepare(old.manifest.shape, check)
        change = read_change(upload, old.manifest, lambda: stored(old), limit)
        with self._archive.turn_to_update(name, check):
            while True:
                if (latest := self._snapshot(name)).signature != old.signature:
                    old = latest
                merge = Merge(stored(old), old.manifest, change, upload, limit)
                if not merge.changes_anything:
                    return merge.report(old.manifest.info(name))
                folder = upload.temp_dir if merge.is_for_disk else None
                with contextlib.suppress(_OvertakenError):
                    info = self._publish(
                        name,
                        merge.write,
                        folder,
                        check,
                        check_unchanged,
                        compact=upload.is_compact(old.manifest),
                    )
                    return merge.report(info)

    def _publish(
        self,
        name: str,
        write: Callable[[Space, str], Sealed],
        folder: Path | None,
        check: Check,
        last_check: Check,
        *,
        compact: bool,
    ) -> GraphInfo:
        """Have `write` make a generation, in `folder` or else in shared memory, and store it."""
        generation = new_generation()
        with contextlib.ExitStack() as stack:
            stack.callback(self._memory.remove_if_abandoned, name, generation)
            space, control, lease = self._memory.enter(name, generation, compact=compact)
            stack.callback(lease.close)
            space = DiskSpace(folder) if folder else space
            stack.callback(space.close_files)
            manifest, sections = write(space, generation)
            old = self._stored(name)
            self._archive.store(name, manifest, sections, check, last_check)
            if (stored := self._stored(name)) and stored.manifest.generation == generation:
                control.checked_snapshot = stored.stamp
            control.set_filled()
        self._forget(name, old)
        return manifest.info(name)

    def drop(self, name: str) -> None:
        old = self._stored(name)
        self._archive.delete(name)
        self._forget(name, old)

    def tidy(self) -> None:
        """Let go of graphs that are gone, and remove some of what dead workers left behind.

        It costs the same with any number of graphs, and raises if queries could not work.
        """
        self._unmap_what_is_gone()
        self._memory.check()
        self._archive.sweep()
        self._memory.sweep(self._is_current)

    def unmap_all(self) -> None:
        """Free the descriptors of all graphs that no query is using."""
        self._mapped.clear()

    def _forget(self, name: str, old: Snapshot | None) -> None:
        self._mapped.pop(name, None)
        self._damage.pop(name, None)
        if old:
            with contextlib.suppress(OSError, TracelessError):  # a sweep will find it
                self._memory.remove(name, old.manifest.generation)

    def _unmap_what_is_gone(self) -> None:
        for name, (_, resident) in list(self._mapped.items()):
            if resident.control.is_gone():
                self._mapped.pop(name, None)

    def _stored(self, name: str) -> Snapshot | None:
        with contextlib.suppress(DamagedSnapshotError, OSError):
            return self._archive.find(name)
        return None

    def _is_current(self, name: str, generation: str) -> bool:
        try:
            snapshot = self._archive.find(name)
        except DamagedSnapshotError:
            return False
        except OSError:  # one unreadable file is that graph's trouble, and not the server's
            return True
        return snapshot is not None and snapshot.manifest.generation == generation

    def _snapshot(self, name: str) -> Snapshot:
        snapshot = self._archive.open(name)
        signature, message = self._damage.get(name, (None, ""))
        if signature == snapshot.signature:
            raise DamagedSnapshotError(message)
        return snapshot

    def _map(self, name: str, check: Check) -> Resident:
        snapshot = self._snapshot(name)
        generation, shape = snapshot.manifest.generation, snapshot.manifest.shape
        self._prepare(shape, check)
        space, control, lease = self._memory.enter(name, generation, compact=shape.compact)
        try:
            if not (is_ready(control, snapshot) or lease.held):
                lease.acquire(check, exclusive=True)
            if not is_ready(control, snapshot):
                make_ready(space, control, snapshot, check)
        except DamagedSnapshotError as error:
            self._note_damage(snapshot, error)
            raise
        finally:
            lease.close()
            if not control.filled:
                self._memory.remove_if_abandoned(name, generation)
        on_recovery = functools.partial(self._on_recovery, name)
        on_damage = functools.partial(self._note_damage, snapshot)
        try:
            resident = map_resident(space, control, snapshot, check, on_recovery, on_damage)
        except FileNotFoundError:
            if not control.is_gone():  # a section alone was deleted
                self._memory.remove(name, generation)
            raise
        self._mapped[name] = snapshot.signature, resident
        self._unmap_the_longest_unused(but=name)
        return resident

    def _note_damage(self, snapshot: Snapshot, error: TracelessError) -> None:
        log.error("%s", error)
        self._damage[snapshot.name] = snapshot.signature, str(error)
        self._mapped.pop(snapshot.name, None)

    def _unmap_the_longest_unused(self, but: str) -> None:
        """Keep the open files few. The graphs stay in shared memory, so mapping again is quick."""
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        most = _MOST_MAPPED if files < 0 else min(_MOST_MAPPED, files // _FILES_FOR_EACH)
        if len(self._mapped) > most:
            uses = [
                (r.control.last_use, name)
                for name, (_, r) in list(self._mapped.items())
                if name != but
            ]
            for _, name in sorted(uses)[: len(uses) - most * 3 // 4]:
                self._mapped.pop(name, None)


def _noting_losses(new: Manifest, old: Manifest) -> Manifest:
    """Add a note if a replacing load has lost the old graph's in-arcs, compactness or placement."""
    notes = list(new.report.notes)
    if old.shape.reverse and new.shape.directed and not new.shape.reverse:
        notes.append(
            "the graph that this replaced had its in-arcs: to keep them, load with reverse=True "
            "(--reverse)"
        )
    if old.shape.compact and not new.shape.compact:
        notes.append(
            "the graph that this replaced was compact, and this one is plain: to change that, "
            "update it with compact=True (--compact)"
        )
    if new.is_in_memory and not old.is_in_memory:
        was, where = old.placement, "the cluster" if old.split_sections else "disk"
        notes.append(
            f"the graph that this replaced was on {where}, and this one is in memory: to move it "
            f"back, update it with placement='{was}' (--placement {was})"
        )
    return dataclasses.replace(new, report=dataclasses.replace(new.report, notes=tuple(notes)))
