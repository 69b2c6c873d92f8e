"""Find the distinct string ids, sort them into their id table, and name them."""

import secrets
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceless.errors import InputError
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.formats.ids import buffers_of, from_buffers, to_arrow, to_numpy
from traceless_server.kernels.building import strings
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build, Rename, zeros
from traceless_server.store.builder.packed_ids import write_packed_strings
from traceless_server.store.graph.shape import Shape

_SAMPLES_PER_BUCKET = 8


def text_steps(build: Build, offsets: Array) -> Iterator[slice]:
    """Cut strings into blocks that are short in both number and bytes."""
    for step in build.steps(len(offsets) - 1):
        start = step.start
        while start < step.stop:
            reach = min(int(offsets[start]) + build.tuning.block_bytes, int(offsets[step.stop]))
            fitting = int(offsets[start + 1 : step.stop + 1].searchsorted(reach, "right"))
            stop = start + max(1, fitting)
            yield slice(start, stop)
            build.checkpoint()
            start = stop


class StringSet:
    """`count` strings, numbered from 0 as they first appear. The string kernels give the layout."""

    def __init__(self, build: Build) -> None:
        self.count = 0
        self.offsets: Array = np.zeros(1, np.int64)
        self.text: Array = np.empty(strings.PADDING, np.uint8)
        self._build = build
        self._slots: Array = np.empty(0, np.int64)
        self._shift = 0
        # No file can be made to collide under a seed that its author does not know.
        self._seed = secrets.randbits(strings.HASH_BITS)

    @property
    def text_bytes(self) -> int:
        return int(self.offsets[self.count])

    def number(self, ids: Any, numbers: Array) -> None:
        """Write the number of each string in a pyarrow array, adding those that are new."""
        try:
            ids.validate(full=True)
        except pa.ArrowException as error:
            raise InputError(f"the string ids are not valid: {error}") from error
        offsets, text = buffers_of(ids)
        if (longest := int(np.diff(offsets).max())) > MAX_ID_BYTES:
            raise InputError(f"an id has {longest:,} bytes, and the limit is {MAX_ID_BYTES:,}")
        for step in text_steps(self._build, offsets):
            start, end = int(offsets[step.start]), int(offsets[step.stop])
            padded = np.empty(end - start + strings.PADDING, np.uint8)
            padded[: end - start] = text[start:end]
            rebased = np.subtract(offsets[step.start : step.stop + 1], start, dtype=np.int64)
            self._intern(rebased, padded, numbers[step])

    def seal(self) -> None:
        """Free the hash table, and cut `offsets` to length. No string can be added afterwards."""
        del self._slots
        self.offsets = self.offsets[: self.count + 1]

    def _intern(self, offsets: Array, text: Array, numbers: Array) -> None:
        if self.count + len(numbers) >= len(self.offsets):
            self._grow_slots(self.count + len(numbers))
        if (size := self.text_bytes + len(text)) > len(self.text):
            self.text = self._enlarged(self.text[: self.text_bytes], 2 * size)
        strings.hash_strings(offsets, text, self._seed, numbers)
        known = self.offsets, self.text
        self.count = strings.intern(
            (offsets, text), numbers, known, self.count, self._slots, self._shift
        )
        id_bytes = (self.count + 1) * self.offsets.itemsize + self.text_bytes
        self._build.require_strings(self.count, id_bytes)

    def _grow_slots(self, count: int) -> None:
        """Make room for `count` strings in slots that are at most three quarters full."""
        bits = (count * 4 // 3 + 1).bit_length()
        # The old slots go first, and the new ones are filled from the text, to keep the peak low.
        del self._slots
        self.offsets = self._enlarged(self.offsets[: self.count + 1], 2**bits * 3 // 4 + 1)
        self._slots, self._shift = zeros(2**bits, np.int64), strings.HASH_BITS - bits
        # Touching the pages in order keeps their faults out of any one kernel call.
        for step in self._build.steps(len(self._slots)):
            self._slots[step] = 0
        for step in text_steps(self._build, self.offsets[: self.count + 1]):
            codes = np.empty(step.stop - step.start, np.int64)
            strings.hash_strings(self.offsets[step.start :], self.text, self._seed, codes)
            strings.place(codes, step.start, self._slots, self._shift)

    def _enlarged(self, used: Array, length: int) -> Array:
        """Copy into a longer array, whose unused part takes no memory until it is written."""
        array = zeros(length, used.dtype)
        for step in self._build.steps(len(used)):
            array[step] = used[step]
        return array


def name_strings(build: Build, shape: Shape, known: StringSet) -> tuple[Shape, Rename]:
    """Write the id table. The logged blocks hold numbers from `known`.

    It is a sample sort: random splitters cut the strings into buckets, and pyarrow sorts each
    bucket in cache. Beside the strings it needs eight bytes for each, and can stop between buckets.
    """
    known.seal()
    unsorted = from_buffers(known.offsets, known.text)
    names = zeros(known.count, np.uint32)

    def ascending() -> Iterator[Any]:
        done = 0
        for numbers in _buckets(build, known, _splitters(build, known, unsorted)):
            bucket = unsorted.take(to_arrow(numbers))
            order, first, done = pc.sort_indices(bucket), done + 1, done + len(numbers)
            names[numbers[to_numpy(order)]] = np.arange(first, done + 1, dtype=np.uint32)
            yield bucket.take(order)

    def rename(numbers: Array) -> Array:
        numbers[:] = names.take(numbers)
        return numbers

    shape = replace(shape, vertices=known.count)
    return write_string_ids(build, shape, ascending(), known.text_bytes), rename


def write_string_ids(build: Build, shape: Shape, pieces: Iterable[Any], text_bytes: int) -> Shape:
    """Return the shape with these ascending pyarrow strings, whose text has at least that size."""
    shape = replace(shape, ids="string", first_id=0, id_bytes=0)
    if shape.compact:
        return write_packed_strings(build, shape, pieces)
    offsets, done = build.grow("ids", np.int64, 0, shape.vertices + 1), 0
    text, size = build.grow("text", np.uint8, 0, text_bytes), 0
    for piece in pieces:
        ends, octets = buffers_of(piece)
        offsets[done : done + len(ends)] = ends + size
        done, start, size = done + len(piece), size, size + int(ends[-1])
        if size > len(text):  # in large steps, and cut back below
            text = build.grow("text", np.uint8, len(text), size + build.tuning.block_bytes // 4)
        text[start:size] = octets[: ends[-1]]
    build.space.allocate("text", np.uint8, size)
    return replace(shape, text_bytes=size)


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
    for step in text_steps(build, known.offsets):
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
