"""The actor that stands for one server process on a worker, and runs its queries there.

Dask deletes an actor when its client is gone. So the work of a server that dies is ended and its
shards are restored, and when the last server has left, the worker holds nothing.
"""

import asyncio
import logging
import pickle
import threading
import time
import weakref
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import distributed

from traceless.contract.columns import Array
from traceless.errors import CancelledError, TracelessError, UnsupportedError
from traceless_server.cluster import wire
from traceless_server.cluster.dask_internals import usable_memory
from traceless_server.cluster.wire import Demand, Seat, Span
from traceless_server.cluster.worker.holdings import Admission, Held, Holdings
from traceless_server.cluster.worker.waiters import Waiters
from traceless_server.cluster.worker.work import Mail, Site, Work
from traceless_server.kernels.scope import Scope
from traceless_server.store.linux.allocator import tune_malloc
from traceless_server.store.linux.system import explain

T = TypeVar("T")

_STEPS = ThreadPoolExecutor(1, "traceless-step")
"""All use of shards is on this one thread, so none needs a lock."""
_READS = ThreadPoolExecutor(1, "traceless-read")

_POLL_SECONDS, _WAIT_SECONDS = 0.01, 0.25

_RELEASE = wire.release()
_holdings: "weakref.WeakValueDictionary[str, Holdings]" = weakref.WeakValueDictionary()
_arriving = threading.Lock()


@dataclass
class _Job:
    """One query. Its works are used on the shards' thread alone."""

    name: str
    holdings: Holdings
    held: Held
    seats: list[Seat]
    bounds: Array
    position: int
    works: dict[int, Work] = field(default_factory=dict)
    mail: dict[tuple[int, int], dict[int, Mail]] = field(default_factory=dict)
    """By the work and the round, and then by the sender."""

    def start(
        self, number: int, kind: Callable[..., Work], scope: Scope, size: int, arguments: Any
    ) -> bool:
        """Return False if the work has to wait for its memory."""
        if size and not self.holdings.claim(self.name, number, size):
            return False
        try:
            self.works[number] = kind(Site(self.held.shard, self.bounds, scope), *arguments)
        except BaseException:
            self.end(number)
            raise
        return True

    def step(
        self, number: int, turn: int, method: str, arguments: Any
    ) -> tuple[Any, dict[int, Mail]]:
        if (work := self.works.get(number)) is None:
            raise CancelledError("the walk has ended")
        received = self.mail.pop((number, turn - 1), {})
        work.inbox = [received[sender] for sender in sorted(received)]
        result = getattr(work, method)(*arguments)
        outbox, work.outbox = work.outbox, {}
        return result, outbox

    def end(self, number: int) -> None:
        if number in self.works:
            self.works.pop(number).close()
        for key in [key for key in list(self.mail) if key[0] == number]:
            del self.mail[key]
        self.holdings.unclaim(self.name, number)

    def close(self) -> None:
        for number in list(self.works):
            self.end(number)
        self.holdings.dismiss(self.name)


def _close_all(jobs: dict[str, _Job]) -> None:
    while jobs:
        _STEPS.submit(jobs.popitem()[1].close)


async def _on(thread: ThreadPoolExecutor, function: Callable[..., T], *arguments: Any) -> T:
    return await asyncio.get_running_loop().run_in_executor(thread, function, *arguments)


async def _try(
    attempt: Callable[[], Awaitable[T]], waiters: Waiters, job: str, *, queues: bool
) -> T:
    """Make an attempt to get memory. If the job `queues`, repeat it for a while until it succeeds.

    The server then calls again. One long call would keep one of its few connections from others.
    """
    deadline = time.monotonic() + _WAIT_SECONDS
    try:
        while not (result := await attempt()) and queues:
            waiters.join(job)
            if time.monotonic() > deadline:
                break
            await asyncio.sleep(_POLL_SECONDS)
    except BaseException:
        waiters.leave(job)
        raise
    return result


class Host:
    def __init__(self, release: str) -> None:
        if release != _RELEASE:
            raise UnsupportedError("it runs another release")
        tune_malloc()
        self._worker = worker = distributed.get_worker()
        self._jobs: dict[str, _Job] = {}
        weakref.finalize(self, _close_all, self._jobs).atexit = False
        limit = usable_memory(worker)
        with _arriving:
            self._holdings = _holdings.get(worker.id) or Holdings(worker.address, limit)
            _holdings[worker.id] = self._holdings

    async def call(self, message: bytes) -> bytes:
        """Carry out what `wire.encode` wrote. Return the result or the error, pickled."""
        try:
            method, arguments = pickle.loads(message)
            result = await getattr(self, f"_{method}")(*arguments)
            return pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            if (explained := explain(error)) is None:
                logging.getLogger("distributed.worker").exception("Traceless failed unexpectedly")
                explained = TracelessError(
                    f"the Dask worker at {self._worker.address} failed "
                    f"({type(error).__name__}): see its log"
                )
            error.__traceback__ = None  # its frames would keep a shard until the next collection
            return pickle.dumps(type(explained)(*explained.args))

    async def _open(
        self, job: str, queues: bool, span: Span, largest_claim: int, *place: Any
    ) -> tuple[int, list[int]] | None:
        """Return the memory that the job can count on, and the shard's arcs. None means not yet."""
        holdings, asked = self._holdings, (span, job, largest_claim)

        async def attempt() -> Admission | None:
            return holdings.find(*asked) or await _on(_READS, holdings.read, *asked)

        if not (admission := await _try(attempt, holdings.for_shards, job, queues=queues)):
            return None
        self._jobs[job] = _Job(job, holdings, admission.held, *place)
        return admission.room, admission.held.shard.arcs

    async def _start(self, job: str, queues: bool, *arguments: Any) -> bool | None:
        """Return None if the work has not yet got its memory."""

        async def attempt() -> bool:
            return await _on(_STEPS, self._job(job).start, *arguments)

        return await _try(attempt, self._holdings.for_claims, job, queues=queues) or None

    async def _demand(self) -> Demand:
        return Demand(bool(self._holdings.for_shards), bool(self._holdings.for_claims))

    async def _step(
        self, job: str, number: int, turn: int, *arguments: Any
    ) -> tuple[Any, dict[int, int]]:
        """Return the result once the mail is delivered, and how many rows went to each worker.

        The job is not held meanwhile, since a delivery to a lost worker takes long to fail.
        """
        seats, position = self._job(job).seats, self._job(job).position
        result, outbox = await _on(_STEPS, self._job(job).step, number, turn, *arguments)
        deliveries = []
        for worker, mail in outbox.items():
            message = wire.encode("post", job, (number, turn), position, mail)
            self._holdings.mailed_bytes += len(message)
            deliveries.append(wire.call(self._worker, seats[worker], message))
        await asyncio.gather(*deliveries)
        return result, {worker: len(mail[0]) for worker, mail in outbox.items()}

    async def _post(self, job: str, key: tuple[int, int], sender: int, mail: Mail) -> None:
        if key[0] in self._job(job).works:
            self._job(job).mail.setdefault(key, {})[sender] = mail

    async def _end(self, job: str, number: int) -> None:
        await _on(_STEPS, self._job(job).end, number)

    async def _close(self, job: str) -> None:
        if closing := self._jobs.pop(job, None):
            await _on(_STEPS, closing.close)
        else:
            self._holdings.dismiss(job)

    def _job(self, job: str) -> _Job:
        if job not in self._jobs:
            raise CancelledError("the query has ended")
        return self._jobs[job]


def census() -> dict[str, Any]:
    """Say what this worker holds. It is for `distributed.Client.run`."""
    held = [held for holdings in _holdings.values() for held in holdings.alive]
    return {
        "shards": sorted((h.span.name, h.span.rows.start, h.span.rows.stop) for h in held),
        "shard_bytes": sum(h.shard.size for h in held),
        "queries": sum(len(holdings.guests) for holdings in _holdings.values()),
        "mailed_bytes": sum(holdings.mailed_bytes for holdings in _holdings.values()),
    }
