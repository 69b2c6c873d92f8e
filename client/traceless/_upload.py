"""An upload, and its messages."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import grpc

from traceless._calls import Call, translate
from traceless._channel import Endpoint
from traceless._requests import LoadRequest
from traceless._types import GraphInfo
from traceless.contract.loading import Files, LoadOptions, prepare, read_chunks
from traceless.contract.tables import EdgeTable
from traceless.contract.twin import encode_ids, twin
from traceless.contract.wire import decode_info


class Upload:
    """An iterable of serialised requests.

    gRPC reads it on a thread of its own and would log and swallow an exception. So a failure is
    kept in `error`, and the upload stops without its `end`, which makes the server discard it.
    """

    def __init__(
        self, name: str, replace: bool, source: Files | EdgeTable, choices: LoadOptions
    ) -> None:
        self._source = source
        self._options = dataclasses.asdict(choices) | {"graph": name, "replace": bool(replace)}
        self._options["columns"] = [
            {"name" if isinstance(column, str) else "position": column}
            for column in choices.columns
        ]
        self.error: Exception | None = None

    def __iter__(self) -> Iterator[bytes]:
        try:
            for request in self._requests():
                yield request.SerializeToString()
        except Exception as error:
            self.error = error

    def _requests(self) -> Iterator[Any]:
        message = twin("LoadGraphRequest")
        yield message(options=self._options)
        if isinstance(self._source, Files):
            yield message(file=b"")  # so that even an empty file is read as one
            yield from (message(file=chunk) for chunk in read_chunks(self._source.graph))
            if self._source.vertices is not None:
                yield from (message(vertex_file=c) for c in read_chunks(self._source.vertices))
        else:
            for columns in self._source.chunks():
                request = message()
                if len(columns) == 1:
                    encode_ids(request.vertices, columns[0])
                else:
                    encode_ids(request.edges.source, columns[0])
                    encode_ids(request.edges.target, columns[1])
                yield request
        yield message(end=True)


def upload(endpoint: Endpoint, request: LoadRequest) -> GraphInfo:
    """Store a graph through a blocking endpoint, and describe it."""
    call = Call(endpoint, "load", request.graph, request.timeout)
    with prepare(request.source, request.options) as prepared:
        messages = Upload(request.graph, request.replace, *prepared)
        try:
            return decode_info(call.start(iter(messages)).info)
        except grpc.RpcError as failure:
            raise messages.error or translate(failure, endpoint) from None
