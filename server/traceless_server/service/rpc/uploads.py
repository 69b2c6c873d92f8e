"""The messages of an upload, turned back into files or columns."""

import contextlib
import itertools
import tempfile
from collections.abc import Generator, Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, cast

from traceless.contract.columns import Array
from traceless.contract.loading import (
    LONGEST_COLUMN_NAME,
    LabelChoice,
    LoadOptions,
    Role,
    check_columns,
    check_label,
    check_placement,
    check_sides,
)
from traceless.contract.sizes import format_size
from traceless.contract.wire.twin import decode_ids, twin
from traceless.errors import InvalidArgumentError, ResourceExhaustedError
from traceless.ingest.preparing import Files
from traceless.v1 import traceless_pb2 as pb
from traceless_server.service.rpc import requests
from traceless_server.service.rpc.calls import ServedCall
from traceless_server.store.loading import EdgeChunks, Load, append_to_upload

Step = tuple[str, Any]

_FILE_STEPS = ("file", "vertex_file")
_MAX_NOTES, _MAX_NOTE_LENGTH = 8, 1000
UPDATE_ORDER = "an update is `options`, then its parts, then `end`"
_ORDER = "an upload is `options`, then either files or columns, then `end`"


def steps(call: ServedCall, max_bytes: int | None) -> Iterator[Step]:
    """Yield each message's field and value, up to `end`.

    To a gRPC server a cancelled upload can look like a finished one, hence the explicit end.
    """
    size = 0
    while True:
        if (data := call.receive()) is None:
            raise InvalidArgumentError(f"the upload was cut off: {_ORDER}")
        size += len(data)
        if max_bytes is not None and size > max_bytes:
            raise ResourceExhaustedError(
                f"the upload is larger than {format_size(max_bytes)}: raise --max-upload"
            )
        request = requests.parse(call.method, data, is_upload=True)
        if request.end:
            return
        yield _step(request)


def _step(request: Any) -> Step:
    step = request.WhichOneof("step")
    return (step, getattr(request, step)) if step else ("", None)


def _inner_steps(role: str, first: Any, update: Iterator[Step]) -> Iterator[Step]:
    """Yield the steps of one upload inside an update, up to its own `end`."""
    for step, request in itertools.chain([(role, first)], update):
        if step != role:
            break
        if request.end:
            return
        yield _step(request)
    raise InvalidArgumentError(f"the upload of `{role}` was cut off: {_ORDER}")


def parts(update: Iterator[Step], like: Load) -> Generator[tuple[Role, Load], None, None]:
    """Yield the parts that follow an update's options, each as a load with the limits of `like`."""
    for role, value in update:
        if role in ("add_vertices", "remove_vertices"):
            yield cast(Role, role), replace(like, source=[(_column(value),)])
        elif role in ("add", "remove"):
            _, choices = read_options(upload := _inner_steps(role, value, update))
            with receive(upload, like.temp_dir) as source:
                yield cast(Role, role), replace(like, source=source, choices=choices)
        else:
            raise InvalidArgumentError(UPDATE_ORDER)


def read_options(upload: Iterator[Step]) -> tuple[pb.LoadOptions, LoadOptions]:
    _, options = next(upload, ("", None))
    if not isinstance(options, pb.LoadOptions):
        raise InvalidArgumentError(_ORDER)
    given = {field.name: value for field, value in options.ListFields()}
    if options.columns:
        given["columns"] = check_columns(list(map(_chosen, options.columns)))
    column = check_label(_chosen(options.label)).column if options.HasField("label") else None
    given["label"] = LabelChoice(column, options.label_is_optional, options.no_label)
    if options.sides:
        given["sides"] = check_sides(list(options.sides))
    if len(options.notes) > _MAX_NOTES or not all(
        len(note) <= _MAX_NOTE_LENGTH and note.isprintable() for note in options.notes
    ):
        raise InvalidArgumentError(
            f"a load takes up to {_MAX_NOTES} notes, each one line of up to {_MAX_NOTE_LENGTH} "
            "characters"
        )
    check_placement(given.get("placement", "memory"))
    given["notes"], names = tuple(options.notes), options.column_names
    if len(names) not in (0, 2):
        raise InvalidArgumentError("column_names are two, or none")
    given["column_names"] = tuple(name[:LONGEST_COLUMN_NAME] for name in names)
    known = {field.name for field in fields(LoadOptions)}
    return options, LoadOptions(**{name: given[name] for name in known & given.keys()})


def _chosen(column: pb.Column) -> int | str:
    return column.name if column.HasField("name") else column.position


@contextlib.contextmanager
def receive(upload: Iterator[Step], temp_dir: Path) -> Iterator[Files | EdgeChunks]:
    """Columns go straight to the builder. Files go to disk first, as readers need to seek."""
    first = next(upload, None)
    if first is None:
        yield ()
        return
    upload = itertools.chain([first], upload)
    if first[0] not in _FILE_STEPS:
        yield itertools.starmap(_columns, upload)
        return
    with (
        tempfile.TemporaryFile(dir=temp_dir) as graph,
        tempfile.TemporaryFile(dir=temp_dir) as vertices,
    ):
        for step, chunk in upload:
            if step not in _FILE_STEPS:
                raise InvalidArgumentError(_ORDER)
            append_to_upload(graph if step == "file" else vertices, chunk, temp_dir)
        has_vertices = vertices.tell() > 0
        graph.seek(0)
        vertices.seek(0)
        yield Files(graph, vertices if has_vertices else None)


def _columns(step: str, value: Any) -> tuple[Array, ...]:
    if step == "edges":
        labels = [value.label] if value.HasField("label") else []
        return tuple(map(_column, [value.source, value.target, *labels]))
    if step == "vertices":
        return (_column(value),)
    raise InvalidArgumentError(_ORDER)


def _column(ids: pb.Ids) -> Array:
    if ids.integers and ids.strings:
        raise InvalidArgumentError("a column holds integers or strings, and not both")
    # A client may send numbers unpacked or in pieces. Serialised again, they are one packed run.
    return decode_ids(twin("Ids").FromString(ids.SerializeToString()))
