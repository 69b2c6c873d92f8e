"""The shards in one worker, which all server processes share.

A worker keeps one shard of each graph until its snapshot is replaced or dropped, the graph is split
another way, or the room is needed. One that a query still uses stays until that ends.
"""

import contextlib
import os
import threading
import time
import weakref
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from traceless.contract.sizes import format_size
from traceless.contract.wording import quote
from traceless.errors import ResourceExhaustedError, UnavailableError
from traceless_server.cluster.wire import Span
from traceless_server.cluster.worker import warm
from traceless_server.cluster.worker.shard import Shard, arcs_of, bytes_of, read_shard
from traceless_server.store.snapshot import Snapshot, signature

_SWEEP_SECONDS = 1.0
_HEADROOM = 48 << 20


@dataclass(eq=False)
class Held:
    span: Span
    shard: Shard
    signature: tuple[int, ...]
    jobs: set[str] = field(default_factory=set)
    last_use: float = 0.0


class Holdings:
    """`limit` is for the whole process, in bytes, and may be None. `address` is for messages."""

    def __init__(self, address: str, limit: int | None) -> None:
        self._address, self._limit = address, limit
        self._kept: dict[str, Held] = {}
        self.alive: weakref.WeakSet[Held] = weakref.WeakSet()
        """Those that are kept, and those that only a query still has."""
        self._claims: dict[object, int] = {}
        self._claiming, self.mailed_bytes = threading.Lock(), 0
        threading.Thread(target=_keep_sweeping, args=[weakref.ref(self)], daemon=True).start()

    def find(self, span: Span, job: str) -> Held | None:
        """Return the shard if it is at hand, and keep it for this job."""
        held = self._kept.get(span.path)
        if held is None or held.span != span or held.shard.is_damaged:
            return None
        held.jobs.add(job)
        held.last_use = time.monotonic()
        return held

    def read(self, span: Span, job: str) -> Held:
        """Do as `find` does, but read the shard if need be. One thread at a time may call it."""
        if held := self.find(span, job):
            return held
        snapshot = self._open(span)
        warm.prepare(snapshot.manifest.shape.word_bytes)
        arcs = arcs_of(snapshot, span.rows)
        size, what = bytes_of(snapshot, span.rows, arcs), f"a shard of {quote(span.name)}"
        self.claim(span, size + _HEADROOM, f"{what}, with room for a walk,", span.path)
        try:
            shard = read_shard(snapshot, span.rows, arcs)
        finally:
            self.unclaim(span)
        held = self._kept[span.path] = Held(
            span, shard, snapshot.signature, {job}, time.monotonic()
        )
        self.alive.add(held)
        return held

    def claim(self, key: object, size: int, what: str, outdated: str = "") -> None:
        """Set memory aside, or raise. What is claimed may not show in the process's size yet.

        The idle shard at the path `outdated` is let go in any case, and others if need be.
        """
        with self._claiming:
            idle = [held for held in list(self._kept.values()) if not held.jobs]
            idle.sort(key=lambda held: (held.span.path != outdated, held.last_use))
            used = psutil.Process().memory_info().rss + sum(self._claims.values())
            free = size if self._limit is None else self._limit - used
            if (most := free + sum(held.shard.size for held in idle)) < size:
                raise ResourceExhaustedError(
                    f"{what} takes {format_size(size)}, and the Dask worker at {self._address} has "
                    f"room for {format_size(max(most, 0))}: add workers, or raise their "
                    "--memory-limit"
                )
            for held in idle:
                if free < size or held.span.path == outdated:
                    free += held.shard.size
                    self.forget(held)
            self._claims[key] = size

    def unclaim(self, key: object) -> None:
        with self._claiming:
            self._claims.pop(key, None)

    def forget(self, held: Held) -> None:
        if self._kept.get(held.span.path) is held:
            self._kept.pop(held.span.path, None)

    def sweep(self) -> None:
        for held in list(self._kept.values()):
            with contextlib.suppress(OSError):  # a mount that fails for a moment costs no shard
                path = Path(held.span.path)
                if not path.exists() or signature(path.stat()) != held.signature:
                    self.forget(held)

    def _open(self, span: Span) -> Snapshot:
        try:
            snapshot = Snapshot(span.name, os.open(span.path, os.O_RDONLY))
            if snapshot.manifest.generation == span.generation:
                return snapshot
            cause = "it holds another version"
        except OSError as error:
            cause = error.strerror or str(error)
        raise UnavailableError(
            f"the Dask worker at {self._address} cannot read {quote(span.path)}: {cause}. Unless "
            "the graph was just replaced or dropped, give every worker the server's --data-dir at "
            "the same path, and run them as its user"
        )


def _keep_sweeping(holdings: "weakref.ref[Holdings]") -> None:
    while (alive := holdings()) is not None:
        alive.sweep()
        del alive
        time.sleep(_SWEEP_SECONDS)
