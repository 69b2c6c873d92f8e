"""Writes a graph in WebGraph's format, since the `webgraph` package can only read one.

The rows are compressed as in Boldi and Vigna's "The WebGraph Framework I", with that framework's
default settings: a row copies from whichever of the 7 before it makes it shortest, in chains of 3
at most, and the rest are intervals of 4 or more, and gaps in the code zeta 3.
"""

import struct
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from traceless_server.kernels.machine import Array

WINDOW, LONGEST_CHAIN, SHORTEST_INTERVAL, ZETA = 7, 3, 4, 3
_OFFSETS_HEADER = (
    b"epserde "
    + struct.pack("<HHB", 2, 0, 8)
    + bytes.fromhex("2104224edfab29a9b7f197f9bc1e1f0893fe9a213877443ffefcdd3047a04395")
    + bytes.fromhex("ffb987f6d9bb2fd34b4936c9086e280208ec2ab94322eb39081763e18788cd18")
    + struct.pack("<Q3s", 3, b"EF ")
)
"""The format's version, the two hashes of the type that webgraph 0.2.0 expects, and any name."""
_MARK, _SUBMARK = 2048, 64
"""The index of the offsets has the place of every so many."""

F = TypeVar("F")


def _compiled(function: F) -> F:
    return cast(F, numba.njit(function))


@_compiled
def _put(out: Array, at: int, value: int, width: int) -> int:
    """Write at bit `at`, and return the next. An empty `out` only counts."""
    if len(out):
        for bit in range(width):
            out[(at + bit) >> 3] |= (value >> (width - 1 - bit) & 1) << (7 - (at + bit) % 8)
    return at + width


@_compiled
def _zeta(out: Array, at: int, value: int, k: int = 1) -> int:
    """With k = 1 this is Elias's gamma code."""
    value, h = value + 1, 0
    while value >> (h + 1) * k:
        h += 1
    at, least = _put(out, at, 1, h + 1), 1 << h * k
    if value < 2 * least:
        return _put(out, at, value - least, (h + 1) * k - 1)
    return _put(out, at, value, (h + 1) * k)


@_compiled
def _gap(value: int, before: int, vertex: int) -> int:
    """A row's first value has none before it, and is its signed distance from the vertex."""
    if before >= 0:
        return value - before - 1
    return 2 * (value - vertex) if value >= vertex else 2 * (vertex - value) - 1


@_compiled
def _copy(out: Array, at: int, row: Array, model: Array) -> tuple[int, Array]:
    """Write the runs of `model` that are in `row` and not, by turns. Return the rest of `row`."""
    is_left, runs, i = np.ones(len(row), np.bool_), [0], 0
    for head in model:
        while i < len(row) and row[i] < head:
            i += 1
        is_copied = i < len(row) and row[i] == head
        if is_copied:
            is_left[i] = False
        if is_copied != len(runs) % 2:
            runs.append(0)
        runs[-1] += 1
    at = _zeta(out, at, len(runs) - 1)
    for i in range(len(runs) - 1):
        at = _zeta(out, at, runs[i] - (i > 0))
    return at, row[is_left]


@_compiled
def _row(out: Array, at: int, starts: Array, heads: Array, vertex: int, back: int) -> int:
    """Write a row that copies from the one `back` before it, or with 0 from none."""
    row = heads[starts[vertex] : starts[vertex + 1]]
    at = _zeta(out, at, len(row))
    if len(row):
        at = _put(out, at, 1, back + 1)
    if len(row) and back:
        at, row = _copy(out, at, row, heads[starts[vertex - back] : starts[vertex - back + 1]])
    if not len(row):
        return at
    firsts = np.append(np.append(0, np.flatnonzero(row[1:] - row[:-1] > 1) + 1), len(row))
    lengths = firsts[1:] - firsts[:-1]
    intervals = np.flatnonzero(lengths >= SHORTEST_INTERVAL)
    at, before = _zeta(out, at, len(intervals)), -1
    for run in intervals:
        at = _zeta(out, at, _gap(row[firsts[run]], before, vertex))
        at = _zeta(out, at, lengths[run] - SHORTEST_INTERVAL)
        before = row[firsts[run]] + lengths[run]
    before = -1
    for head in row[np.repeat(lengths < SHORTEST_INTERVAL, lengths)]:
        at, before = _zeta(out, at, _gap(head, before, vertex), ZETA), head
    return at


@_compiled
def _rows(starts: Array, heads: Array) -> tuple[Array, Array]:
    """Return the stream of bits, and where each row starts in it."""
    n, nowhere = len(starts) - 1, np.zeros(0, np.uint8)
    backs, chains, offsets = np.zeros((3, n + 1), np.int64)
    for vertex in range(n):
        best = _row(nowhere, 0, starts, heads, vertex, 0)
        for back in range(1, min(WINDOW, vertex) + 1):
            if chains[vertex - back] < LONGEST_CHAIN:
                bits = _row(nowhere, 0, starts, heads, vertex, back)
                if bits < best:
                    best, backs[vertex], chains[vertex] = bits, back, chains[vertex - back] + 1
        offsets[vertex + 1] = offsets[vertex] + best
    out = np.zeros(offsets[n] // 64 * 8 + 16, np.uint8)
    for vertex in range(n):
        _row(out, offsets[vertex], starts, heads, vertex, backs[vertex])
    return out, offsets


def _numbers(*values: int) -> bytes:
    return np.array(values, "<u8").tobytes()


def _words(octets: Array) -> bytes:
    count = len(octets) // 8 + 2  # the reader may look a word ahead
    return _numbers(count) + octets.tobytes().ljust(8 * count, b"\0")


def _elias_fano(offsets: Array) -> bytes:
    """Return the file of offsets: each one's low bits, its high bits in unary, and their index."""
    n, most = len(offsets), int(offsets[-1])
    for width in range(max(most // n, 1).bit_length() - 1, 64):
        ones = (offsets >> width) + np.arange(n)
        marks = np.pad(ones, (0, -n % _MARK), "edge").reshape(-1, _MARK)[:, ::_SUBMARK]
        if (marks - marks[:, :1]).max() < 2**16:  # wider distances would need another layout
            break
    high = np.bincount(ones, minlength=ones[-1] + 2).astype(bool)
    low = (offsets[:, None] >> np.arange(width) & 1).ravel()
    index = np.hstack([marks[:, :1], (marks - marks[:, :1]).astype("<u2").view("<i8")])
    parts = [
        _OFFSETS_HEADER + _numbers(n, most, width, 0, most),
        _words(np.packbits(low, bitorder="little")) + _numbers(width, (1 << width) - 1, n),
        _words(np.packbits(high, bitorder="little")) + _numbers(len(high)),
        _numbers(index.size + 1) + index.tobytes() + _numbers(len(high), 0),
    ]
    return b"".join(parts)


def write(matrix: Any, base: Path) -> tuple[int, int]:
    """Write the files of a sorted CSR matrix. Return the sizes of the rows and of their offsets."""
    stream, offsets = _rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
    properties = {
        "graphclass": "it.unimi.dsi.webgraph.BVGraph",
        "version": 0,
        "nodes": matrix.shape[0],
        "arcs": matrix.nnz,
        "windowsize": WINDOW,
        "maxrefcount": LONGEST_CHAIN,
        "minintervallength": SHORTEST_INTERVAL,
        "zetak": ZETA,
        "compressionflags": "",
    }
    base.with_suffix(".properties").write_text("".join(f"{k}={v}\n" for k, v in properties.items()))
    rows = base.with_suffix(".graph").write_bytes(stream.tobytes())
    return rows, base.with_suffix(".ef").write_bytes(_elias_fano(offsets))
