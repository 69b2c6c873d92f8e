"""Graphs by name, as one worker sees them.

Workers do not talk to each other. The snapshots say which graphs exist, and every query compares
its graph's snapshot with the one that it mapped, so a load or a drop made anywhere shows at once.
"""

import contextlib
import dataclasses
import functools
import logging
from collections.abc import Callable

from traceless import GraphInfo
from traceless.errors import DamagedSnapshotError, GraphNotFoundError, UnavailableError
from traceless_server.store.archive import Archive
from traceless_server.store.lease import Lease
from traceless_server.store.loading import Load, build
from traceless_server.store.manifest import Manifest, new_generation
from traceless_server.store.memory import Memory
from traceless_server.store.resident import Check, Resident, fill
from traceless_server.store.snapshot import Snapshot

log = logging.getLogger("traceless")

_ATTEMPTS = 8


class Catalog:
    def __init__(
        self, archive: Archive, memory: Memory, on_recovery: Callable[[str], None] = lambda _: None
    ) -> None:
        self._archive, self._memory, self._on_recovery = archive, memory, on_recovery
        self._mapped: dict[str, tuple[tuple[int, ...], Resident]] = {}
        self._damage: dict[str, tuple[tuple[int, ...], str]] = {}

    def open(self, name: str, check: Check) -> tuple[Resident, Lease]:
        """Return a graph, mapped if need be, and a lease on it that is not yet acquired."""
        for _ in range(_ATTEMPTS):
            signature, resident = self._mapped.get(name, (None, None))
            try:
                if resident is None or signature != self._archive.signature(name):
                    self._mapped.pop(name, None)
                    resident = self._map(name, check)
                return resident, resident.control.open_lease()
            except FileNotFoundError:  # evicted or replaced just now
                self._mapped.pop(name, None)
        raise UnavailableError(f"{name!r} keeps being evicted or replaced: try again")

    def describe(self, name: str) -> GraphInfo:
        """Describe a graph without mapping it."""
        return self._snapshot(name).manifest.info(name)

    def describe_all(self) -> list[GraphInfo]:
        graphs = []
        for name in self._archive.names():
            try:
                graphs.append(self.describe(name))
            except GraphNotFoundError:
                continue
            except (DamagedSnapshotError, OSError) as error:
                graphs.append(GraphInfo(name, damage=str(error)))
        return graphs

    def check_free(self, name: str, replace: bool) -> None:
        self._archive.check_free(name, replace)

    def load(self, name: str, load: Load, *, replace: bool) -> GraphInfo:
        """Build a graph and store it. Until that has worked, an older one stays as it is."""
        self.check_free(name, replace)
        generation = new_generation()
        with contextlib.ExitStack() as stack:
            stack.callback(self.tidy)
            with self._memory.enter(name, generation) as (space, control):
                lease = stack.enter_context(contextlib.closing(control.open_lease()))
                lease.acquire(load.check, exclusive=True)  # tells a sweep that the loader lives
            manifest, sections = build(space, generation, load, self._memory.limit)
            manifest = self._noting_lost_in_arcs(name, manifest)
            self._archive.store(name, replace, manifest, sections, load.check)
            with contextlib.suppress(GraphNotFoundError, DamagedSnapshotError, OSError):
                if (stored := self._archive.open(name)).manifest.generation == generation:
                    control.checked_snapshot = stored.stamp
            control.set_filled()
        return manifest.info(name)

    def drop(self, name: str) -> None:
        self._archive.delete(name)
        self.tidy()

    def tidy(self) -> None:
        """Let go of graphs that are gone, and remove what dead workers left behind."""
        self._archive.sweep()
        self._memory.sweep(self._is_current)
        for name, (_, resident) in list(self._mapped.items()):
            try:
                resident.control.open_lease().close()
            except FileNotFoundError:
                self._mapped.pop(name, None)

    def _noting_lost_in_arcs(self, name: str, manifest: Manifest) -> Manifest:
        if not manifest.shape.directed or manifest.shape.reverse:
            return manifest
        with contextlib.suppress(GraphNotFoundError, DamagedSnapshotError, OSError):
            if self._archive.signature(name) and self._archive.open(name).manifest.shape.reverse:
                note = "the graph that this replaced had its in-arcs: to keep them, load with "
                note += "reverse=True (--reverse)"
                report = dataclasses.replace(manifest.report, notes=(*manifest.report.notes, note))
                return dataclasses.replace(manifest, report=report)
        return manifest

    def _is_current(self, name: str, generation: str) -> bool:
        try:
            is_there = self._archive.signature(name) is not None
            return is_there and self._archive.open(name).manifest.generation == generation
        except (GraphNotFoundError, DamagedSnapshotError):
            return False

    def _snapshot(self, name: str) -> Snapshot:
        snapshot = self._archive.open(name)
        signature, message = self._damage.get(name, (None, ""))
        if signature == snapshot.signature:
            raise DamagedSnapshotError(message)
        return snapshot

    def _map(self, name: str, check: Check) -> Resident:
        snapshot = self._snapshot(name)
        with self._memory.enter(name, snapshot.manifest.generation) as (space, control):
            lease = control.open_lease()
        try:
            if not control.filled:
                lease.acquire(check, exclusive=True)
            if not control.filled:
                fill(space, snapshot, check)
                control.checked_snapshot = snapshot.stamp
                control.set_filled()
        except DamagedSnapshotError as error:
            log.error("%s", error)
            self._damage[name] = snapshot.signature, str(error)
            raise
        finally:
            lease.close()
        if control.checked_snapshot != snapshot.stamp:  # the file was touched, or put back
            try:
                snapshot.check_buffers(check)
                control.checked_snapshot = snapshot.stamp
            except DamagedSnapshotError as error:  # the copy in shared memory still serves
                log.error("%s", error)
        on_recovery = functools.partial(self._on_recovery, name)
        resident = Resident(space, control, snapshot.manifest, snapshot, on_recovery)
        self._mapped[name] = snapshot.signature, resident
        return resident
