"""The parts of Dask that it does not promise to keep, each tried on the installed release."""

import asyncio

import dask
import distributed
import pytest

from traceless_server.cluster.dask_internals import call_actor, usable_memory

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}


class Echo:
    async def twice(self, message):
        return 2 * message

    async def fail(self, message):
        raise ValueError(message)


def _on_a_worker(check, memory_limit):
    async def main():
        async with (
            distributed.Scheduler(port=0, **LOOPBACK) as scheduler,
            distributed.Worker(scheduler.address, memory_limit=memory_limit, **LOOPBACK) as worker,
            distributed.Client(scheduler.address, asynchronous=True) as client,
        ):
            await check(client, worker)

    asyncio.run(main())


def test_a_client_and_a_worker_call_an_actor_without_its_handle():
    async def check(client, worker):
        actor = client.submit(Echo, actor=True)
        await distributed.wait(actor)
        for caller in (actor.client, worker):
            assert await call_actor(caller, worker.address, actor.key, "twice", b"ab") == b"abab"
            with pytest.raises(ValueError, match="ab"):
                await call_actor(caller, worker.address, actor.key, "fail", b"ab")
            with pytest.raises(OSError, match="no actor"):
                await call_actor(caller, worker.address, "gone", "twice", b"ab")

    _on_a_worker(check, memory_limit=0)


@pytest.mark.parametrize(
    ("limit", "pause", "usable"),
    [(1 << 30, 0.5, 1 << 29), (1 << 30, False, 1 << 30), (0, 0.5, None)],
)
def test_a_worker_tells_where_it_would_pause(limit, pause, usable):
    async def check(client, worker):
        assert usable_memory(worker) == usable

    with dask.config.set({"distributed.worker.memory.pause": pause}):
        _on_a_worker(check, limit)
