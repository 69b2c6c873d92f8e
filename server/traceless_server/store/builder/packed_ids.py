"""Write the packed id table of a compact graph, from ids that arrive in ascending pieces."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from traceless_server.formats.ids import buffers_of
from traceless_server.kernels.lookup import packed_integers, packed_strings
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.disk import SpillFile
from traceless_server.store.graph.integer_ids import PackedIntegerIds, pack_integers
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.string_ids import pack_strings, trailer
from traceless_server.store.graph.tables import Packed


class _Draft:
    """A table whose size is not yet known. Its blocks and its directory wait on disk."""

    def __init__(self, build: Build) -> None:
        self._build, self.count = build, 0
        self.blocks, self.directory = SpillFile(build.disk), SpillFile(build.disk)

    @property
    def size(self) -> int:
        return self.blocks.size + self.directory.size

    def append(self, part: Packed) -> None:
        self.count += part.ids
        self.blocks.append(part.blocks)
        self.directory.append(part.entries)

    def move_to(self, table: Array) -> Array:
        for file, target in ((self.blocks, table), (self.directory, table[self.blocks.size :])):
            for step in self._build.steps(file.size, self._build.tuning.block_bytes):
                file.read_into(target[step], step.start)
            file.close()
        return table


def write_packed_integers(build: Build, shape: Shape, pieces: Iterable[Array]) -> Shape:
    """Return the shape with these ids. If packing them saves nothing, their table is plain."""
    draft = _Draft(build)
    for ids in _whole_blocks(pieces):
        draft.append(pack_integers(ids, draft.blocks.size))
        build.require(draft.count, id_bytes=min(draft.size, 8 * draft.count))
    shape = replace(shape, vertices=draft.count)
    if draft.size < 8 * draft.count:
        draft.move_to(build.grow("ids", np.uint8, 0, draft.size))
        return replace(shape, id_bytes=draft.size)
    # The table is small, since at most 256 blocks can span so much that they save nothing.
    table = PackedIntegerIds(shape, draft.move_to(np.empty(draft.size, np.uint8)))
    names = np.arange(1, draft.count + 1, dtype=np.uint32)
    build.grow("ids", np.int64, 0, draft.count)[:] = table.ids(names)
    return shape


def _whole_blocks(pieces: Iterable[Array]) -> Iterator[Array]:
    """Cut the ids again, so that each piece starts a block."""
    ids = np.empty(0, np.int64)
    for piece in pieces:
        ids = np.concatenate([ids, piece])
        whole, ids = np.split(ids, [len(ids) - len(ids) % packed_integers.BLOCK])
        yield whole
    yield ids


def write_packed_strings(build: Build, shape: Shape, pieces: Iterable[Any]) -> Shape:
    """Return the shape with these pyarrow strings."""
    draft, longest, text_bytes = _Draft(build), 0, 0
    for strings in _whole_groups(pieces):
        offsets, text = buffers_of(strings)
        padded = np.concatenate(
            [text[offsets[0] : offsets[-1]], np.zeros(packed_strings.SLACK, "u1")]
        )
        offsets = np.subtract(offsets, offsets[0], dtype=np.int64)
        draft.append(pack_strings(padded, offsets, draft.blocks.size))
        build.require(shape.vertices, id_bytes=draft.size + packed_strings.TRAILER_BYTES)
        longest = max(longest, int(np.diff(offsets).max(initial=0)))
        text_bytes += int(offsets[-1])
    draft.directory.append(trailer(longest))
    draft.move_to(build.grow("ids", np.uint8, 0, draft.size))
    return replace(shape, text_bytes=text_bytes, id_bytes=draft.size)


def _whole_groups(pieces: Iterable[Any]) -> Iterator[Any]:
    """Cut the strings again, so that each piece starts a group."""
    waiting: list[Any] = []
    for piece in pieces:
        waiting.append(piece)
        if (count := sum(map(len, waiting))) >= packed_strings.GROUP:
            strings, whole = pa.concat_arrays(waiting), count - count % packed_strings.GROUP
            waiting = [strings[whole:]]
            yield strings[:whole]
    yield pa.concat_arrays(waiting)
