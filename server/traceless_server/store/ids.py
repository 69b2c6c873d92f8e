"""A graph's vertex ids: a range, or a sorted table in shared memory. Name v is the v-th id."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.contract.columns import Array
from traceless.contract.id_lists import IdList
from traceless.contract.wording import quote
from traceless.errors import VertexNotFoundError
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.kernels.lookup import find_strings, integer_ids, strings_ascend
from traceless_server.store.shape import Shape

NO_NAMES: Array = np.empty(0, np.int64)
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def _missing(vertex: object) -> VertexNotFoundError:
    return VertexNotFoundError(f"the graph has no vertex {quote(vertex)}")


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

    def names(self, ids: IdList) -> Array:
        """Return the names of ids. An integer may come as its decimal text."""
        if not len(ids):
            return NO_NAMES
        numbers: Any = list(map(self._parse, ids)) if isinstance(ids, list) else ids.tolist()
        if len(self._table):
            keys = np.array(numbers, np.int64)
            positions = self._table.searchsorted(keys)
            absent = self._table.take(positions, mode="clip") != keys
            if absent.any():
                raise _missing(numbers[absent.argmax()])
            return positions + 1
        for number in (min(numbers), max(numbers)):
            if not 0 <= number - self._first < self._count:
                raise _missing(number)
        return np.array([number - self._first + 1 for number in numbers], np.int64)

    def ids(self, names: Array) -> Array:
        ids = np.empty(len(names), np.int64)
        if not integer_ids(names, self._count, self._table, self._first, ids):
            raise IndexError("a column of vertices holds a number that names none")
        return ids

    def is_valid(self) -> bool:
        fits = -(2**63) <= self._first <= 2**63 - self._count
        return fits and all((a < b).all() for a, b in _neighbours(self._table))

    @staticmethod
    def _parse(text: Any) -> int:
        if not _PLAIN_INTEGER.fullmatch(text) or not -(2**63) <= int(text) < 2**63:
            raise VertexNotFoundError(f"{_missing(text)}: its ids are integers")
        return int(text)


class StringIds:
    def __init__(self, offsets: Array, text: Array) -> None:
        self._offsets, self._text = offsets, text
        self.longest = max(int((b - a).max()) for a, b in _neighbours(offsets))

    def names(self, ids: IdList) -> Array:
        """Return the names of ids. An integer stands for its decimal text."""
        if not len(ids):
            return NO_NAMES
        given = ids if isinstance(ids, list) else ids.tolist()
        keys = [str(vertex).encode() for vertex in given]
        offsets = np.array([0, *itertools.accumulate(map(len, keys))], np.int64)
        text, names = np.frombuffer(bytearray().join(keys), np.uint8), np.empty(len(ids), np.int64)
        find_strings(self._text, self._offsets, text, offsets, names)
        if not names.all():
            raise _missing(given[int(names.argmin())])
        return names

    def ids(self, names: Array) -> Array:
        positions = pa.Array.from_buffers(pa.uint32(), len(names), [None, pa.py_buffer(names - 1)])
        ids: Array = self._strings().take(positions).to_numpy(zero_copy_only=False)
        return ids

    def is_valid(self) -> bool:
        if self._offsets[0] != 0 or self._offsets[-1] != len(self._text):
            return False
        try:
            self._strings().validate(full=True)  # the offsets ascend, and the text is UTF-8
        except pa.ArrowException:
            return False
        return self.longest <= MAX_ID_BYTES and strings_ascend(self._text, self._offsets)

    def _strings(self) -> Any:
        buffers = [None, pa.py_buffer(self._offsets), pa.py_buffer(self._text)]
        return pa.Array.from_buffers(pa.large_string(), len(self._offsets) - 1, buffers)


def vertex_ids(shape: Shape, sections: dict[str, Array]) -> IntegerIds | StringIds:
    if shape.ids == "string":
        return StringIds(sections["ids"], sections["text"])
    return IntegerIds(shape, sections.get("ids", NO_NAMES))
