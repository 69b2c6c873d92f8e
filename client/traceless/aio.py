"""The asyncio client. It has the blocking one's calls, to be awaited.

async with traceless.aio.connect("127.0.0.1:50051") as client:
    graph = await client.graph("web")
    async for event in graph.bfs(30, max_depth=2):
        print(event.vertex, event.depth)
"""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar

import grpc

import traceless
from traceless._batch import Batch, optional_module
from traceless._calls.attempts import Call, Exchange
from traceless._calls.upload import upload, upload_update
from traceless._channel import DEFAULT_ADDRESS, BaseClient, Endpoint, TlsChoice
from traceless._gather import gather_awaited
from traceless._questions import many, requests, structure, walks
from traceless._questions.methods import documented_like, method
from traceless._questions.requests import LoadRequest, Request
from traceless._questions.shared import Question, Series
from traceless._reading import BaseGraph, BaseStream, Progress
from traceless._structure import Subgraph
from traceless._types import Event, GraphInfo, Summary, UpdateReport
from traceless.contract.columns import Part
from traceless.contract.loading import Update
from traceless.contract.query import Query

__all__ = ["Client", "Graph", "Stream", "Walk", "connect"]

_T = TypeVar("_T")


@contextlib.contextmanager
def _noticing_close(endpoint: Endpoint) -> Iterator[None]:
    """gRPC reports a channel that was closed as if the waiting task had been cancelled."""
    try:
        yield
    except asyncio.CancelledError:
        if (task := asyncio.current_task()) and not task.cancelling():
            endpoint.check_open()
        raise


async def _send(endpoint: Endpoint, request: Request[_T]) -> _T:
    call = Call(endpoint, request.operation, request.graph)
    while True:
        try:
            with _noticing_close(endpoint):
                result = request.read(await call.start(request.message))
            if not isinstance(result, Request):
                return result
            request = result
        except grpc.RpcError as failure:
            await asyncio.sleep(call.pause_after(failure))


async def _run(
    endpoint: Endpoint, info: GraphInfo, progress: Progress
) -> AsyncGenerator[Part, None]:
    exchange = Exchange(endpoint, info, progress.query)
    for stream in exchange.streams():
        try:
            with _noticing_close(endpoint):
                async for response in stream:
                    yield progress.note(exchange.read(response))
        except grpc.RpcError as failure:
            await asyncio.sleep(exchange.pause_after(failure))
        finally:
            stream.cancel()


async def _batches(parts: AsyncIterator[Part], progress: Progress) -> AsyncIterator[Batch]:
    async for part in parts:
        if len(batch := progress.batch(part)):
            yield batch
    progress.finished()


class _Closing:
    """Calls `close` at the end of an `async with` block."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self: Any, *_: object) -> None:
        await self.close()


@documented_like(traceless.Stream)
class Stream(BaseStream, _Closing):
    """An answer in rows, which starts when it is first read, and can be read once.

    Closing it, leaving its `async with` block or dropping it cancels what is left.
    """

    def __init__(self, parts: AsyncGenerator[Part, None], progress: Progress) -> None:
        self._progress, self._parts = progress, parts
        self._later: AsyncIterator[Batch] | None = None
        self._rows: Iterator[Any] = iter(())

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        if self._later is None:
            self._later = self.batches()
        while (row := next(self._rows, None)) is None:
            batch = await anext(self._later, None)
            if batch is None:
                self._progress.finished()  # a failed stream must not look complete
                raise StopAsyncIteration
            self._rows = iter(batch)
        return row

    def batches(self) -> AsyncIterator[Batch]:
        self._progress.start()
        return _batches(self._parts, self._progress)

    async def collect(self) -> Batch:
        self._progress.start()
        return self._progress.batch(await gather_awaited(self._parts, self._progress.vertices))

    async def to_arrow(self) -> Any:
        optional_module("pyarrow")  # before the stream is used up
        return (await self.collect()).to_arrow()

    async def to_pandas(self) -> Any:
        optional_module("pandas")
        return (await self.collect()).to_pandas()

    async def close(self) -> None:
        self._progress.close()
        await self._parts.aclose()

    async def aclose(self) -> None:
        """Do as `close` does, under the name that `contextlib.aclosing` calls."""
        await self.close()


@documented_like(traceless.Walk)
class Walk(Stream):
    """A BFS or DFS, as a stream of `Event`s."""

    if TYPE_CHECKING:

        async def __anext__(self) -> Event: ...

    async def count(self) -> Summary:
        if self.summary is None:
            self._progress.ask_for_count()
            await self.collect()
        return self._progress.finished()

    async def visit(self, visitor: object) -> Summary:
        deliver = self._progress.ask_for_visits(visitor)
        async with self:
            async for batch in self.batches():
                deliver(batch)
        return self._progress.finished()

    async def to_networkx(self) -> Any:
        self._progress.ask_for_tree()
        return (await self.collect()).to_networkx()


async def _in_a_thread(endpoint: Endpoint, send: Callable[..., _T], *arguments: Any) -> _T:
    """Upload by a blocking call. The asyncio one can lose the reason for a refusal in mid-write."""
    thread = ThreadPoolExecutor(1)
    try:
        with endpoint.blocking_copy() as blocking:
            return await asyncio.wrap_future(thread.submit(send, blocking, *arguments))
    finally:
        thread.shutdown(wait=False)


@documented_like(traceless.Graph)
class Graph(BaseGraph, _Closing):
    """A graph on a server. A call that streams returns at once: await what is read from it."""

    def __init__(self, endpoint: Endpoint, info: GraphInfo) -> None:
        self._endpoint, self.info = endpoint, info
        endpoint.has_answered = True

    def _start(self, query: Query) -> tuple[AsyncGenerator[Part, None], Progress]:
        progress = Progress(self.info, query)
        return _run(self._endpoint, self.info, progress), progress

    def _walk(self, query: Query) -> Walk:
        return Walk(*self._start(query))

    def _stream(self, query: Query) -> Stream:
        return Stream(*self._start(query))

    async def _ask(self, question: Question[_T]) -> _T:
        async with contextlib.aclosing(self._start(question.query)[0]) as parts:
            return question.read(await gather_awaited(parts, self.info.vertices))

    async def _extract(self, question: Question[Callable[[GraphInfo], Subgraph]]) -> Subgraph:
        return (await self._ask(question))(self.info)

    async def _iterate(self, series: Series[_T]) -> AsyncIterator[_T]:
        async with contextlib.aclosing(self._start(series.query)[0]) as parts:
            async for part in parts:
                for item in series.read(part):
                    yield item

    async def _update(self, update: Update) -> UpdateReport:
        report = await _in_a_thread(self._endpoint, upload_update, self.info.name, update)
        self.info = report.info
        return report

    update = method(requests.update, _update)
    bfs = method(walks.bfs, _walk)
    dfs = method(walks.dfs, _walk)
    reachable = method(walks.reachable, _ask)
    shortest_path = method(walks.shortest_path, _ask)
    components = method(structure.components, _ask)
    topological_order = method(structure.topological_order, _ask)
    generations = method(structure.generations, _ask)
    find_cycle = method(structure.find_cycle, _ask)
    bridges = method(structure.bridges, _ask)
    cut_vertices = method(structure.cut_vertices, _ask)
    bipartition = method(structure.bipartition, _ask)
    subgraph = method(structure.subgraph, _extract)
    edges = method(many.edges, _iterate)
    vertices = method(many.vertices, _iterate)
    contains = method(many.contains, _ask)
    degrees = method(many.degrees, _ask)
    neighbors = method(many.neighbors, _stream)
    neighborhoods = method(many.neighborhoods, _stream)
    sample = method(many.sample, _stream)
    distances = method(walks.distances, _ask)
    shortest_paths = method(walks.shortest_paths, _ask)
    all_shortest_paths = method(walks.all_shortest_paths, _iterate)

    def __contains__(self, vertex: object) -> NoReturn:
        raise TypeError("`in` cannot wait for the server: use `await graph.contains(ids)`")

    async def verify(self) -> bool:
        return await _send(self._endpoint, requests.verify(self.info.name))

    async def close(self) -> None:
        """Do nothing: the graph belongs to the server, and the connection to the client."""


@documented_like(traceless.Client)
class Client(BaseClient, _Closing):
    """A connection to a server, made by `connect` inside a running event loop."""

    async def _ask(self, request: Request[_T]) -> _T:
        return await _send(self._endpoint, request)

    async def _open(self, request: Request[GraphInfo]) -> Graph:
        return Graph(self._endpoint, await self._ask(request))

    async def _upload(self, request: LoadRequest) -> Graph:
        return Graph(self._endpoint, await _in_a_thread(self._endpoint, upload, request))

    load = method(requests.load, _upload)
    graph = method(requests.graph, _open)
    graphs = method(requests.graphs, _ask)
    drop = method(requests.drop, _ask)

    async def close(self) -> None:
        if closing := self._endpoint.close():
            await closing


def connect(
    address: str = DEFAULT_ADDRESS,
    *,
    token: str | None = None,
    tls: TlsChoice = None,
    timeout: float | None = None,
) -> Client:
    """Return an asyncio client. The arguments are those of `traceless.connect`."""
    return Client(Endpoint(grpc.aio, address, token, tls, timeout))
