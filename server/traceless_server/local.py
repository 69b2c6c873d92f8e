"""A graph inside the calling process, behind the same `Graph` as one on a server."""

import atexit
import contextlib
import dataclasses
import functools
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from traceless import Graph, GraphInfo, UpdateReport
from traceless.contract.columns import Part
from traceless.contract.loading import LoadOptions, Update
from traceless.contract.query import Query, Transport
from traceless.contract.wording import both_ways, for_audience, quote
from traceless.errors import CancelledError, InvalidArgumentError, UnsupportedError
from traceless.ingest.preparing import Files, prepare, prepare_update
from traceless.ingest.tables.edge_table import EdgeTable
from traceless_server import operations
from traceless_server.kernels.team import Team
from traceless_server.query.answer import Answer
from traceless_server.query.placements import placement_of
from traceless_server.query.run import Cancellation, Resources, Run, new_team
from traceless_server.store.changes import Merge, Stored, Upload, read_change
from traceless_server.store.control import Control
from traceless_server.store.graph.manifest import new_generation
from traceless_server.store.graph.snapshot import MAGIC, Snapshot
from traceless_server.store.linux.quota import Quota
from traceless_server.store.linux.system import clear_errors, default_memory_limit
from traceless_server.store.loading import Load, build
from traceless_server.store.on_disk import OnDisk
from traceless_server.store.opening import make_ready, map_resident
from traceless_server.store.resident import Check, Resident
from traceless_server.store.space import DiskSpace, PrivateSpace, Space

_NO_LIMIT = 1 << 60
_SPOOL_LIMIT = 64 << 30

_answers: set[Answer] = set()
"""Those that are being read."""


@atexit.register
def _stop_walks() -> None:
    """A kernel must not be left running on a daemon thread while the interpreter shuts down."""
    for answer in _answers.copy():
        answer.close()


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        shutil.rmtree(folder, ignore_errors=True)


@functools.cache
def _team(threads: str) -> Team:
    """All graphs of a process share their helpers."""
    if threads and not (threads.isdecimal() and 1 <= int(threads) <= 256):
        raise InvalidArgumentError(f"TRACELESS_THREADS must be from 1 to 256, not {quote(threads)}")
    return new_team(int(threads) if threads else None)


class _Local:
    """The `Transport` of such a graph. Its sections are nameless files. `folder` has its locks."""

    def __init__(self, name: str, temp_dir: Path | None) -> None:
        team = _team(os.environ.get("TRACELESS_THREADS", ""))
        self.folder = Path(tempfile.mkdtemp(prefix="traceless-", dir=temp_dir))
        self._finalizer = weakref.finalize(self, _remove, self.folder, os.getpid())
        scratch = Quota(self.folder / "scratch", _NO_LIMIT)
        spool = Quota(self.folder / "spool", _SPOOL_LIMIT)
        self._resources = Resources(scratch, spool, self.folder, team)
        self.graph: Resident | None = None
        self.name, self._updating = name, threading.Lock()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a graph that was opened in this process cannot be pickled: load it into a server, "
            "which any number of processes can share"
        )

    def run(self, query: Query) -> Generator[Part, None, None]:
        with clear_errors():
            graph, cancellation = self._checked_graph(), Cancellation(query.timeout)
            lease = graph.control.open_lease()
            run = Run(graph, lease, placement_of(graph), self._resources, cancellation, client=1)
            _answers.add(answer := operations.start(run, query))
            try:
                yield from answer.drain() if query.drained else answer
            finally:
                _answers.discard(answer)
                if not query.drained:  # `drain` closes it
                    answer.close()

    def open_snapshot(self, snapshot: Snapshot) -> Resident:
        control = Control(space := self.new_space(on_disk=False), create=True)
        make_ready(space, control, snapshot, lambda: None)
        return map_resident(space, control, snapshot, lambda: None)

    def new_space(self, *, on_disk: bool) -> Space:
        """Give a generation its own folder and control file, as walks may go on over the last."""
        space = (DiskSpace if on_disk else PrivateSpace)(Path(tempfile.mkdtemp(dir=self.folder)))
        weakref.finalize(space, _remove, space.path, os.getpid())
        return space

    def latest(self) -> tuple[Transport, GraphInfo, str]:
        manifest = self._open_graph().manifest
        notes = tuple(map(for_audience, manifest.report.notes))
        report = dataclasses.replace(manifest.report, notes=notes)
        return (
            self,
            dataclasses.replace(manifest.info(self.name), report=report),
            manifest.generation,
        )

    def info(self) -> GraphInfo:
        return self.latest()[1]

    def update(self, update: Update) -> UpdateReport:
        _check_offered(update.placement)
        check, limit = Cancellation(update.timeout).check, default_memory_limit()
        with self._updating, clear_errors(), prepare_update(update, self.info()) as parts:
            graph = self._checked_graph()
            loads = [
                (role, _load(data, choices, self.folder, check)) for role, data, choices in parts
            ]
            upload = Upload(
                loads, update.reverse, update.placement, self.folder, check, compact=update.compact
            )
            old = Stored(graph.shape, graph.manifest.labels, graph.sections)
            change = read_change(upload, graph.manifest, lambda: old, limit)
            with contextlib.closing(graph.control.open_lease()) as lease:
                graph.take(lease, check, exclusive=False)
                merge = Merge(old, graph.manifest, change, upload, limit)
                if merge.changes_anything:
                    space = self.new_space(on_disk=merge.is_for_disk)
                    manifest, sections = merge.write(space, new_generation())
                    graph.check_untouched()
                    self.graph = Resident(sections, Control(space, create=True), manifest, None)
            report = merge.report(self.info())
        return dataclasses.replace(report, notes=tuple(map(for_audience, report.notes)))

    def verify(self) -> bool:
        graph = self._open_graph()
        with clear_errors(), contextlib.closing(graph.control.open_lease()) as lease:
            return graph.verify(lease, lambda: None)

    def close(self) -> None:
        for answer in _answers.copy():
            if answer.run.resources is self._resources:
                answer.close()
        self.graph = None
        self._finalizer()

    def _open_graph(self) -> Resident:
        if self.graph is None:
            raise CancelledError("the graph is closed")
        return self.graph

    def _checked_graph(self) -> Resident:
        """A graph that is read in its snapshot is checked again when that has been written to."""
        graph = self._open_graph()
        if isinstance(graph, OnDisk) and not graph.snapshot.is_untouched():
            self.graph = graph = self.open_snapshot(graph.snapshot.reopened())
        return graph


def _check_offered(placement: object) -> None:
    if placement == "cluster":
        raise UnsupportedError(
            "a graph that is opened in this process cannot be on a cluster: load it into a server "
            "that was started with --dask ADDRESS"
        )


def _load(data: Files | EdgeTable, choices: LoadOptions, folder: Path, check: Check) -> Load:
    return Load(data if isinstance(data, Files) else data.chunks(), choices, folder, check)


def _as_snapshot(source: object, name: str) -> Snapshot | None:
    with contextlib.suppress(OSError, AttributeError):
        if isinstance(source, Files) and os.pread(source.graph.fileno(), len(MAGIC), 0) == MAGIC:
            return Snapshot(name, os.dup(source.graph.fileno()))
    return None


def _placed(snapshot: Snapshot, options: Mapping[str, Any]) -> Snapshot:
    """Give a snapshot the placement that is asked for, and refuse any other option."""
    flags = ("reverse", "compact")  # for which False is the default
    given = {k: v for k, v in options.items() if v is not None and (v or k not in flags)}
    placement = given.pop("placement", "memory" if snapshot.manifest.is_in_memory else "disk")
    if snapshot.manifest.shape.compact:
        given.pop("compact", None)
    if given:
        raise InvalidArgumentError(
            f"a snapshot opens as it was stored: leave out {both_ways(next(iter(given)))}"
        )
    snapshot.manifest = dataclasses.replace(snapshot.manifest, placement=placement)
    return snapshot


def open_graph(
    source: Any,
    options: Mapping[str, Any],
    *,
    temp_dir: Path | None = None,
    word_bytes: int | None = None,
) -> Graph:
    with prepare(source, options) as (data, choices), clear_errors():
        _check_offered(choices.placement)
        local = _Local(choices.filename or "graph", temp_dir)
        if snapshot := _as_snapshot(data, local.name):
            local.graph = local.open_snapshot(_placed(snapshot, options))
        else:
            space = local.new_space(on_disk=choices.placement != "memory")
            load = _load(data, choices, local.folder, lambda: None)
            load = dataclasses.replace(load, word_bytes=word_bytes)
            manifest, sections = build(space, new_generation(), load, default_memory_limit())
            local.graph = Resident(sections, Control(space, create=True), manifest, None)
    return Graph(local, local.info())
