"""The dimensions of a stored graph, and the sections that follow from them."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from traceless_server.kernels import layout
from traceless_server.store.graph.columns import Column

MAX_VERTICES = 2**32 - 1
"""Events hold names and depths in 32 bits."""
MAX_LABEL_SETS = 1 << 16
"""An arc's code has two bytes at most."""


def word_bytes_for(vertices: int, arcs: int) -> int:
    """Return the narrowest word that leaves the tuned kernels their spare bits."""
    return 4 if layout.word_count(vertices, arcs) < 2**31 and vertices < 2**30 else 8


def code_type(count: int) -> str:
    """Return the narrowest type that can number so many things from 0."""
    return "<u2" if count > 256 else "u1"


def buffer_section(*, turned: bool) -> str:
    return "reverse" if turned else "buffer"


@dataclass(frozen=True)
class Shape:
    """Everything needed to interpret a graph's sections."""

    vertices: int
    arcs: int
    self_loops: int
    directed: bool
    reverse: bool
    """Whether there is a second buffer with the arcs turned round. Only if directed."""
    word_bytes: int
    ids: Literal["range", "integer", "string"]
    first_id: int = 0
    """The id of name 1, if the ids are a range."""
    text_bytes: int = 0
    """The total length of string ids."""
    label_sets: int = 0
    """The number of distinct sets of labels that arcs have. 0 if the graph has no labels."""
    label_members: int = 0
    """The total size of those sets."""
    compact: bool = False
    """Whether the rows are gap-encoded, and the ids packed."""
    row_bytes: int = 0
    """If compact, the size of the buffer's encoded rows."""
    reverse_row_bytes: int = 0
    id_bytes: int = 0
    """If compact, the size of the packed ids."""
    unstored: tuple[Column, ...] = ()
    """Columns that no snapshot has: those in which an update's change says what is to happen."""

    def columns(self) -> list[Column]:
        """Declare the graph's columns, in the order in which they are stored.

        `codes` numbers each arc's set of labels. `sets` holds the offsets of those sets within
        `members`, whose numbers count among the manifest's labels.
        """
        columns = []
        if count := self.label_sets:
            lookups = ("sets", "<u4", count + 1), ("members", "<u2", self.label_members)
            columns.append(Column("labels", "codes", code_type(count), count, lookups))
        return [*columns, *self.unstored]

    def arc_columns(self) -> list[Column]:
        return [column for column in self.columns() if column.is_beside_arcs]

    @property
    def turns(self) -> tuple[bool, ...]:
        """The value of `turned` for each buffer that the graph has."""
        return (False, True) if self.reverse else (False,)

    @property
    def words(self) -> int:
        return layout.word_count(self.vertices, self.arcs)

    def sections(self) -> dict[str, tuple[np.dtype[Any], int]]:
        """Return the type and length of each array, in the order in which they are stored.

        `buffer` and `reverse` are sorted standard representations. `ids` holds ascending integer
        ids, or the n + 1 offsets of ascending string ids within the UTF-8 bytes of `text`.
        """
        forms = [(buffer_section(turned=t), f"<u{self.word_bytes}", self.words) for t in self.turns]
        if self.id_bytes:
            forms += [("ids", "u1", self.id_bytes)]
        elif self.ids == "integer":
            forms += [("ids", "<i8", self.vertices)]
        elif self.ids == "string":
            forms += [("ids", "<i8", self.vertices + 1), ("text", "u1", self.text_bytes)]
        for column in self.columns():
            if column.is_beside_arcs:
                forms += [
                    (column.section_of(turned=t), column.dtype, self.arcs) for t in self.turns
                ]
            else:
                forms += [(column.section, column.dtype, self.vertices)]
            forms += column.lookups
        return {name: (np.dtype(dtype), length) for name, dtype, length in forms}

    def sections_of_arcs(self) -> list[str]:
        """Return the sections that a cluster splits among its workers."""
        beside = [column.section_of(turned=t) for column in self.arc_columns() for t in self.turns]
        return [*(buffer_section(turned=t) for t in self.turns), *beside]

    @property
    def total_bytes(self) -> int:
        return sum(dtype.itemsize * length for dtype, length in self.sections().values())
