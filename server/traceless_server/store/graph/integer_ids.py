"""Integer ids: a range, a plain table or a packed one."""

import bisect
import itertools
import re

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.id_lists import IdList, VertexId
from traceless.ingest.id_text import is_plain_integer
from traceless_server.kernels.lookup import packed_integers as packed
from traceless_server.kernels.lookup.plain import find_integers, integer_ids
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.tables import (
    NO_SUCH_NAME,
    Comparison,
    Packed,
    all_names,
    neighbours,
)

_LINES_OF_SHORT_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})\n)*+")


class IntegerIds:
    """A plain table, or a range if that is empty."""

    longest = 8
    """The most bytes that an id takes."""

    def __init__(self, shape: Shape, table: Array) -> None:
        self._first, self._count, self._table = shape.first_id, shape.vertices, table

    def find(self, ids: IdList) -> tuple[Array, int]:
        """Return the names of ids, with 0 for an unknown one, and how many those are."""
        if isinstance(ids, list):
            return self._find_texts(ids)
        return self._find_numbers(ids)

    def _find_numbers(self, ids: Array) -> tuple[Array, int]:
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
            raise IndexError(NO_SUCH_NAME)
        return ids

    def for_the_wire(self, names: Array) -> Array:
        return self.ids(names)

    def is_valid(self) -> bool:
        fits = -(2**63) <= self._first <= 2**63 - self._count
        return fits and all((a < b).all() for a, b in neighbours(self._table))


class PackedIntegerIds(IntegerIds):
    """A table as `kernels.lookup.packed_integers` describes it."""

    def _places(self, ids: Array) -> Array:
        places = np.empty(len(ids), np.int64)
        packed.place_integers(self._table, self._count, np.array(ids, np.int64), places)
        return places

    def _find_numbers(self, ids: Array) -> tuple[Array, int]:
        places = self._places(ids)
        return np.maximum(places, 0), int(np.count_nonzero(places < 0))

    def place(self, other: IntegerIds, names: Array) -> Array:
        return self._places(other.ids(names))

    def _count_below(self, number: int) -> int:
        if number >= 2**63:
            return self._count
        place = int(self._places(np.array([max(number, -(2**63))]))[0])
        return max(place, ~place) - 1

    def ids(self, names: Array) -> Array:
        ids = np.empty(len(names), np.int64)
        if not packed.unpack_integers(self._table, self._count, names, ids):
            raise IndexError(NO_SUCH_NAME)
        return ids

    def is_valid(self) -> bool:
        directory = len(self._table) - _directory_bytes(self._count)
        if directory < 0:
            return False
        table, last = Comparison(*np.split(self._table, [directory])), -(2**63) - 1
        for ids in map(self.ids, all_names(self._count, 1024 * packed.BLOCK)):
            ascend = last < int(ids[0]) and (ids[:-1] < ids[1:]).all()
            if not (ascend and table.goes_on_with(pack_integers(ids, table.size))):
                return False
            last = int(ids[-1])
        return table.is_at_end()


def _directory_bytes(count: int) -> int:
    return -(-count // packed.BLOCK) * packed.ENTRY_BYTES


def pack_integers(ids: Array, before: int) -> Packed:
    """Pack ascending ids that start a block, after `before` bytes of other blocks."""
    blocks = np.empty(ids.nbytes + 8, np.uint8)
    entries = np.empty(_directory_bytes(len(ids)), np.uint8)
    return Packed(len(ids), blocks[: packed.pack_integers(ids, before, blocks, entries)], entries)
