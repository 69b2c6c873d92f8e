"""The shards in one worker, and its memory, which all server processes share.

A worker keeps one shard of each graph until its snapshot is replaced or dropped, the graph is split
another way, or the room is needed. One that a query still uses stays until that ends.

A job, which is one query, asks for memory in two steps, and may have to queue at each:

1. It is *admitted* to its shard, and says the most that it will claim. The worker admits it only if
   the shards in use leave room for the largest claim that any admitted job may make.
2. It *claims* the memory for a walk. Thanks to step 1 it waits only for other claims, and never for
   a shard whose job might be waiting too.

Either step is refused only if it would not fit in a worker that had nothing else to do.
"""

import contextlib
import os
import sys
import threading
import time
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil

from traceless.contract.sizes import format_size
from traceless.contract.wording import quote
from traceless.errors import ResourceExhaustedError, UnavailableError
from traceless_server.cluster.wire import Span
from traceless_server.cluster.worker import warm
from traceless_server.cluster.worker.shard import Shard, arcs_of, bytes_of, read_shard
from traceless_server.cluster.worker.waiters import Waiters
from traceless_server.store.graph.snapshot import Snapshot, signature
from traceless_server.store.linux.allocator import trim_malloc

_SWEEP_SECONDS = 1.0
_HEADROOM = 48 << 20
"""What every shard must leave free, for a walk and for the small calls that claim nothing."""


@dataclass(eq=False)
class Held:
    span: Span
    shard: Shard
    signature: tuple[int, ...]
    last_use: float = 0.0


class Admission(NamedTuple):
    held: Held
    room: int
    """A claim that is sure to be granted beside this shard, once other jobs have ended."""


class _Guest(NamedTuple):
    """An admitted job."""

    span: Span
    largest_claim: int


class Holdings:
    """`limit` is for the whole process, in bytes, and may be None. `address` is for messages."""

    def __init__(self, address: str, limit: int | None) -> None:
        self._address, self._limit = address, limit or sys.maxsize
        self._kept: dict[str, Held] = {}
        self.alive: weakref.WeakSet[Held] = weakref.WeakSet()
        """Those that are kept, and those that only a query still has."""
        self.guests: dict[str, _Guest] = {}
        self.for_shards, self.for_claims = Waiters(), Waiters()
        self._claims: dict[tuple[str, int], int] = {}
        self._being_read = self.mailed_bytes = 0
        self._lock = threading.RLock()
        threading.Thread(target=_keep_sweeping, args=[weakref.ref(self)], daemon=True).start()

    def find(self, span: Span, job: str, largest_claim: int) -> Admission | None:
        """Admit a job if its shard is at hand, and it need not wait."""
        with self._lock:
            held = self._at_hand(span)
            if held is None or (room := self._admit(span, job, 0, largest_claim)) is None:
                return None
            held.last_use = time.monotonic()
            return Admission(held, room)

    def read(self, span: Span, job: str, largest_claim: int) -> Admission | None:
        """Do as `find` does, but read the shard if need be. One thread at a time may call it."""
        if self._at_hand(span) or self.for_shards.has_any_before(job):
            return self.find(span, job, largest_claim)
        snapshot = self._open(span)
        warm.prepare(snapshot.manifest.shape.form)
        arcs = arcs_of(snapshot, span.rows)
        size = bytes_of(snapshot, span.rows, arcs)
        with self._lock:
            self._kept.pop(span.path, None)  # it is outdated or damaged
            if (room := self._admit(span, job, size, largest_claim)) is None:
                return None
            self._being_read = size
        try:
            shard = read_shard(snapshot, span.rows, arcs)
            held = Held(span, shard, snapshot.signature, time.monotonic())
            with self._lock:
                self._kept[span.path] = held
                self.alive.add(held)
        except BaseException:
            self.dismiss(job)
            raise
        finally:
            self._being_read = 0
        return Admission(held, room)

    def claim(self, job: str, number: int, size: int) -> bool:
        """Set memory aside for one of a job's works, or return False if it has to wait."""
        with self._lock:
            if self.for_claims.has_any_before(job):
                return False
            span = self.guests[job].span
            free = self._free(size + sum(self._claims.values()))
            if not self._make_room(size + sum(self._claims.values()), free, span):
                room = self._room_at_best(free, span)
                if not self._claims and not self._being_read:  # there is nothing to wait for
                    room = free + sum(held.shard.size for held in self._idle(span))
                if size > room:
                    raise self._refusal("this query", size, room)
                return False
            self._claims[job, number] = size
            self.for_claims.leave(job)
            return True

    def unclaim(self, job: str, number: int) -> None:
        with self._lock:
            self._claims.pop((job, number), None)

    def dismiss(self, job: str) -> None:
        """Take a job out of the queues, and let its shard be idle."""
        with self._lock:
            self.guests.pop(job, None)
            self.for_shards.leave(job)
            self.for_claims.leave(job)

    def sweep(self) -> None:
        for path, known in [(path, held.signature) for path, held in list(self._kept.items())]:
            with contextlib.suppress(OSError):  # a mount that fails for a moment costs no shard
                if not Path(path).exists() or signature(Path(path).stat()) != known:
                    with self._lock:
                        if path in self._kept and self._kept[path].signature == known:
                            del self._kept[path]

    def _at_hand(self, span: Span) -> Held | None:
        held = self._kept.get(span.path)
        return held if held and held.span == span and not held.shard.is_damaged else None

    def _admit(self, span: Span, job: str, size: int, largest_claim: int) -> int | None:
        """Return the job's room, or None if it has to wait. `size` is what must still be read."""
        if self.for_shards.has_any_before(job):
            return None
        largest_claim = max(largest_claim, _HEADROOM)
        free = self._free(size + largest_claim)
        room = self._room_at_best(free, span) - size
        if size and room < _HEADROOM:
            what = f"a shard of {quote(span.name)}, with room for a walk,"
            raise self._refusal(what, size + _HEADROOM, room + size)
        same = [guest.largest_claim for guest in self.guests.values() if guest.span == span]
        others = [guest.largest_claim for guest in self.guests.values() if guest.span != span]
        if size or (others and largest_claim > max(same, default=0)):
            reserve = max([min(max([largest_claim, *same]), room), *others])
            if size:
                reserve = max(reserve, sum(self._claims.values()))
            if not self._make_room(size + reserve, free, span):
                return None
        self.guests[job] = _Guest(span, largest_claim)
        self.for_shards.leave(job)
        return room - self._unsure()

    def _free(self, wanted: int) -> int:
        """Return what the process may still take. If it is short of `wanted`, tidy up first."""

        def measure() -> int:
            return self._limit - int(psutil.Process().memory_info().rss) - self._being_read

        if (free := measure()) >= wanted:
            return free
        trim_malloc()
        return measure()

    def _room_at_best(self, free: int, span: Span) -> int:
        """Return the most that may be free once other jobs have ended, and their shards gone."""
        shards = sum(held.shard.size for held in self.alive if held is not self._at_hand(span))
        return free + self._being_read + shards + self._unsure()

    def _unsure(self) -> int:
        """Return what is set aside. Any part of it may already count in the process's size."""
        return sum(self._claims.values()) + self._being_read

    def _idle(self, but: Span) -> list[Held]:
        """Return the shards that no job uses, the longest unused first."""
        in_use = {but, *(guest.span for guest in self.guests.values())}
        idle = [held for held in self._kept.values() if held.span not in in_use]
        return sorted(idle, key=lambda held: held.last_use)

    def _make_room(self, wanted: int, free: int, span: Span) -> bool:
        """Let go of idle shards until so much is free. If that cannot be, keep them all."""
        idle = self._idle(span)
        if wanted > free + sum(held.shard.size for held in idle):
            return False
        for held in idle:
            if free < wanted:
                free += held.shard.size
                del self._kept[held.span.path]
        return True

    def _refusal(self, what: str, size: int, room: int) -> ResourceExhaustedError:
        return ResourceExhaustedError(
            f"{what} takes {format_size(size)}, and the Dask worker at {self._address} has room "
            f"for {format_size(max(room, 0))}: add workers, or raise their --memory-limit"
        )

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
    """Freed memory is given back too, since Dask pauses a worker by the size of its process."""
    while (alive := holdings()) is not None:
        alive.sweep()
        del alive
        trim_malloc()
        time.sleep(_SWEEP_SECONDS)
    trim_malloc()
