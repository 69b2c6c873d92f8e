"""Parquet, a row group at a time."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from traceless.cli.output.cells import Cells, Texts
from traceless.contract.columns import Array

_GROUP_BYTES = 8 << 20


def _arrow(column: Array | Texts) -> Any:
    """Make an array from buffers. `pyarrow.array` imports pandas if it can, which is slow."""
    if isinstance(column, list):
        encoded = list(map(str.encode, column))
        offsets = np.zeros(len(encoded) + 1, np.int32)
        np.cumsum(np.fromiter(map(len, encoded), np.int32, len(encoded)), out=offsets[1:])
        kind, buffers = pa.string(), [offsets, b"".join(encoded)]
    elif column.dtype == bool:
        kind, buffers = pa.bool_(), [np.packbits(column, bitorder="little")]
    else:
        kind, buffers = pa.from_numpy_dtype(column.dtype), [np.ascontiguousarray(column)]
    return pa.Array.from_buffers(kind, len(column), [None, *map(pa.py_buffer, buffers)])


def _groups(batches: Iterator[Cells]) -> Iterator[Any]:
    """Yield one table or more, because a file of many small row groups is slow to read."""
    held: list[Any] = []
    size = 0
    for batch in batches:
        if size >= _GROUP_BYTES:
            yield pa.Table.from_batches(held)
            held, size = [], 0
        held.append(
            pa.RecordBatch.from_arrays(list(map(_arrow, batch.values())), names=list(batch))
        )
        size += held[-1].nbytes
    yield pa.Table.from_batches(held)


def _drain(buffer: io.BytesIO) -> bytes:
    written = buffer.getvalue()
    buffer.seek(0)
    buffer.truncate()
    return written


def encode(batches: Iterator[Cells], metadata: dict[str, str] | None = None) -> Iterator[bytes]:
    buffer, groups = io.BytesIO(), _groups(batches)
    group = next(groups)
    with pq.ParquetWriter(buffer, group.schema.with_metadata(metadata or {})) as writer:
        while group is not None:
            writer.write_table(group)
            yield _drain(buffer)
            group = next(groups, None)
    yield _drain(buffer)
