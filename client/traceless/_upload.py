"""The uploads of a load and of an update, and their messages."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import grpc

from traceless._calls import Call, send, translate
from traceless._channel import Endpoint
from traceless._requests import LoadRequest, graph
from traceless._types import GraphInfo, UpdateReport
from traceless.contract.loading import Files, LoadOptions, prepare, read_chunks
from traceless.contract.tables import EdgeTable
from traceless.contract.twin import encode_ids, twin
from traceless.contract.updating import Update, UpdatePart, prepare_update
from traceless.contract.wire import decode_info, decode_update
from traceless.errors import UnsupportedError


def _column(column: int | str) -> dict[str, Any]:
    return {"name" if isinstance(column, str) else "position": column}


def _load_messages(source: Files | EdgeTable, choices: LoadOptions, **more: Any) -> Iterator[Any]:
    message, label = twin("LoadGraphRequest"), choices.label
    options = dataclasses.asdict(choices) | more
    options["columns"] = list(map(_column, choices.columns))
    options["label"] = None if label.column is None else _column(label.column)
    yield message(
        options=options | {"label_is_optional": label.is_optional, "no_label": label.is_off}
    )
    if isinstance(source, Files):
        yield message(file=b"")  # so that even an empty file is read as one
        yield from (message(file=chunk) for chunk in read_chunks(source.graph))
        if source.vertices is not None:
            yield from (message(vertex_file=chunk) for chunk in read_chunks(source.vertices))
    else:
        for columns in source.chunks():
            request = message()
            if len(columns) == 1:
                encode_ids(request.vertices, columns[0])
            else:
                for name, column in zip(("source", "target", "label"), columns, strict=False):
                    encode_ids(getattr(request.edges, name), column)
            yield request
    yield message(end=True)


def _update_messages(name: str, update: Update, parts: list[UpdatePart]) -> Iterator[Any]:
    message = twin("UpdateGraphRequest")
    yield message(options={"graph": name, "reverse": update.reverse, "placement": update.placement})
    for role, source, choices in parts:
        for step in _load_messages(source, choices):
            if role in ("add", "remove"):
                yield message(**{role: step})
            elif step.HasField("vertices"):
                yield message(**{role: step.vertices})
    yield message(end=True)


def _stream(endpoint: Endpoint, call: Call, messages: Iterable[Any]) -> Any:
    """gRPC reads the messages on a thread of its own, and would log and swallow an exception.

    So a failure is kept, and the upload stops without its `end`, which makes the server discard it.
    """
    errors = []

    def serialised() -> Iterator[bytes]:
        try:
            yield from (message.SerializeToString() for message in messages)
        except Exception as error:
            errors.append(error)

    try:
        return call.start(serialised())
    except grpc.RpcError as failure:
        raise errors[0] if errors else translate(failure, endpoint) from None


def _check_placed(info: GraphInfo, placement: str | None) -> None:
    """An older server passes over an option that it does not know."""
    if placement not in (None, info.placement):
        raise UnsupportedError(
            f"the server is too old for placement (--placement): it did all the rest, and has "
            f"stored {info.name!r} in memory. Upgrade it"
        )


def upload(endpoint: Endpoint, request: LoadRequest) -> GraphInfo:
    """Store a graph through a blocking endpoint, and describe it."""
    call = Call(endpoint, "load", request.graph, request.timeout)
    with prepare(request.source, request.options) as prepared:
        messages = _load_messages(*prepared, graph=request.graph, replace=bool(request.replace))
        info = decode_info(_stream(endpoint, call, messages).info)
    _check_placed(info, request.options["placement"])
    return info


def upload_update(endpoint: Endpoint, name: str, update: Update) -> UpdateReport:
    """Change a graph through a blocking endpoint. How to read the change depends on it as it is."""
    call = Call(endpoint, "update", name, update.timeout)
    info = send(endpoint, graph(name), update.timeout)
    with prepare_update(update, info) as parts:
        messages = _update_messages(info.name, update, parts)
        report = decode_update(_stream(endpoint, call, messages))
    _check_placed(report.info, update.placement)
    return report
