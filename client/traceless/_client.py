"""The blocking client. It imports the uploads on first use, so that a query starts sooner."""

import contextlib
import functools
import time
from collections.abc import Generator
from typing import Any, Self, TypeVar

import grpc

from traceless import _forks, _private_grpc
from traceless._calls.attempts import Exchange, send
from traceless._channel import DEFAULT_ADDRESS, BaseClient, Endpoint, TlsChoice
from traceless._graph import Graph
from traceless._questions import requests
from traceless._questions.methods import method
from traceless._questions.requests import LoadRequest, Request
from traceless._types import GraphInfo, UpdateReport
from traceless.contract.columns import Part
from traceless.contract.loading import Update
from traceless.contract.query import Query, Transport
from traceless.errors import CancelledError

T = TypeVar("T")


def _responses(stream: Any) -> Generator[Any, None, None]:
    """Yield a stream's messages, and cancel it at the end. A forked child must do neither."""
    forks = _forks.count
    try:
        while forks == _forks.count:
            with _forks.in_grpc:
                response = next(stream, None)
            if response is None:
                return
            yield response
        raise CancelledError("this stream began before the process was forked: ask again here")
    finally:
        if forks == _forks.count:
            with _forks.in_grpc:
                _private_grpc.cancel(stream)
        else:
            _forks.inherited.append(stream)


@functools.lru_cache(maxsize=16)
def _shared_endpoint(*settings: Any) -> Endpoint:
    """A pool unpickles a graph for each task. All those of one server use one connection."""
    return Endpoint(grpc, *settings)


def _unpickled(settings: tuple[Any, ...], info: GraphInfo) -> "_Remote":
    return _Remote(_shared_endpoint(*settings), info)


class _Remote:
    def __init__(self, endpoint: Endpoint, info: GraphInfo) -> None:
        self._endpoint, self._info = endpoint, info
        endpoint.has_answered = True

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._endpoint.settings, self._info)

    def run(self, query: Query) -> Generator[Part, None, None]:
        exchange = Exchange(self._endpoint, self._info, query)
        _forks.in_stream.enter(exchange)
        try:
            for stream in exchange.streams():
                try:
                    with contextlib.closing(_responses(stream)) as responses:
                        yield from map(exchange.read, responses)
                except grpc.RpcError as failure:
                    time.sleep(exchange.pause_after(failure))
        finally:
            _forks.in_stream.leave(exchange)

    def latest(self) -> tuple[Transport, GraphInfo, str]:
        info, generation = send(self._endpoint, requests.latest(self._info.name))
        return _Remote(self._endpoint, info), info, generation

    def update(self, update: Update) -> UpdateReport:
        from traceless._calls.upload import upload_update

        report = upload_update(self._endpoint, self._info.name, update)
        self._info = report.info
        return report

    def verify(self) -> bool:
        return send(self._endpoint, requests.verify(self._info.name))

    def close(self) -> None:
        """The graph belongs to the server, and the connection to the client."""


class Client(BaseClient):
    """A connection to a server, made by `connect`. Threads may share it."""

    def _ask(self, request: Request[T]) -> T:
        return send(self._endpoint, request)

    def _open(self, request: Request[GraphInfo]) -> Graph:
        return self._graph(self._ask(request))

    def _upload(self, request: LoadRequest) -> Graph:
        from traceless._calls.upload import upload

        return self._graph(upload(self._endpoint, request))

    def _graph(self, info: GraphInfo) -> Graph:
        return Graph(_Remote(self._endpoint, info), info)

    load = method(requests.load, _upload)
    graph = method(requests.graph, _open)
    graphs = method(requests.graphs, _ask)
    drop = method(requests.drop, _ask)

    def close(self) -> None:
        """Close the connection, which cancels its calls."""
        self._endpoint.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(
    address: str = DEFAULT_ADDRESS,
    *,
    token: str | None = None,
    tls: TlsChoice = None,
    timeout: float | None = None,
) -> Client:
    """Return a client for the server at `address`. It connects on its first call.

    `tls` is True, the path of a CA certificate, or a `Tls`. `timeout`, in seconds, is the default
    for each call.
    """
    return Client(Endpoint(grpc, address, token, tls, timeout))
