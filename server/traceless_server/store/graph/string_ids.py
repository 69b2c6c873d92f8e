"""String ids: a plain table or a packed one. Both ascend by their bytes in UTF-8."""

import itertools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.contract.columns import ENCODED_IDS, Array
from traceless.contract.id_lists import IdList, VertexId
from traceless.contract.wire.framing import STRING_TAG
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.formats.ids import from_buffers
from traceless_server.kernels.lookup import packed_strings as packed
from traceless_server.kernels.lookup.plain import frame, framed_size, place_strings, strings_ascend
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.suggest import did_you_mean, slips
from traceless_server.store.graph.tables import (
    NO_SUCH_NAME,
    Comparison,
    Packed,
    all_names,
    neighbours,
)

_NEAR = 32
"""How many ids on each side of an unknown one are looked at, as what may have been meant."""
_USUAL_BYTES = 96
"""The room that is made at first for each id that is unpacked."""


class StringIds(ABC):
    """What does not depend on the form of the table."""

    longest: int
    """The most bytes that an id takes."""
    _count: int

    @abstractmethod
    def _place(self, keys: Array, offsets: Array, places: Array) -> None:
        """Write each key's name, or else ~ of the next name above it."""

    @abstractmethod
    def _stretch(self, names: Array) -> tuple[Array, Array]:
        """Return a text that holds the ids of consecutive names, and their offsets in it."""

    @abstractmethod
    def for_the_wire(self, names: Array) -> Array:
        """Return the ids as an encoded message, without making an object for any."""

    @abstractmethod
    def texts(self, names: Array) -> Any:
        """Return the ids of uint32 names as a pyarrow array."""

    @abstractmethod
    def is_valid(self) -> bool:
        """Check all that the other methods take on trust."""

    def find(self, ids: IdList) -> tuple[Array, int]:
        """Return the names of ids, with 0 for an unknown one, and how many those are."""
        texts = ids if isinstance(ids, list) else map(str, ids.tolist())
        names = self._places(list(map(str.encode, texts)))
        return names.clip(0), int(np.count_nonzero(names < 0))

    def _places(self, keys: list[bytes]) -> Array:
        offsets = np.fromiter(itertools.accumulate(map(len, keys), initial=0), np.int64)
        places = np.empty(len(keys), np.int64)
        self._place(np.frombuffer(bytearray().join(keys), np.uint8), offsets, places)
        return places

    def place(self, other: "StringIds", names: Array) -> Array:
        """Return the names here of consecutive names of `other`, or ~ of the next name above."""
        places = np.empty(len(names), np.int64)
        self._place(*other._stretch(names), places)
        return places

    def as_typed(self, text: str) -> VertexId:
        """Return an id as the graph would hold it."""
        return text

    def hint(self, unknown: str) -> str:
        """Offer ids that are one slip away or that sort beside it, without reading the table."""
        text = unknown[:MAX_ID_BYTES]
        names, place = self.find(slips(text))[0], self._count_below(text.encode())
        beside = np.arange(max(place - _NEAR, 0), min(place + _NEAR, self._count)) + 1
        return did_you_mean(text, self.ids(np.union1d(names[names > 0], beside).astype(np.uint32)))

    def with_prefix(self, prefix: str) -> list[range]:
        """Return the names of the ids that start so. No UTF-8 text holds the byte 255."""
        start = prefix.encode()
        return [range(self._count_below(start) + 1, self._count_below(start + b"\xff") + 1)]

    def _count_below(self, key: bytes) -> int:
        place = int(self._places([key])[0])
        return max(place, ~place) - 1

    def ids(self, names: Array) -> Array:
        ids: Array = self.texts(names).to_numpy(zero_copy_only=False)
        return ids


class PlainStringIds(StringIds):
    """Id v is `text[offsets[v - 1] : offsets[v]]`."""

    def __init__(self, offsets: Array, text: Array) -> None:
        self._offsets, self._text, self._count = offsets, text, len(offsets) - 1
        self.longest = max(int((b - a).max()) for a, b in neighbours(offsets))

    def _place(self, keys: Array, offsets: Array, places: Array) -> None:
        place_strings(self._text, self._offsets, keys, offsets, places)

    def _stretch(self, names: Array) -> tuple[Array, Array]:
        return self._text, self._offsets[names[0] - 1 :]

    def for_the_wire(self, names: Array) -> Array:
        starts, lengths = np.empty((2, len(names)), np.int64)
        if (room := framed_size(names, self._offsets, starts, lengths)) < 0:
            raise IndexError(NO_SUCH_NAME)
        octets = np.empty(room, np.uint8)
        return octets[: frame(self._text, starts, lengths, STRING_TAG, octets)].view(ENCODED_IDS)

    def texts(self, names: Array) -> Any:
        positions = pa.Array.from_buffers(pa.uint32(), len(names), [None, pa.py_buffer(names - 1)])
        return from_buffers(self._offsets, self._text).take(positions)

    def is_valid(self) -> bool:
        if self._offsets[0] != 0 or self._offsets[-1] != len(self._text):
            return False
        try:
            # This sees that the offsets ascend, and that the text is UTF-8.
            from_buffers(self._offsets, self._text).validate(full=True)
        except pa.ArrowException:
            return False
        return self.longest <= MAX_ID_BYTES and strings_ascend(self._text, self._offsets)


class PackedStringIds(StringIds):
    """A table as `kernels.lookup.packed_strings` describes it, which ends with `trailer`."""

    def __init__(self, shape: Shape, table: Array) -> None:
        self._table, self._count, self._text_bytes = table, shape.vertices, shape.text_bytes
        self.longest = min(int.from_bytes(table[-2:].tobytes(), "little"), MAX_ID_BYTES)

    def _place(self, keys: Array, offsets: Array, places: Array) -> None:
        packed.place_strings(self._table, self._count, keys, offsets, places)

    def _stretch(self, names: Array) -> tuple[Array, Array]:
        return self._unpack(names)

    def _unpack(self, names: Array, tag: int = 0) -> tuple[Array, Array]:
        """Return a text that holds the ids, with SLACK to spare, and their offsets in it."""
        room = len(names) * (min(self.longest, _USUAL_BYTES) + 3) + self.longest + packed.SLACK
        text, offsets, done = np.empty(room, np.uint8), np.empty(len(names) + 1, np.int64), 0
        offsets[0], table = 0, (self._table, self._count, self.longest)
        while (more := packed.unpack_strings(*table, names[done:], tag, text, offsets[done:])) >= 0:
            if (done := done + more) == len(names):
                return text, offsets
            full, text = text[: offsets[done]], np.empty(2 * len(text), np.uint8)
            text[: len(full)] = full
        raise IndexError(f"{NO_SUCH_NAME}, or the id table is damaged")

    def for_the_wire(self, names: Array) -> Array:
        text, offsets = self._unpack(names, STRING_TAG)
        return text[: offsets[-1]].view(ENCODED_IDS)

    def texts(self, names: Array) -> Any:
        text, offsets = self._unpack(names)
        return from_buffers(offsets, text[: offsets[-1]])

    def is_valid(self) -> bool:
        end = len(self._table) - packed.TRAILER_BYTES
        if (directory := end - _directory_bytes(self._count)) < 0 or not self._count:
            return False
        table = Comparison(self._table[:directory], self._table[directory:end])
        last, longest, text_bytes = None, 0, 0
        for names in all_names(self._count, 4 * packed.GROUP):
            try:
                text, offsets = self._unpack(names)
            except IndexError:
                return False
            plain = PlainStringIds(offsets, text[: offsets[-1]])
            follows = last is None or last < text[: offsets[1]].tobytes()
            if not (follows and plain.is_valid()):
                return False
            if not table.goes_on_with(pack_strings(text, offsets, table.size)):
                return False
            last = text[offsets[-2] : offsets[-1]].tobytes()
            longest, text_bytes = max(longest, plain.longest), text_bytes + int(offsets[-1])
        has_trailer = np.array_equal(self._table[end:], trailer(longest))
        return table.is_at_end() and has_trailer and text_bytes == self._text_bytes


def _directory_bytes(count: int) -> int:
    return -(-count // packed.BLOCK) * packed.ENTRY_BYTES


def trailer(longest: int) -> Array:
    """Return the end of a packed table: zeros, and then the length of its longest id."""
    return np.frombuffer(longest.to_bytes(2, "little").rjust(packed.TRAILER_BYTES, b"\0"), np.uint8)


def pack_strings(text: Array, offsets: Array, before: int) -> Packed:
    """Pack ascending strings that start a group, after `before` bytes of other blocks.

    `text` must go on for SLACK bytes after the last.
    """
    count = len(offsets) - 1
    shared, entry_bytes = np.empty(count, np.int64), _directory_bytes(count)
    packed.measure_prefixes(text, offsets, shared)
    headers = -(-count // packed.BLOCK) * packed.MOST_HEADER_BYTES
    blocks = np.empty(headers + offsets[-1] - offsets[0] - shared.sum() + packed.SLACK, np.uint8)
    entries = np.empty(entry_bytes + packed.SLACK, np.uint8)
    size = packed.pack_strings(text, offsets, shared, before, blocks, entries)
    return Packed(count, blocks[:size], entries[:entry_bytes])
