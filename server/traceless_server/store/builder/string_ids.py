"""Sort the distinct string ids into their table, and name them.

It is a sample sort: random splitters cut the strings into buckets, and pyarrow sorts each bucket
in cache. Beside the strings it needs eight bytes for each, and it can stop between buckets.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from traceless_server.formats.ids import buffers_of, from_buffers, to_arrow, to_numpy
from traceless_server.kernels.building import strings
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build, Rename
from traceless_server.store.builder.scratch import zeros
from traceless_server.store.builder.string_set import StringSet, text_steps
from traceless_server.store.graph.shape import Shape

_SAMPLES_PER_BUCKET = 8


def name_strings(build: Build, shape: Shape, known: StringSet) -> tuple[Shape, Rename]:
    """Write the sections `ids` and `text`. The logged blocks hold numbers from `known`."""
    known.seal()
    unsorted = from_buffers(known.offsets[: known.count + 1], known.text)
    offsets = build.grow("ids", np.int64, 0, known.count + 1)
    text = build.grow("text", np.uint8, 0, known.text_bytes)
    names = zeros(known.count, np.uint32)

    done = 0
    for numbers in _buckets(build, known, _splitters(build, known, unsorted)):
        bucket = unsorted.take(to_arrow(numbers))
        order = pc.sort_indices(bucket)
        bucket_offsets, bucket_text = buffers_of(bucket.take(order))
        start, end = int(offsets[done]), done + len(numbers)
        offsets[done : end + 1] = bucket_offsets + start
        text[start : offsets[end]] = bucket_text[: bucket_offsets[-1]]
        names[numbers[to_numpy(order)]] = np.arange(done + 1, end + 1, dtype=np.uint32)
        done = end

    def rename(numbers: Array) -> Array:
        numbers[:] = names.take(numbers)
        return numbers

    return replace(shape, vertices=known.count, ids="string", text_bytes=known.text_bytes), rename


def _splitters(build: Build, known: StringSet, unsorted: Any) -> Array:
    """Draw the strings that bound the buckets. Return the start and end of each in the text."""
    buckets = max(known.count // build.tuning.bucket, known.text_bytes // build.tuning.block_bytes)
    sample = np.random.default_rng().integers(known.count, size=buckets * _SAMPLES_PER_BUCKET)
    order = to_numpy(pc.sort_indices(unsorted.take(to_arrow(sample))))
    chosen = sample[order][_SAMPLES_PER_BUCKET - 1 :: _SAMPLES_PER_BUCKET]
    return np.column_stack([known.offsets[chosen], known.offsets[chosen + 1]]).ravel()


def _buckets(build: Build, known: StringSet, splitters: Array) -> Iterator[Array]:
    """Yield the numbers of the strings in each bucket that has any, in ascending order."""
    buckets = zeros(known.count, np.uint32)
    sizes = np.zeros(len(splitters) // 2 + 1, np.int64)
    for step in text_steps(build, known.offsets[: known.count + 1]):
        offsets = known.offsets[step.start :]
        strings.find_buckets(offsets, known.text, splitters, buckets[step], sizes)
    members, cursors = zeros(known.count, np.uint32), sizes.cumsum() - sizes
    for step in build.steps(known.count):
        strings.fill_buckets(buckets[step], step.start, cursors, members)
    del buckets
    for end, size in zip(cursors.tolist(), sizes.tolist(), strict=True):
        if size:
            build.checkpoint()
            yield members[end - size : end]
