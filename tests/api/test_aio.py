"""The asyncio client gives what the blocking one does."""

import asyncio
import contextlib
import inspect
import io
import threading
import time

import numpy as np
import pytest

import traceless


def test_it_has_the_blocking_clients_methods():
    local_only = {"close", "to_arrow", "to_networkx"}
    for kind in ("Client", "Graph", "Walk"):
        for name, method in inspect.getmembers(getattr(traceless, kind), inspect.isfunction):
            if not name.startswith("_") and name not in local_only:
                theirs = inspect.signature(getattr(getattr(traceless.aio, kind), name))
                assert list(theirs.parameters) == list(inspect.signature(method).parameters)


def test_the_main_job(server, client, name):
    class Visitor(list):
        postprocess = list.append

    async def main():
        async with traceless.aio.connect(server.address) as aio:
            graph = await aio.load(name, io.BytesIO(b"a,b\nb,c\na,d\n"), header=False)
            twin = client.graph(name)
            assert graph.info == twin.info and graph.info in await aio.graphs()
            assert [event async for event in graph.dfs("a")] == list(twin.dfs("a"))
            assert (await graph.bfs("a").collect()).depth.tolist() == [0, 1, 1, 2]
            assert (await graph.bfs("a").count()).level_sizes == (1, 2, 1)
            await graph.dfs("a").visit(finished := Visitor())
            assert finished == ["c", "b", "d", "a"]
            assert await graph.reachable("a", "c") and await graph.find_cycle() is None
            assert await graph.shortest_path("a", "c") == ["a", "b", "c"]
            assert (await graph.topological_order()).tolist() == finished[::-1]
            assert (await graph.components()).count == 1
            assert [s.tolist() async for s, _ in graph.edges()] == [["a", "a", "b"]]
            assert [ids.tolist() async for ids in graph.vertices()] == [list("abcd")]
            with pytest.raises(traceless.VertexNotFoundError):
                await graph.bfs("z").collect()
            with pytest.raises(traceless.GraphExistsError):
                await aio.load(name, (np.arange(10**6), np.arange(10**6)))
            with pytest.raises(traceless.InputError, match="row 0"):
                await aio.load(name, ([None], [1]), replace=True)
            await aio.drop(name)
            with pytest.raises(traceless.GraphNotFoundError):
                await aio.graph(name)

    asyncio.run(main())


def test_walks_side_by_side_and_cancelled(server, name):
    async def main():
        async with traceless.aio.connect(server.address) as aio:
            graph = await aio.load(name, (np.arange(500_000), np.arange(1, 500_001)))
            async with graph.dfs(0, engine="in-place") as walk:
                async for _ in walk.batches():
                    break
            assert walk.summary is None
            walks = [graph.dfs(start, engine="in-place").collect() for start in range(4)]
            assert [len(b) for b in await asyncio.gather(*walks)] == [500_001 - s for s in range(4)]
            assert await graph.verify()

    asyncio.run(main())


def test_closing_the_client_ends_its_streams_with_our_error(server, name):
    async def main():
        async with traceless.aio.connect(server.address) as aio:
            graph = await aio.load(name, (np.arange(3_000_000), np.arange(1, 3_000_001)))
            batches = graph.dfs(0).batches()
            await anext(batches)
        with pytest.raises(traceless.CancelledError):
            async for _ in batches:
                pass

    asyncio.run(main())


def test_the_iterator_of_a_walk_can_be_closed_as_a_generator(server, name):
    async def main():
        async with traceless.aio.connect(server.address) as aio:
            walk = (await aio.load(name, [(1, 2)])).bfs(1)
            async with contextlib.aclosing(aiter(walk)) as events:
                assert (await anext(events)).vertex == 1
            assert repr(walk).endswith(("closed>", "visited>"))

    asyncio.run(main())


def test_an_upload_that_is_refused_in_mid_write_says_why(server, name):
    async def main():
        async with traceless.aio.connect(server.address) as aio:
            await aio.load(name, [(1, 2)])
            for _ in range(60):
                with pytest.raises(traceless.GraphExistsError):
                    await aio.load(name, io.BytesIO(bytes(1 << 23)))

    asyncio.run(main())


@pytest.mark.parametrize("ending", ["cancel", "close"])
def test_an_upload_that_is_ended_stores_nothing(server, name, ending):
    class Endless:
        def read(self, size):
            began.set()
            time.sleep(0.01)
            return b"1 2\n"

    async def main():
        async with traceless.aio.connect(server.address) as aio:
            loading = asyncio.create_task(aio.load(name, Endless()))
            await asyncio.to_thread(began.wait)
            await aio.close() if ending == "close" else loading.cancel()
            with pytest.raises(
                traceless.CancelledError if ending == "close" else asyncio.CancelledError
            ):
                await loading

    began = threading.Event()
    asyncio.run(main())
    with server.connect() as client, pytest.raises(traceless.GraphNotFoundError):
        client.graph(name)
