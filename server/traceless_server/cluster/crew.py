"""One query's hold on the shards of a graph, and the rounds of calls that it makes to them."""

import bisect
import contextlib
import itertools
import secrets
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

import numpy as np

from traceless.contract.columns import Array
from traceless.errors import DamagedSnapshotError, ResourceExhaustedError, UnsupportedError
from traceless_server.cluster import wire
from traceless_server.cluster.lazy import Lazy
from traceless_server.cluster.wire import Span
from traceless_server.cluster.worker.adjacent import AdjacencyWork
from traceless_server.cluster.worker.work import Work
from traceless_server.kernels import layout
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.marks import note_cells
from traceless_server.kernels.rows import RANKED
from traceless_server.kernels.scope import Scope
from traceless_server.store.on_disk import OnDisk
from traceless_server.store.resident import Check, Resident

if TYPE_CHECKING:
    from traceless_server.cluster.link import Link, Member

# The bytes for a row of a round, with their copies: one that a worker writes, and one that it gets.
_OWN_ROW, _MAILED_ROW = 40, 24


def split(graph: OnDisk, shards: int) -> Array:
    """Return the first name of each shard, and then n + 1. Shards get equal shares of the words.

    It reads a few of the offsets T, unchecked. Whatever they hold, the bounds are a valid split.
    """
    buffers, n = graph.page_by_page, graph.shape.vertices
    sides = [buffers.out_rows, buffers.in_rows][: 1 + graph.shape.reverse]
    # An offset of compact rows counts bytes, and a shard of them starts at a row that has a rank.
    unit, step = (graph.shape.word_bytes, RANKED) if graph.shape.compact else (1, 1)

    def before(v: int) -> int:
        place = layout.offset_position(v)
        return sum(rows.words.item(place) - rows.first + (v - 1) * unit for rows in sides)

    starts, bounds, i = range(1, n + 1, step), [1], 0
    total = sum(rows.end - rows.first + n * unit for rows in sides)
    for shard in range(1, shards):
        i = bisect.bisect_left(starts, total * shard // shards, i, key=before)
        bounds.append(min(1 + i * step, n + 1))
    return np.array([*bounds, n + 1], np.int64)


class Crew:
    """Nothing is sent until a query needs arcs. From then until `close`, it has the same shards."""

    def __init__(self, link: "Link | None", graph: Resident, check: Check) -> None:
        assert isinstance(graph, OnDisk)
        self._given_link, self._graph, self._check = link, graph, check
        self.shape, self._query_id = graph.shape, secrets.token_hex(8)
        self._opening: dict[int, Future[Any]] = {}
        """The latest call that asked each worker for its shard."""
        self._claiming: set[int] = set()
        """The errands that have memory set aside on the workers."""
        self.room = 0
        """Once open: the bytes that every worker is sure to grant, if other queries make way."""
        self._numbers = itertools.count()
        self.seconds = self.queued_seconds = 0.0
        """How long the query has waited for the workers' work, and for their memory."""

    @Lazy
    def bounds(self) -> Array:
        """Worker i holds the names from `bounds[i]` up to `bounds[i + 1]`."""
        return split(self._graph, len(self._members))

    @property
    def workers(self) -> range:
        return range(len(self._members))

    @property
    def most_rows(self) -> int:
        return int(np.diff(self.bounds).max())

    @property
    def round_bytes(self) -> int:
        """The most that the rounds of a search take on one worker, or in the server."""
        others, rows = (
            len(self.workers) - 1,
            min(wire.room_for(len(self.workers)), self.shape.words),
        )
        return 8 * note_cells(self.shape.vertices) + rows * (_OWN_ROW + _MAILED_ROW * others)

    @property
    def read_only_bytes(self) -> int:
        """What a BFS that is not in place takes on the worker that has the most rows."""
        return Bfs.scratch_bytes(self.most_rows) + self.round_bytes

    @property
    def is_open(self) -> bool:
        return bool(self._opening)

    def open(self, largest_claim: int = 0) -> None:
        """Take hold of the shards, which the workers may have to make room for and read first.

        Do it before taking the lease or scratch memory: a query that holds the workers' room may be
        waiting for those. Besides, a snapshot that is replaced during a wait cannot be read. Give
        `largest_claim` if the query will start something larger than a BFS.
        """
        if self.is_open:
            return
        name, generation = self._graph.snapshot.name, self._graph.manifest.generation
        seats, claim = [m.seat for m in self._members], max(largest_claim, self.read_only_bytes)

        def ask(i: int, queues: bool) -> Future[Any]:
            span = Span(name, self._link.path_of(name), generation, range(*self.bounds[i : i + 2]))
            self._opening[i] = self.send(i, "open", queues, span, claim, seats, self.bounds, i)
            return self._opening[i]

        try:
            rooms, arcs = zip(*self._from_all(ask, lambda i: self.send(i, "close")), strict=True)
            self.room = min(rooms)
            if any(sum(side) != self.shape.arcs for side in zip(*arcs, strict=True)):
                raise self._graph.snapshot.damaged("its rows do not hold as many arcs as it says")
        except DamagedSnapshotError as error:
            self._graph.on_damage(error)
            raise

    def start(
        self, kind: Callable[..., Work], scope: Scope, size: int, *arguments: Any
    ) -> "Errand":
        """Have every worker begin some work on its shard, once it can set so many bytes aside.

        If one refuses, none keeps anything, so the query may try something smaller.
        """
        self.open()
        number, calls = next(self._numbers), dict[int, Future[Any]]()

        def ask(i: int, queues: bool) -> Future[Any]:
            calls[i] = self.send(i, "start", queues, number, kind, scope, size, arguments)
            return calls[i]

        try:
            self._from_all(ask, lambda i: self.send(i, "end", number))
        except ResourceExhaustedError:
            for call in calls.values():  # so that no worker gets `end` before its `start`
                with contextlib.suppress(ResourceExhaustedError):
                    self.wait([call])
            self.end(number)
            raise
        if size:
            self._claiming.add(number)
        return Errand(self, number)

    def end(self, number: int) -> None:
        """Wait until every worker has let go of an errand's memory, and restored its shard."""
        self._claiming.discard(number)
        self.wait([self.send(worker, "end", number) for worker in self.workers])

    def queue(self) -> object:
        """Return a key that is shared by all open crews for which `in_demand` is the same."""
        return self._link, bool(self._claiming)

    def in_demand(self) -> bool:
        """Tell whether a query of any server waits for the workers' memory that this one holds."""
        demand = self._link.demand()
        return demand.shards or (demand.claims and bool(self._claiming))

    def codes(self, tails: Array, heads: Array) -> Array:
        """Return the code of each arc's labels, or -1 where there is no such arc."""
        return self._all_arcs.ask_owners("codes", tails, heads)

    def verify(self) -> bool:
        """Have each worker compare its shard with what it read. A changed one is read again."""
        return all(self._all_arcs.ask("verify", dict.fromkeys(self.workers, ())).values())

    def send(self, worker: int, method: str, *arguments: Any) -> Future[Any]:
        return self._link.send(
            self._members[worker], wire.encode(method, self._query_id, *arguments)
        )

    def wait(self, calls: list[Future[Any]]) -> list[Any]:
        since = time.perf_counter()
        results = self._link.wait(calls, self._members, self._check)
        self.seconds += time.perf_counter() - since
        return results

    def close(self) -> None:
        """Have the workers end all the query's work and restore their shards, without waiting."""
        openings, self._opening = self._opening, {}
        vars(self).pop("_all_arcs", None)  # it refers back to this, and so would keep the graph
        for i, opening in openings.items():
            self._link.deliver(
                self._members[i], wire.encode("close", self._query_id), after=opening
            )

    def _from_all(
        self, ask: Callable[[int, bool], Future[Any]], undo: Callable[[int], Future[Any]]
    ) -> list[Any]:
        """Get memory from every worker, and return their answers. One that has none answers None.

        `ask` takes the worker, and whether to queue there. While it queues at one worker, a query
        keeps only what earlier workers gave. So no two queries can wait for each other.
        """
        answers: list[Any] = []
        while rest := self.workers[len(answers) :]:
            answers += self.wait([ask(worker, False) for worker in rest])
            if None in answers:
                full, worked = answers.index(None), self.seconds
                self.wait([undo(worker) for worker in self.workers[full + 1 :]])
                del answers[full + 1 :]
                while answers[full] is None:
                    answers[full] = self.wait([ask(full, True)])[0]
                self.queued_seconds += self.seconds - worked
                self.seconds = worked
        return answers

    @Lazy
    def _all_arcs(self) -> "Errand":
        return self.start(AdjacencyWork, Scope(), 0)

    @property
    def _link(self) -> "Link":
        if self._given_link is None:
            raise UnsupportedError(
                "the graph is on a cluster, and this server was not started with --dask: restart "
                "it so, or update the graph with placement='disk' (--placement disk)"
            )
        return self._given_link

    @Lazy
    def _members(self) -> list["Member"]:
        return self._link.members(self._check)


class Errand:
    """One `Work` on each worker. What they mail each other in a round, they read in the next."""

    def __init__(self, crew: Crew, number: int) -> None:
        self._crew, self._number, self._round = crew, number, 0
        self._calls: dict[int, Future[Any]] = {}
        self.mail: dict[int, int] = {}
        """How many rows wait for each worker that has some. It must be in the next round."""

    def begin(self, method: str, orders: Mapping[int, tuple[Any, ...]]) -> None:
        """Start a round: call a method on some of the workers, each with its own arguments."""
        self._round += 1
        self._calls = {
            worker: self._crew.send(worker, "step", self._number, self._round, method, arguments)
            for worker, arguments in sorted(orders.items())
        }

    def finish(self) -> dict[int, Any]:
        """Wait for the round, and return the results in the order of the workers."""
        replies, self.mail = self._crew.wait(list(self._calls.values())), {}
        for _, sent in replies:
            for worker, rows in sent.items():
                self.mail[worker] = self.mail.get(worker, 0) + rows
        results = {worker: reply[0] for worker, reply in zip(self._calls, replies, strict=True)}
        self._calls = {}
        return results

    def ask(self, method: str, orders: Mapping[int, tuple[Any, ...]]) -> dict[int, Any]:
        self.begin(method, orders)
        return self.finish()

    def ask_owners(self, method: str, names: Array, *columns: Array) -> Array:
        """Put a question about each name to its worker. Return the int64 answers, in order."""
        places = dict(wire.by_owner(self._crew.bounds, names))
        orders = {w: tuple(c[some] for c in (names, *columns)) for w, some in places.items()}
        answers = np.empty(len(names), np.int64)
        for worker, found in self.ask(method, orders).items():
            answers[places[worker]] = found
        return answers

    def end(self) -> None:
        self._crew.end(self._number)
