"""A sink that keeps what it is given, and holds the reader to the sink's contract."""

import io
import threading
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pytest

from traceless.errors import InputError, ResourceExhaustedError
from traceless_server.formats import Findings, ReadOptions, read
from traceless_server.formats.base import MAX_ID_BYTES


class Collector:
    def __init__(self, max_vertices=10**6, max_unpacked=2**40):
        self.max_vertices = max_vertices
        self.max_unpacked = max_unpacked
        self.thread = threading.current_thread()
        self.restarts = 0
        self.edges, self.vertices, self.types, self.positions = [], set(), set(), []

    def add_edges(self, sources, targets, labels=None):
        assert labels is None or len(self._strings(labels)) == len(sources)
        self.edges += zip(self._ids(sources), self._ids(targets), strict=True)

    def add_vertices(self, ids):
        self.vertices.update(self._ids(ids))

    def require_vertices(self, count):
        if count > self.max_vertices:
            raise ResourceExhaustedError("the graph would pass the memory limit")

    def add_vertex_range(self, first, count):
        self.require_vertices(count)
        self.types.add(int)
        self.vertices.update(range(first, first + count))

    def checkpoint(self):
        assert threading.current_thread() is self.thread

    def restart(self):
        self.restarts += 1
        self.edges, self.vertices, self.types, self.positions = [], set(), set(), []

    def progress(self, unpacked_bytes):
        assert threading.current_thread() is self.thread
        assert unpacked_bytes >= (self.positions or [0])[-1]
        self.positions.append(unpacked_bytes)
        if unpacked_bytes > self.max_unpacked:
            raise ResourceExhaustedError("the unpacked upload would pass the disk limit")

    def _strings(self, chunk):
        assert chunk.type == pa.string() and chunk.null_count == 0
        return chunk.to_pylist()

    def _ids(self, chunk):
        assert threading.current_thread() is self.thread
        assert chunk.nbytes <= 4 << 20
        if isinstance(chunk, np.ndarray):
            assert chunk.dtype == np.int64 and chunk.flags.c_contiguous
            ids = chunk.tolist()
        else:
            assert chunk.type == pa.string() and chunk.null_count == 0
            chunk.validate(full=True)
            ids = chunk.to_pylist()
            assert all(0 < len(id.encode()) <= MAX_ID_BYTES for id in ids)
        self.types.add(type(ids[0]))
        assert len(self.types) == 1
        return ids


@dataclass
class Loaded:
    edges: list
    """As the sink received them."""
    vertices: set
    arcs: set
    findings: Findings

    @property
    def notes(self):
        return "\n".join(self.findings.notes)


def as_file(data):
    if isinstance(data, io.BytesIO):
        return data
    return io.BytesIO(data.encode() if isinstance(data, str) else data)


def load(data, vertices=None, sink=None, **options):
    sink = sink or Collector()
    file = as_file(data)
    listed = None if vertices is None else as_file(vertices)
    findings = read(file, ReadOptions(**options), sink, listed)
    assert not file.closed
    arcs = set(sink.edges)
    if not findings.directed:
        arcs |= {(target, source) for source, target in arcs}
    return Loaded(sink.edges, sink.vertices.union(*arcs), arcs, findings)


def refusal(data, **options):
    """Return the message of the InputError that the data causes."""
    with pytest.raises(InputError) as caught:
        load(data, **options)
    message = str(caught.value)
    assert message.isprintable() and len(message) < 700
    return message
