"""A graph's vertex ids: a range, or a sorted table in shared memory. Name v is the v-th id."""

import bisect
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.contract.columns import ENCODED_IDS, Array
from traceless.contract.id_lists import IdList, VertexId
from traceless.contract.wire.framing import STRING_TAG
from traceless.ingest.id_text import is_plain_integer
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.formats.ids import from_buffers
from traceless_server.kernels.lookup import (
    find_integers,
    frame,
    framed_size,
    integer_ids,
    place_strings,
    strings_ascend,
)
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.suggest import did_you_mean, slips

NO_NAMES: Array = np.empty(0, np.int64)
_LINES_OF_SHORT_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})\n)*+")
_NEAR = 32
"""How many ids on each side of an unknown one are looked at, as what may have been meant."""


def _neighbours(table: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each entry beside the next, in chunks."""
    for first in range(0, len(table) - 1, 1 << 16):
        chunk = table[first : first + (1 << 16) + 1]
        yield chunk[:-1], chunk[1:]


class IntegerIds:
    longest = 8
    """The most bytes that an id takes."""

    def __init__(self, shape: Shape, table: Array) -> None:
        self._first, self._count, self._table = shape.first_id, shape.vertices, table

    def find(self, ids: IdList) -> tuple[Array, int]:
        """Return the names of ids, with 0 for an unknown one, and how many those are."""
        if isinstance(ids, list):
            return self._find_texts(ids)
        names = np.empty(len(ids), np.int64)
        return names, find_integers(self._count, self._table, self._first, ids, names)

    def place(self, other: "IntegerIds", names: Array) -> Array:
        """Return the names here of consecutive names of `other`, or ~ of the next name above."""
        ids = other.ids(names)
        if len(self._table):
            below = self._table.searchsorted(ids)
        else:
            below = np.where(ids < self._first, 0, self._count)
        found = self.find(ids)[0]
        return np.where(found > 0, found, ~(below + 1))

    def _find_texts(self, texts: list[str]) -> tuple[Array, int]:
        lines = "\n".join([*texts, ""])
        if lines.count("\n") == len(texts) and _LINES_OF_SHORT_INTEGERS.fullmatch(lines):
            return self.find(np.fromiter(map(int, texts), np.int64, len(texts)))
        is_valid = np.fromiter(map(is_plain_integer, texts), bool)
        names = np.zeros(len(texts), np.int64)
        numbers = np.fromiter(map(int, itertools.compress(texts, is_valid)), np.int64)
        names[is_valid] = self.find(numbers)[0]
        return names, int(np.count_nonzero(names == 0))

    def as_typed(self, text: str) -> VertexId:
        """Return an id as the graph would hold it."""
        return int(text) if is_plain_integer(text) else text

    def hint(self, unknown: str) -> str:
        """Return the end of a message about an id that was not found."""
        return "" if is_plain_integer(unknown) else ": its ids are integers"

    def with_prefix(self, prefix: str) -> list[range]:
        """Return the names of the ids whose decimal text starts so, in ascending order."""
        if prefix in ("", "-", "0"):
            spans = [{"": (-(2**63), 2**63), "-": (-(2**63), 0), "0": (0, 1)}[prefix]]
        elif not is_plain_integer(prefix):
            spans = []
        else:  # 12, then 120 to 129, then 1200 to 1299, and so on
            start = abs(int(prefix))
            spans = [(start * 10**k, (start + 1) * 10**k) for k in range(19)]
            spans = [(1 - b, 1 - a) for a, b in reversed(spans)] if prefix[0] == "-" else spans
        return [range(self._count_below(a) + 1, self._count_below(b) + 1) for a, b in spans]

    def _count_below(self, number: int) -> int:
        if len(self._table):
            return bisect.bisect_left(self._table, number, key=int)
        return min(max(number - self._first, 0), self._count)

    def ids(self, names: Array) -> Array:
        ids = np.empty(len(names), np.int64)
        if not integer_ids(names, self._count, self._table, self._first, ids):
            raise IndexError("a column of vertices holds a number that names none")
        return ids

    for_the_wire = ids

    def is_valid(self) -> bool:
        fits = -(2**63) <= self._first <= 2**63 - self._count
        return fits and all((a < b).all() for a, b in _neighbours(self._table))


class StringIds:
    def __init__(self, offsets: Array, text: Array) -> None:
        self._offsets, self._text = offsets, text
        self.longest = max(int((b - a).max()) for a, b in _neighbours(offsets))

    def find(self, ids: IdList) -> tuple[Array, int]:
        """Return the names of ids, with 0 for an unknown one, and how many those are."""
        keys = list(map(str.encode, ids if isinstance(ids, list) else map(str, ids.tolist())))
        offsets = np.fromiter(itertools.accumulate(map(len, keys), initial=0), np.int64)
        text, names = np.frombuffer(bytearray().join(keys), np.uint8), np.empty(len(ids), np.int64)
        place_strings(self._text, self._offsets, text, offsets, names)
        return names.clip(0), int(np.count_nonzero(names < 0))

    def place(self, other: "StringIds", names: Array) -> Array:
        """Return the names here of consecutive names of `other`, or ~ of the next name above."""
        places = np.empty(len(names), np.int64)
        place_strings(
            self._text, self._offsets, other._text, other._offsets[names[0] - 1 :], places
        )
        return places

    def as_typed(self, text: str) -> VertexId:
        """Return an id as the graph would hold it."""
        return text

    def hint(self, unknown: str) -> str:
        """Offer ids that are one slip away or that sort beside it, without reading the table."""
        text = unknown[:MAX_ID_BYTES]
        names, place = self.find(slips(text))[0], self._count_below(text.encode())
        beside = np.arange(max(place - _NEAR, 0), min(place + _NEAR, len(self._offsets) - 1)) + 1
        return did_you_mean(text, self.ids(np.union1d(names[names > 0], beside).astype(np.uint32)))

    def with_prefix(self, prefix: str) -> list[range]:
        """Return the names of the ids that start so. No UTF-8 text holds the byte 255."""
        start = prefix.encode()
        return [range(self._count_below(start) + 1, self._count_below(start + b"\xff") + 1)]

    def _count_below(self, key: bytes) -> int:
        def id_at(i: int) -> bytes:
            return self._text[self._offsets[i] : self._offsets[i + 1]].tobytes()

        return bisect.bisect_left(range(len(self._offsets) - 1), key, key=id_at)

    def ids(self, names: Array) -> Array:
        ids: Array = self.texts(names).to_numpy(zero_copy_only=False)
        return ids

    def for_the_wire(self, names: Array) -> Array:
        """Return the ids as an encoded message, without making an object for any."""
        starts, lengths = np.empty((2, len(names)), np.int64)
        if (room := framed_size(names, self._offsets, starts, lengths)) < 0:
            raise IndexError("a column of vertices holds a number that names none")
        octets = np.empty(room, np.uint8)
        return octets[: frame(self._text, starts, lengths, STRING_TAG, octets)].view(ENCODED_IDS)

    def texts(self, names: Array) -> Any:
        """Return the ids of uint32 names as a pyarrow array."""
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


def vertex_ids(shape: Shape, sections: dict[str, Array]) -> IntegerIds | StringIds:
    if shape.ids == "string":
        return StringIds(sections["ids"], sections["text"])
    return IntegerIds(shape, sections.get("ids", NO_NAMES))


def warm_up_ids() -> None:
    """Run each kernel that an id table uses."""
    names, strings = np.ones(1, np.uint32), StringIds(np.arange(2), np.full(1, ord("a"), np.uint8))
    integers = Shape(1, 0, 0, directed=True, reverse=False, word_bytes=4, ids="range")
    for table in (strings, IntegerIds(integers, NO_NAMES)):
        table.find(["1"])
        table.for_the_wire(names)
        table.is_valid()
