"""One query's hold on a graph: its lease, its scratch memory, its clock and its cancellation."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from traceless import Engine, StopReason, Summary
from traceless.contract.columns import Columns
from traceless.contract.operations import spelled
from traceless.contract.query import Query
from traceless.contract.sizes import format_size
from traceless.errors import (
    CancelledError,
    DeadlineExceededError,
    ResourceExhaustedError,
    UnsupportedError,
)
from traceless_server.cluster.crew import Crew
from traceless_server.kernels.rows import OutOfBoundsError
from traceless_server.kernels.sift import COMPLETED, DEEPEST, LEVELS, STOP, VISITED
from traceless_server.kernels.team import Team
from traceless_server.query.abilities import REFUSALS, Need
from traceless_server.query.interrupts import InterruptGuard
from traceless_server.query.lookout import Holdings, Lookout
from traceless_server.store.linux.lease import Lease
from traceless_server.store.linux.quota import Claim, Quota
from traceless_server.store.linux.system import idle_cores, usable_cores
from traceless_server.store.resident import Buffers, Resident

if TYPE_CHECKING:
    from traceless_server.cluster.link import Link
    from traceless_server.query.placements import Placement

T = TypeVar("T")
Batches: TypeAlias = Generator[Columns, None, None]

_STOP_REASONS = tuple(StopReason)
_MOST_THREADS = 8
"""The default's cap. One thread accepts what all others find, so more would only wait for it."""


@dataclass(frozen=True)
class Resources:
    """What queries share."""

    scratch: Quota
    spool: Quota
    temp_dir: Path
    team: Team
    cluster: "Link | None" = None
    lookout: Lookout = field(default_factory=Lookout)
    streams: set[object] = field(default_factory=set)
    """The answers in this process that are longer than one batch, and not yet read."""


def new_team(threads: int | None) -> Team:
    """Return helpers for this many threads in all, or else for the cores that are idle."""
    return Team(threads) if threads else Team(min(usable_cores(), _MOST_THREADS), idle_cores)


class Cancellation:
    """Set from any thread, and noticed between two steps of work."""

    def __init__(self, timeout: float | None = None) -> None:
        self._deadline = math.inf if timeout is None else time.monotonic() + timeout
        self.cancelled = False

    def time_left(self) -> float | None:
        left = self._deadline - time.monotonic()
        return max(left, 0) if left < threading.TIMEOUT_MAX else None

    def check(self) -> None:
        if time.monotonic() >= self._deadline:
            raise DeadlineExceededError("the call ran past its timeout")
        if self.cancelled:
            raise CancelledError("the call was cancelled")


class Run:
    """All that one query holds and has counted. Closing it lets go of everything."""

    def __init__(
        self,
        graph: Resident,
        lease: Lease,
        placement: "Placement",
        resources: Resources,
        cancellation: Cancellation,
        client: int,
    ) -> None:
        self.graph, self.lease, self.resources = graph, lease, resources
        self.cancellation, self.check, self._client = cancellation, cancellation.check, client
        self.placement, self._refusals = placement, REFUSALS[placement.name]
        self.may_write = Engine.IN_PLACE not in self._refusals
        self._question, self.asked_engine, self.is_drained = "", Engine.AUTO, False
        self.engine = Engine.READ_ONLY
        """The one that has run, for the summary."""
        self.queued_seconds = self.kernel_seconds = 0.0
        self.tally = np.zeros(LEVELS, np.int64)
        self.read_snapshot = False
        """Whether the latest `read` found a writer at the buffers, and so read the snapshot."""
        self.has_more = False
        """Set this beside a batch that is not the last, to have it sent without a look ahead."""
        self._scratch: Claim | None = None
        self._crew: Crew | None = None
        self._guard: InterruptGuard | None = None

    def admit(self, query: Query) -> None:
        """Note what is asked, and raise unless this graph can answer it on that engine."""
        if query.generation and query.generation != self.graph.manifest.generation:
            raise CancelledError(
                "the graph was replaced or updated in the middle of a call: ask again"
            )
        self._question, self.asked_engine = query.operation, query.engine
        self.is_drained = query.drained
        if self.graph.shape.compact:
            self.require(Need.COMPACT)
        self.require(query.engine)

    def require(self, need: Need | Engine, what: str = "") -> None:
        """Raise if the graph's placement or the query's engine does not offer this."""
        if refusal := self._refusals.get(need) or REFUSALS[self.asked_engine].get(need):
            raise UnsupportedError(refusal.format(question=spelled(self._question), what=what))

    @property
    def buffers(self) -> Buffers:
        """For a kernel to read while the lease is held."""
        self.require(Need.BUFFERS)
        return self.graph.buffers

    @property
    def crew(self) -> Crew:
        """The shards, for the cluster's `Placement` alone."""
        self._crew = self._crew or Crew(self.resources.cluster, self.graph, self.check)
        return self._crew

    def release(self) -> None:
        self.graph.control.note_use(self._client)
        self.lease.release()

    @contextlib.contextmanager
    def holding(self, *, exclusive: bool) -> Iterator[None]:
        since = time.perf_counter()
        self.check()
        self.graph.take(self.lease, self.check, exclusive=exclusive)
        self.queued_seconds += time.perf_counter() - since
        try:
            yield
        finally:
            self.release()

    def read(self, step: Callable[[Buffers], T]) -> T:
        """Run a short step that checks its bounds: on the buffers, or else on the snapshot."""
        asked = time.perf_counter()
        self.require(Need.BUFFERS)
        self.check()
        buffers = self.graph.take_to_read(self.lease, self.check)
        began, self.read_snapshot = time.perf_counter(), not self.lease.held
        try:
            result = step(buffers)
            self.graph.check_untouched(buffers)
            return result
        except OutOfBoundsError:
            raise self.graph.distrust(buffers) from None
        finally:
            self.queued_seconds += began - asked
            self.kernel_seconds += time.perf_counter() - began
            self.release()

    @contextlib.contextmanager
    def computing(self) -> Iterator[None]:
        """Count the block as time in the kernel, and let no Ctrl-C cut it in two."""
        since = time.perf_counter()
        self._guard = self._guard or InterruptGuard(stays=self.is_drained)
        with self._guard:
            yield
        self.kernel_seconds += time.perf_counter() - since

    def is_busy(self) -> bool:
        """Tell whether other clients are using the graph."""
        lease, control = self.lease, self.graph.control
        return lease.had_to_wait or lease.others_present() or control.has_company(self._client)

    def try_scratch(self, amount: int) -> bool:
        self._scratch = self.resources.scratch.try_claim(amount)
        return self._scratch is not None

    def wait_for_scratch(self, amount: int, alternative: str) -> None:
        """Wait for `amount` bytes. If the budget is too small for that, raise.

        The error suggests `alternative`, unless the graph's placement rules out running in place.
        """
        budget, since = self.resources.scratch, time.perf_counter()
        if amount > budget.size:
            otherwise = f", or {alternative}" if self.may_write else ""
            raise ResourceExhaustedError(
                f"this query needs {format_size(amount)} of scratch memory, and the budget is "
                f"{format_size(budget.size)}: raise --scratch-budget{otherwise}"
            )
        self._scratch = budget.claim(amount, self.check)
        self.queued_seconds += time.perf_counter() - since

    def free_scratch(self) -> None:
        if self._scratch is not None:
            self._scratch.close()
            self._scratch = None

    @property
    def holds_anything(self) -> bool:
        return self.lease.held or self._scratch is not None

    @property
    def held_shards(self) -> Crew | None:
        """The crew, while it takes up memory on a cluster's workers."""
        return self._crew if self._crew and self._crew.is_open else None

    def scratch_is_wanted(self) -> bool:
        return self._scratch is not None and self._scratch.in_demand()

    def is_in_the_way(self) -> bool:
        """Tell whether another query is waiting for something that this one holds."""
        crew = self.held_shards
        return self.lease.in_demand() or self.scratch_is_wanted() or bool(crew and crew.in_demand())

    def holdings(self) -> Holdings:
        held = (self.lease if self.lease.held else None, self._scratch, self.held_shards)
        return {thing.queue(): thing.in_demand for thing in held if thing}

    def count(self, visited: int, deepest: int = 0) -> None:
        """Add to the totals in the summary."""
        tally = self.tally
        tally[VISITED] = tally.item(VISITED) + visited
        if deepest > tally.item(DEEPEST):
            tally[DEEPEST] = deepest

    @contextlib.contextmanager
    def adding_to_totals(self) -> Iterator[None]:
        """Add the tally of a walk in the block, which starts from zero, to that of its batch."""
        totals, self.tally = self.tally, np.zeros(LEVELS, np.int64)
        yield
        walked, self.tally = self.tally, totals
        self.count(walked[VISITED], walked[DEEPEST])

    def summary(self) -> Summary:
        totals = self.tally[:LEVELS].tolist()
        visited, deepest, stop = totals[VISITED], totals[DEEPEST], totals[STOP]
        levels = self.tally[LEVELS : LEVELS + deepest + 1].tolist() if visited else ()
        return Summary(
            visited,
            deepest,
            _STOP_REASONS[(stop or COMPLETED) - 1],
            self.engine,
            self.queued_seconds + (self._crew.queued_seconds if self._crew else 0),
            self.kernel_seconds + (self._crew.seconds if self._crew else 0),
            tuple(levels),
        )

    def close(self) -> None:
        if self._crew:
            self._crew.close()
        self.free_scratch()
        self.lease.close()
        if self._guard:
            self._guard.close()
