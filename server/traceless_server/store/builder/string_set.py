"""The distinct string ids of a load, numbered from 0 as they first appear."""

import secrets
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.errors import InputError
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.formats.ids import buffers_of
from traceless_server.kernels.building import strings
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.scratch import zeros


def text_steps(build: Build, offsets: Array) -> Iterator[slice]:
    """Cut strings into blocks that are short in both number and bytes."""
    for step in build.steps(len(offsets) - 1):
        start = step.start
        while start < step.stop:
            reach = min(int(offsets[start]) + build.tuning.block_bytes, int(offsets[step.stop]))
            stop = start + max(
                1, int(offsets[start + 1 : step.stop + 1].searchsorted(reach, "right"))
            )
            yield slice(start, stop)
            build.checkpoint()
            start = stop


class StringSet:
    """`count` strings, laid out in `offsets` and `text` as the string kernels expect."""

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

    @property
    def table_bytes(self) -> int:
        return (self.count + 1) * self.offsets.itemsize + self.text_bytes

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
        """Free the hash table. No string can be added afterwards."""
        del self._slots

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
        self._build.require_strings(self.count, self.table_bytes)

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
