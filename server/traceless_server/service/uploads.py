"""The messages of an upload, turned back into files or columns."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from traceless.contract.columns import Array
from traceless.contract.loading import Files, LoadOptions, check_columns, check_sides
from traceless.contract.sizes import format_size
from traceless.contract.twin import decode_ids, twin
from traceless.errors import InvalidArgumentError, ResourceExhaustedError
from traceless.v1 import traceless_pb2 as pb
from traceless_server.service import requests
from traceless_server.service.calls import Call
from traceless_server.store.loading import EdgeChunks, append_to_upload

Step = tuple[str, Any]

_FILE_STEPS = ("file", "vertex_file")
_MAX_NOTES, _MAX_NOTE_LENGTH = 8, 1000
_ORDER = "an upload is `options`, then either files or columns, then `end`"


def steps(call: Call, max_bytes: int | None) -> Iterator[Step]:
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
        step = request.WhichOneof("step")
        yield (step, getattr(request, step)) if step else ("", None)


def read_options(upload: Iterator[Step]) -> tuple[pb.LoadOptions, LoadOptions]:
    _, options = next(upload, ("", None))
    if not isinstance(options, pb.LoadOptions):
        raise InvalidArgumentError(_ORDER)
    given = {field.name: value for field, value in options.ListFields()}
    if options.columns:
        columns = [c.name if c.HasField("name") else c.position for c in options.columns]
        given["columns"] = check_columns(columns)
    if options.sides:
        given["sides"] = check_sides(list(options.sides))
    if len(options.notes) > _MAX_NOTES or not all(
        len(note) <= _MAX_NOTE_LENGTH and note.isprintable() for note in options.notes
    ):
        raise InvalidArgumentError(
            f"a load takes up to {_MAX_NOTES} notes, each one line of up to {_MAX_NOTE_LENGTH} "
            "characters"
        )
    given["notes"] = tuple(options.notes)
    return options, LoadOptions(**{k: v for k, v in given.items() if k not in ("graph", "replace")})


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
        return _column(value.source), _column(value.target)
    if step == "vertices":
        return (_column(value),)
    raise InvalidArgumentError(_ORDER)


def _column(ids: pb.Ids) -> Array:
    if ids.integers and ids.strings:
        raise InvalidArgumentError("a column holds integers or strings, and not both")
    # A client may send numbers unpacked or in pieces. Serialised again, they are one packed run.
    return decode_ids(twin("Ids").FromString(ids.SerializeToString()))
