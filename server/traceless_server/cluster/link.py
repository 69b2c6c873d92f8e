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
import warnings
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

import distributed

from traceless.errors import TracelessError, UnavailableError, UnsupportedError
from traceless_server.cluster import wire
from traceless_server.cluster.wire import Seat

T = TypeVar("T")

_HOST = "traceless_server.cluster.worker.host:Host"
_PATIENCE_SECONDS, _POLL_SECONDS = 5, 0.02


class Member(NamedTuple):
    seat: Seat
    actor: Any
    """Dask's future. The actor lives while this is held, and its status tells of its worker."""


class Link:
    """It connects when it is first needed, and again after the scheduler was lost."""

    def __init__(self, address: str, path_of: Callable[[str], str]) -> None:
        self._address, self.path_of = address, path_of
        self._client: Any = None
        self._members: dict[str, Member] = {}
        self._loop, self._connecting = asyncio.new_event_loop(), asyncio.Lock()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        # Each failure reaches a query, and so the server's log. Dask's own lines are not JSON.
        for name in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        warnings.filterwarnings("ignore", module="distributed")

    def members(self, check: Callable[[], None]) -> list[Member]:
        """Return the workers that the scheduler has now, in the order of their addresses."""
        asking = self._start(self._roll_call())
        try:
            return self.wait([asking], [], check)[0]
        finally:
            asking.cancel()

    def send(self, member: Member, message: bytes, after: Future[Any] | None = None) -> Future[Any]:
        """Start a call, at once or when an earlier one has ended in any way."""

        async def in_turn() -> Any:
            if after and not after.done():
                with contextlib.suppress(Exception):
                    await asyncio.wrap_future(after)
            if member.actor.status != "finished":
                raise wire.lost(member.seat.address)
            return await wire.call(member.actor.client.rpc, member.seat, message)

        return self._start(in_turn())

    def wait(
        self, calls: Sequence[Future[T]], members: Sequence[Member], check: Callable[[], None]
    ) -> list[T]:
        """Return the results of calls. Raise as soon as one fails, or one of `members` is lost."""
        while True:
            check()
            for member in members:
                if member.actor.status != "finished":
                    raise wire.lost(member.seat.address)
            done, pending = concurrent.futures.wait(calls, _POLL_SECONDS, "FIRST_EXCEPTION")
            for call in done:
                call.result()
            if not pending:
                return [call.result() for call in calls]

    def _start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    async def _roll_call(self) -> list[Member]:
        self._members = {a: m for a, m in self._members.items() if _may_serve(m)}
        while True:
            addresses = await self._workers()
            self._members = {a: self._members.get(a) or self._enlist(a) for a in addresses}
            members = list(self._members.values())
            for member in members:
                if not _may_serve(member):
                    raise await _why_not(member)
            if all(member.actor.status == "finished" for member in members):
                return members
            await asyncio.sleep(_POLL_SECONDS)

    async def _workers(self) -> list[str]:
        try:
            async with asyncio.timeout(2 * _PATIENCE_SECONDS):
                await asyncio.shield(self._connect())
                addresses = sorted(await self._client.nthreads())
        except Exception as error:
            cause = "" if isinstance(error, OSError) else f" ({error})"
            raise UnavailableError(
                f"cannot reach the Dask scheduler at {self._address}{cause}: check that it runs, "
                "and that Dask's TLS settings are the same on both sides"
            ) from error
        if not addresses:
            raise UnavailableError(f"the Dask scheduler at {self._address} has no workers")
        return addresses

    async def _connect(self) -> None:
        async with self._connecting:
            if self._client is not None and self._client.status == "running":
                return
            old, self._client, self._members = self._client, None, {}
            if old is not None:
                await old.close()
            self._client = await distributed.Client(  # type: ignore[no-untyped-call]
                self._address,
                timeout=_PATIENCE_SECONDS,
                name="traceless",
                asynchronous=True,
                set_as_default=False,
            )

    def _enlist(self, address: str) -> Member:
        """The class goes by its name. So the scheduler needs no Traceless, and a worker that has
        none fails a task, where it would fail to read its orders."""
        key, there = f"traceless-{secrets.token_hex(8)}", {"workers": [address], "pure": False}
        host = self._client.submit(pkgutil.resolve_name, _HOST, **there)
        actor = self._client.submit(
            operator.call, host, wire.release(), key=key, actor=True, **there
        )
        return Member(Seat(address, key), actor)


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
    return wire.lost(address)
