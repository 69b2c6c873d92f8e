"""One server process's client of the Dask scheduler, and its actor on each worker.

Dask's client lives on an event loop in a thread of its own. Queries wait for it on theirs, so that
they notice a cancel or a lost worker at once, however long a call takes.
"""

import asyncio
import concurrent.futures
import contextlib
import logging
import operator
import pkgutil
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

import distributed

from traceless.errors import TracelessError, UnavailableError, UnsupportedError
from traceless_server.cluster import wire
from traceless_server.cluster.wire import Demand, Seat

T = TypeVar("T")

_HOST = "traceless_server.cluster.worker.host:Host"
_PATIENCE_SECONDS, _MOMENT_SECONDS, _POLL_SECONDS = 5, 0.1, 0.02
_START_SECONDS = 60
"""How long a worker may take to import Traceless and make an actor."""
_DEMAND_SECONDS, _STALE_SECONDS = 0.1, 2
"""How often the workers are asked what is waited for, and how long their answer is believed."""


class Member(NamedTuple):
    seat: Seat
    actor: Any
    """Dask's future. The actor lives while this is held, and its status tells of its worker."""

    @property
    def is_serving(self) -> bool:
        return bool(self.actor.status == "finished")

    def lost(self) -> UnavailableError:
        if self.actor.client.status != "running":
            return UnavailableError("the connection to the Dask scheduler was lost")
        return wire.lost(self.seat.address)


class Link:
    """It connects at once, and after a failure again whenever it is needed.

    `path_of` gives a graph's snapshot, and `on_failure` hears when the scheduler is found missing.
    """

    def __init__(
        self, address: str, path_of: Callable[[str], str], on_failure: Callable[[str], None]
    ) -> None:
        self._address, self.path_of, self._on_failure = address, path_of, on_failure
        self._attempt: asyncio.Task[None] | None = None
        self._failure: Exception | None = None
        self._release = wire.release()
        self._client: Any = None
        self._members: dict[str, Member] = {}
        self._survey: Future[None] | None = None
        self._demand, self._surveyed_at = Demand(), 0.0
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        # Each failure reaches a query, and so the server's log. Dask's own lines are not JSON.
        for name in ("distributed", "tornado", "asyncio"):
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
        warnings.filterwarnings("ignore", module="distributed")
        self._start(self._connected())

    def members(self, check: Callable[[], None]) -> list[Member]:
        """Return the workers that the scheduler has now, in the order of their addresses."""
        asking = self._start(self._roll_call())
        try:
            return self.wait([asking], [], check)[0]
        finally:
            asking.cancel()

    def send(self, member: Member, message: bytes) -> Future[Any]:
        return self._start(_call(member, message))

    def demand(self) -> Demand:
        """Return at once what the workers last said, and ask them again if that is due."""
        age = time.monotonic() - self._surveyed_at
        if age > _DEMAND_SECONDS and (self._survey is None or self._survey.done()):
            self._survey = self._start(self._ask_for_demand())
        return self._demand if age < _STALE_SECONDS else Demand()

    def deliver(self, member: Member, message: bytes, after: Future[Any]) -> None:
        """Make a call once an earlier one has ended, and repeat it until it gets through."""

        async def insist() -> None:
            with contextlib.suppress(Exception):
                await asyncio.wrap_future(after)
            while member.is_serving:
                with contextlib.suppress(UnavailableError):
                    await _call(member, message)
                    return
                await asyncio.sleep(1)

        self._start(insist())

    def wait(
        self, calls: Sequence[Future[T]], members: Sequence[Member], check: Callable[[], None]
    ) -> list[T]:
        """Return the results of calls. Raise as soon as one fails, or one of `members` is lost."""
        while True:
            check()
            for member in members:
                if not member.is_serving:
                    raise member.lost()
            done, pending = concurrent.futures.wait(calls, _POLL_SECONDS, "FIRST_EXCEPTION")
            for call in done:
                call.result()
            if not pending:
                return [call.result() for call in calls]

    def _start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    async def _ask_for_demand(self) -> None:
        calls = [_call(member, wire.encode("demand")) for member in self._members.values()]
        replies = await asyncio.gather(*calls, return_exceptions=True)
        said = [reply for reply in replies if isinstance(reply, Demand)]
        self._demand = Demand(any(d.shards for d in said), any(d.claims for d in said))
        self._surveyed_at = time.monotonic()

    async def _roll_call(self) -> list[Member]:
        self._members = {a: m for a, m in self._members.items() if _may_serve(m)}
        deadline = self._loop.time() + _START_SECONDS
        while True:
            addresses = await self._workers()
            self._members = {a: self._members.get(a) or self._enlist(a) for a in addresses}
            members = list(self._members.values())
            for member in members:
                if not _may_serve(member):
                    raise await _why_not(member)
            if not (late := [member.seat.address for member in members if not member.is_serving]):
                return members
            if self._loop.time() > deadline:
                raise UnavailableError(
                    f"the Dask worker at {late[0]} does not start a task: it may hang, be busy "
                    "with others, or be paused for want of memory"
                )
            await asyncio.sleep(_POLL_SECONDS)

    async def _workers(self) -> list[str]:
        try:
            await self._connected()
            addresses = sorted(await asyncio.wait_for(self._client.nthreads(), _PATIENCE_SECONDS))
        except Exception as error:
            raise self._unreachable(error) from error
        if not addresses:
            raise UnavailableError(f"the Dask scheduler at {self._address} has no workers")
        return addresses

    async def _connected(self) -> None:
        """Connect if need be. After a failure wait only a moment, as clients retry often."""
        if self._client is not None and self._client.status == "running":
            return
        if self._attempt is None or self._attempt.done():
            self._attempt = asyncio.create_task(self._connect())
        await asyncio.wait([self._attempt], timeout=_MOMENT_SECONDS if self._failure else None)
        if self._failure:
            raise self._failure.with_traceback(None)

    async def _connect(self) -> None:
        old, self._client, self._members = self._client, None, {}
        try:
            if old is not None:
                await asyncio.wait_for(old.close(), _PATIENCE_SECONDS)
            self._client = await distributed.Client(
                self._address,
                timeout=_PATIENCE_SECONDS,
                name="traceless",
                asynchronous=True,
                set_as_default=False,
            )
            self._failure = None
        except Exception as error:
            if self._failure is None:
                self._on_failure(str(self._unreachable(error)))
            self._failure = error

    def _unreachable(self, error: Exception) -> UnavailableError:
        cause = "" if isinstance(error, OSError) else f" ({error})"
        return UnavailableError(
            f"cannot reach the Dask scheduler at {self._address}{cause}: check that it runs, and "
            "that Dask's TLS settings are the same on both sides"
        )

    def _enlist(self, address: str) -> Member:
        """Start an actor. Its class is sent as a name, which the worker imports in a task.

        So the scheduler needs no Traceless, and a worker that lacks it gives a plain ImportError.
        """
        key, there = f"traceless-{secrets.token_hex(8)}", {"workers": [address], "pure": False}
        host = self._client.submit(pkgutil.resolve_name, _HOST, **there)
        actor = self._client.submit(
            operator.call, host, self._release, key=key, actor=True, **there
        )
        return Member(Seat(address, key), actor)


async def _call(member: Member, message: bytes) -> Any:
    """Make a call, and give it up once the worker is lost, or it would keep its connection."""
    calling = asyncio.ensure_future(wire.call(member.actor.client, member.seat, message))
    try:
        while member.is_serving:
            if (await asyncio.wait([calling], timeout=1))[0]:
                return calling.result()
        raise member.lost()
    finally:
        calling.cancel()


def _may_serve(member: Member) -> bool:
    return member.actor.status in ("pending", "finished")


async def _why_not(member: Member) -> TracelessError:
    address = member.seat.address
    error = await member.actor.exception() if member.actor.status == "error" else None
    if isinstance(error, ImportError | UnsupportedError):
        return UnsupportedError(
            f"the Dask worker at {address} cannot serve ({error}): install the server's release "
            "of Traceless on every worker, and restart them"
        )
    return member.lost()
