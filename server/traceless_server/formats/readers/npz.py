"""Sparse matrices as `scipy.sparse.save_npz` writes them, streamed. Nothing is unpickled."""

import contextlib
import math
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.tables.sources import NOT_SQUARE
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import CHUNK_IDS, Feed
from traceless_server.formats.messages import damaged, show
from traceless_server.formats.text.quotes import Offsets
from traceless_server.formats.text.unpack import Borrowed, File

_WHAT = "npz file"
_MAX_ITEM_BYTES = 64


class _Array:
    """One member of the archive, read from front to back."""

    def __init__(self, archive: zipfile.ZipFile, name: str, kinds: str = "iu") -> None:
        self.name = name
        if f"{name}.npy" not in archive.namelist():
            raise InputError(f"the {_WHAT} has no array {name!r}: save it with scipy's save_npz")
        with damaged(_WHAT):
            member = archive.getinfo(f"{name}.npy")
            # zipfile unpacks its other methods without a bound on the size.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(f"{name} is not compressed as NumPy does it")
            self._stream = archive.open(member)
            if npy.read_magic(self._stream) != (1, 0):
                raise ValueError(f"{name} has an unusual header")
            self.shape, self.by_column, self._dtype = npy.read_array_header_1_0(self._stream)
            if self._dtype.kind not in kinds or not 0 < self._dtype.itemsize <= _MAX_ITEM_BYTES:
                raise ValueError(f"{name} holds {self._dtype}")
            self.size = self.left = math.prod(self.shape)
            self.bytes = member.file_size
            if self.size * self._dtype.itemsize != self.bytes - self._stream.tell():
                raise ValueError(f"{name} does not have the length that it declares")

    def read(self, count: int) -> NDArray[Any]:
        count = min(count, self.left)
        self.left -= count
        with damaged(_WHAT):
            data = self._stream.read(count * self._dtype.itemsize)
            return np.frombuffer(data, self._dtype, count)

    def integers(self, count: int, limit: int) -> Offsets:
        """Read values that must be at least 0 and below `limit`."""
        values = self.read(count)
        if len(values) and (int(values.min()) < 0 or int(values.max()) >= limit):
            raise InputError(
                f"the {_WHAT} is damaged: {self.name!r} has a value outside 0 to {limit - 1}"
            )
        return values.astype(np.int64)


def read(file: File, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices, numbered from 0, and the stored entries to the feed."""
    with damaged(_WHAT):
        archive = zipfile.ZipFile(Borrowed(file))
    with archive:
        with damaged(_WHAT):
            layout = _Array(archive, "format", "SU").read(1).astype(str).item()
        if layout not in ("csr", "csc", "coo"):
            raise InputError(
                f"the matrix is stored as {show(layout)}, which pads it with zeros or is unknown: "
                "save matrix.tocsr() instead"
            )
        shape = _Array(archive, "shape").integers(3, 2**63).tolist()
        feed.use_sides(options.sides)
        if len(shape) != 2 or (shape[0] != shape[1] and not feed.sides):
            raise InputError(f"the matrix has the shape {tuple(shape)}: {NOT_SQUARE}")
        feed.add_vertex_range(0, shape[0], side=0)
        if feed.sides:
            feed.add_vertex_range(0, shape[1], side=1)
        if layout == "csc":
            shape.reverse()
        if layout != "coo":
            arrays = _Array(archive, "indptr"), _Array(archive, "indices")
        elif "coords.npy" in archive.namelist():
            arrays = _Array(archive, "coords"), _Array(archive, "coords")
        else:
            arrays = _Array(archive, "row"), _Array(archive, "col")
        size = arrays[1].bytes + (arrays[0].bytes if arrays[0].name != "coords" else 0)
        feed.progress(size)
        for major, minor in (_coordinates if layout == "coo" else _compressed)(*arrays, *shape):
            feed.add_edges(*((minor, major) if layout == "csc" else (major, minor)))
            feed.progress(size)
        with contextlib.suppress(InputError):  # the graph is whole without its values
            values = _Array(archive, "data", "iufc")
            values.left = min(values.left, arrays[1].size)
            while values.left and not feed.weights:
                feed.weights = weights.MATRIX if weights.has_any(values.read(CHUNK_IDS)) else ""
                feed.progress(size)
    return feed.findings("npz")


def _coordinates(
    rows: _Array, columns: _Array, n: int, width: int
) -> Iterator[tuple[Offsets, Offsets]]:
    nothing = np.empty(0, np.int64)
    if rows.name == "coords":
        if len(rows.shape) != 2 or rows.shape[0] != 2 or rows.by_column:
            raise InputError(f"the {_WHAT} is damaged: 'coords' does not have two rows")
        rows.left //= 2
        while columns.left > rows.left:
            columns.read(min(CHUNK_IDS, columns.left - rows.left))
            yield nothing, nothing
    if rows.left != columns.left:
        raise InputError(f"the {_WHAT} is damaged: 'row' and 'col' differ in length")
    while rows.left:
        yield rows.integers(CHUNK_IDS, n), columns.integers(CHUNK_IDS, width)


def _compressed(
    pointers: _Array, indices: _Array, n: int, width: int
) -> Iterator[tuple[Offsets, Offsets]]:
    broken = InputError(f"the {_WHAT} is damaged: 'indptr' does not fit the shape and 'indices'")
    nothing = np.empty(0, np.int64)
    if pointers.size != n + 1:
        raise broken
    bounds = pointers.integers(1, 1)
    for first in range(0, n, CHUNK_IDS):
        bounds = np.append(bounds[-1], pointers.integers(CHUNK_IDS, indices.size + 1))
        if (np.diff(bounds) < 0).any():
            raise broken
        for start in range(bounds[0], bounds[-1], CHUNK_IDS):
            stop = min(start + CHUNK_IDS, bounds[-1])
            low, high = np.searchsorted(bounds, [start, stop - 1], side="right")
            counts = np.diff(bounds[low - 1 : high + 1].clip(start, stop))
            majors = np.repeat(np.arange(first + low - 1, first + high), counts)
            yield majors, indices.integers(stop - start, width)
        yield nothing, nothing
    if indices.left:
        raise broken
