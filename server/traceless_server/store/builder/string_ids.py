"""Sort the distinct string ids into their table, and name them.

It is a sample sort: random splitters cut the strings into buckets, and pyarrow sorts each bucket
in cache. Beside the strings it needs eight bytes for each, and it can stop between buckets.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceless_server.kernels.building import strings
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.job import Job
from traceless_server.store.builder.naming import IdTable, Rename
from traceless_server.store.builder.scratch import zeros
from traceless_server.store.builder.string_set import StringSet, columns_of, text_steps

_SAMPLES_PER_BUCKET = 8


def name_strings(job: Job, known: StringSet) -> tuple[IdTable, Rename]:
    """Write the sections `ids` and `text`. The logged blocks hold numbers from `known`."""
    known.seal()
    buffers = [None, pa.py_buffer(known.offsets), pa.py_buffer(known.text)]
    unsorted = pa.Array.from_buffers(pa.large_string(), known.count, buffers)
    offsets = job.grow("ids", np.int64, 0, known.count + 1)
    text = job.grow("text", np.uint8, 0, known.text_bytes)
    names = zeros(known.count, np.uint32)

    done = 0
    for numbers in _buckets(job, known, _splitters(job, known, unsorted)):
        bucket = unsorted.take(as_arrow(numbers))
        order = pc.sort_indices(bucket)
        bucket_offsets, bucket_text = columns_of(bucket.take(order))
        start, end = int(offsets[done]), done + len(numbers)
        offsets[done : end + 1] = bucket_offsets + start
        text[start : offsets[end]] = bucket_text[: bucket_offsets[-1]]
        names[numbers[_as_numpy(order)]] = np.arange(done + 1, end + 1, dtype=np.uint32)
        done = end

    def rename(numbers: Array) -> Array:
        numbers[:] = names.take(numbers)
        return numbers

    return IdTable(known.count, "string", text_bytes=known.text_bytes), rename


def _splitters(job: Job, known: StringSet, unsorted: Any) -> Array:
    """Return the start and end of each splitter in the text."""
    buckets = max(known.count // job.tuning.bucket, known.text_bytes // job.tuning.block_bytes)
    sample = np.random.default_rng().integers(known.count, size=buckets * _SAMPLES_PER_BUCKET)
    order = _as_numpy(pc.sort_indices(unsorted.take(as_arrow(sample))))
    chosen = sample[order][_SAMPLES_PER_BUCKET - 1 :: _SAMPLES_PER_BUCKET]
    return np.column_stack([known.offsets[chosen], known.offsets[chosen + 1]]).ravel()


def _buckets(job: Job, known: StringSet, splitters: Array) -> Iterator[Array]:
    """Yield the numbers of the strings in each bucket that has any, in ascending order."""
    buckets = zeros(known.count, np.uint32)
    sizes = np.zeros(len(splitters) // 2 + 1, np.int64)
    for step in text_steps(job, known.offsets[: known.count + 1]):
        offsets = known.offsets[step.start :]
        strings.find_buckets(offsets, known.text, splitters, buckets[step], sizes)
    members, cursors = zeros(known.count, np.uint32), sizes.cumsum() - sizes
    for step in job.steps(known.count):
        strings.fill_buckets(buckets[step], step.start, cursors, members)
    del buckets
    for end, size in zip(cursors.tolist(), sizes.tolist(), strict=True):
        if size:
            job.checkpoint()
            yield members[end - size : end]


# pyarrow's own conversions import pandas where it is installed, which costs time and memory.
def as_arrow(array: Array) -> Any:
    kind = pa.from_numpy_dtype(array.dtype)
    return pa.Array.from_buffers(kind, len(array), [None, pa.py_buffer(array)])


def _as_numpy(indices: Any) -> Array:
    return np.frombuffer(indices.buffers()[1], np.int64, len(indices))
