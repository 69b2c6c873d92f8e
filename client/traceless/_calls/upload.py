"""The uploads of a load and of an update: their messages, and what they need of a server."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import grpc

from traceless._calls.attempts import Call, ask_revision, refuses_the_mark, send
from traceless._channel import Endpoint
from traceless._questions.requests import LoadRequest, graph
from traceless._types import GraphInfo, LoadReport, UpdateReport
from traceless.contract.loading import LoadOptions, Update
from traceless.contract.operations import AS_LOADED, OPERATIONS
from traceless.contract.revisions import Needs, marked, needs_of_load, needs_of_update, require
from traceless.contract.wire.messages import decode_info, decode_update
from traceless.contract.wire.twin import encode_ids, twin
from traceless.contract.wording import both_ways
from traceless.errors import UnsupportedError
from traceless.ingest.guessing.as_loaded import (
    encoding_as_loaded,
    positions_as_loaded,
    sides_as_loaded,
)
from traceless.ingest.guessing.column_names import stated_kinds
from traceless.ingest.preparing import Files, UpdatePart, prepare, prepare_update, read_chunks
from traceless.ingest.tables.edge_table import EdgeTable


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
    options = {"reverse": update.reverse, "placement": update.placement, "compact": update.compact}
    yield message(options={"graph": name, **options})
    for role, source, choices in parts:
        for step in _load_messages(source, choices):
            if role in ("add", "remove"):
                yield message(**{role: step})
            elif step.HasField("vertices"):
                yield message(**{role: step.vertices})
    yield message(end=True)


def _stream(call: Call, name: str, messages: Iterable[Any]) -> Any:
    """Send the messages and return the response.

    gRPC reads them on a thread of its own, and would log and swallow an exception. So a failure is
    kept, and the upload stops without its `end`, which makes the server discard it.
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
        if "@" in name and refuses_the_mark(failure):
            raise UnsupportedError(
                "the upload reached an older server than the one that answered just before, and "
                "changed nothing: upgrade them all, or try again"
            ) from None
        raise errors[0] if errors else call.error(failure) from None


def _name_for(endpoint: Endpoint, name: str, needs: Needs, timeout: float | None) -> str:
    """Return the name to upload under, unless the server is too old for what is needed."""
    if not needs:
        return name
    revision = ask_revision(endpoint, name, timeout)
    require(needs, revision, endpoint.address)
    return marked(name, needs, revision)


def upload(endpoint: Endpoint, request: LoadRequest) -> GraphInfo:
    """Store a graph through a blocking endpoint, and describe it."""
    call = Call(endpoint, "load", request.graph, request.timeout)
    with prepare(request.source, request.options) as (source, choices):
        name = _name_for(endpoint, request.graph, needs_of_load(choices), request.timeout)
        messages = _load_messages(source, choices, graph=name, replace=bool(request.replace))
        return decode_info(_stream(call, name, messages).info)


def upload_update(endpoint: Endpoint, name: str, update: Update) -> UpdateReport:
    """Change a graph through a blocking endpoint. How to read the change depends on it as it is."""
    call = Call(endpoint, "update", name, update.timeout)
    info = send(endpoint, graph(name), update.timeout)
    with prepare_update(update, info) as parts:
        needs = {**needs_of_update(update), **_needs_of_parts(parts, info.report)}
        name = _name_for(endpoint, name, needs, update.timeout)
        return decode_update(_stream(call, name, _update_messages(name, update, parts)))


def _needs_of_parts(parts: Iterable[UpdatePart], loaded: LoadReport) -> Needs:
    """Find what an older server would read wrongly, though it knows all the options.

    One from before `AS_LOADED` takes too little over from the load, or too much.
    """
    doubts = []
    for _, source, choices in parts:
        is_file = isinstance(source, Files)
        if _may_misplace_kinds(choices, loaded, is_file=is_file):
            doubts.append(f"two different {both_ways('sides')}")
        if is_file and not choices.columns and positions_as_loaded(loaded):
            doubts.append(both_ways("columns"))
        if is_file and not choices.encoding and encoding_as_loaded(loaded):
            doubts.append(both_ways("encoding"))
    since = OPERATIONS["update"].later[AS_LOADED]
    return {f"a change to this graph without {option}": since for option in doubts}


def _may_misplace_kinds(choices: LoadOptions, loaded: LoadReport, *, is_file: bool) -> bool:
    """Tell whether revision 2 may prefix the ids wrongly, as it ignores the kinds in a header."""
    if len(set(choices.sides)) == 2:
        return False
    if is_file:  # whose header only the server reads
        return bool(loaded.sides)
    stated = stated_kinds(choices.column_names)
    right = sides_as_loaded(choices.sides, stated, loaded, lambda _: bool(loaded.sides))
    return right != (None if choices.sides else loaded.sides or None)
