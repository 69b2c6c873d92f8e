"""A call that has given nothing yet is made again. A stream that has begun never is."""

import asyncio

import grpc
import psutil
import pytest

import traceless.aio
from tests.operations.support import (
    LONG,
    in_background,
    is_path,
    kill,
    listeners,
    narrow,
    path,
    stall,
    worker_of,
)
from tests.servers import Server, wait_for
from tests.store.probes import Probe
from traceless.errors import UnavailableError


@pytest.fixture(scope="module")
def _two():
    with Server("--workers", 2) as server:
        with server.connect() as client:
            client.load("g", path())
        yield server


@pytest.fixture
def two(_two):
    wait_for(lambda: len(listeners(_two)) == 2, 120, "both workers")
    with _two.connect() as client:
        assert client.graph("g").verify()
        worker_of(_two, client)  # its record follows those of the calls above
    return _two


def _blocking(address, ask):
    with traceless.connect(address) as client:
        return ask(client.graph("g"))


def _asyncio(address, ask):
    async def run():
        async with traceless.aio.connect(address) as client:
            return await ask(await client.graph("g"))

    return asyncio.run(run())


def _last_caller(server, known):
    """Return the worker that answered the first `GetGraph` after the `known` ones."""
    return psutil.Process(wait_for(lambda: server.logs("GetGraph")[known:])[0]["pid"])


def _walk(graph):
    return graph.bfs(0).collect()


def _verify(graph):
    return graph.verify()


@pytest.mark.parametrize("call", [_blocking, _asyncio])
def test_a_queued_call_moves_to_another_worker(two, call):
    probe, known = Probe(two, "g"), len(two.logs("GetGraph"))
    with probe.holding():
        answer = in_background(call, two.address, _walk)
        wait_for(lambda: probe.queue == 2)
        kill(_last_caller(two, known))
    assert is_path(answer.result(60).vertex)


def test_queued_calls_outlast_a_restart(two, monkeypatch):
    # How long a start takes depends on the machine, so the client is given more attempts.
    monkeypatch.setattr("traceless._calls.attempts._RETRY_PAUSES", [0.1] * 1200)
    probe = Probe(two, "g")
    with probe.holding():
        calls = [(call, ask) for call in (_blocking, _asyncio) for ask in (_walk, _verify)]
        answers = [in_background(call, two.address, ask) for call, ask in calls]
        wait_for(lambda: probe.queue == 5)
        two.kill()
    two.start()
    assert all(is_path(answer.result(120).vertex) for answer in answers[::2])
    assert all(answer.result(120) is True for answer in answers[1::2])


def test_a_stream_that_has_begun_raises_though_another_worker_could_answer(two):
    with narrow(two.address) as client:
        worker, graph = worker_of(two, client), client.graph("g")
        stalled = stall(graph)
        kill(worker)
        with pytest.raises(UnavailableError):
            stalled.resume()
        assert stalled.walk.summary is None
        assert is_path(graph.dfs(0).collect().vertex)


def test_an_asyncio_stream_that_has_begun_raises_too(two):
    known = len(two.logs("GetGraph"))

    async def run():
        async with narrow(two.address, grpc.aio) as client:
            graph, seen = await client.graph("g"), 0
            walk = graph.dfs(0, engine="in-place")
            with pytest.raises(UnavailableError):
                async for batch in walk.batches():
                    assert batch.vertex[0] == seen
                    if not seen:
                        kill(_last_caller(two, known))
                    seen += len(batch)
            assert 0 < seen < LONG and walk.summary is None
            assert is_path((await graph.dfs(0).collect()).vertex)

    asyncio.run(run())
