"""The dimensions of a stored graph, and the sections that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from traceless_server.kernels import gaps, layout
from traceless_server.kernels.machine import Array
from traceless_server.kernels.rows import NO_CODES, NO_RANKS, Rows, rank_count, rows_of
from traceless_server.store.graph.columns import Column

MAX_VERTICES = 2**32 - 1
"""Events hold names and depths in 32 bits."""
MAX_LABEL_SETS = 1 << 16
"""An arc's code has two bytes at most."""
NARROW_ROW_BYTES = 2**32 - 2**28
"""Compact rows of up to this size have 32-bit offsets. The rest is for a writer's last step."""


def word_bytes_for(vertices: int, arcs: int) -> int:
    """Return the narrowest word that leaves the tuned kernels their spare bits."""
    return 4 if layout.word_count(vertices, arcs) < 2**31 and vertices < 2**30 else 8


def code_type(count: int) -> str:
    """Return the narrowest type that can number so many things from 0."""
    return "<u2" if count > 256 else "u1"


def buffer_section(*, turned: bool) -> str:
    return "reverse" if turned else "buffer"


def ranks_section(*, turned: bool) -> str:
    return "reverse_ranks" if turned else "ranks"


def compact_words(vertices: int, row_bytes: int, word_bytes: int) -> int:
    """Return the length of a compact buffer."""
    return layout.first_arc(vertices) - (row_bytes + gaps.PADDING) // -word_bytes


class Form(NamedTuple):
    """A kind of buffer. Each has its own set of compiled kernels."""

    word_bytes: int = 4
    compact: bool = False

    def __str__(self) -> str:
        return f"{self.word_bytes}{'-compact' * self.compact}"


FORMS = {str(form): form for form in (Form(4), Form(8), Form(4, True), Form(8, True))}


def self_loop(form: Form) -> Rows:
    """Return the rows of one vertex with an arc to itself, on which kernels can be compiled."""
    if not form.compact:
        return rows_of(np.array([1, 3, 1, 1], f"u{form.word_bytes}"))
    words = np.zeros(compact_words(1, 2, form.word_bytes), f"u{form.word_bytes}")
    layout.write_header(words, 1)
    layout.heads(words)[0] = 1  # the degree 1, and then zeros: the cursor, and a group of no width
    return rows_of(words).as_compact(2, 1, np.arange(2))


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
        """The length of a plain buffer, which is also a measure of a whole walk's work."""
        return layout.word_count(self.vertices, self.arcs)

    @property
    def form(self) -> Form:
        return Form(self.word_bytes, self.compact)

    @property
    def least_word_bytes(self) -> int:
        if not self.compact:
            return word_bytes_for(self.vertices, self.arcs)
        is_large = max(self.row_bytes, self.reverse_row_bytes) > NARROW_ROW_BYTES
        return 8 if is_large else word_bytes_for(self.vertices, 0)

    @property
    def has_ranks(self) -> bool:
        """Whether there are sections that lead from a compact row to its values in a column."""
        return self.compact and bool(self.arc_columns())

    def wide_enough(self) -> "Shape":
        return replace(self, word_bytes=max(self.word_bytes, self.least_word_bytes))

    def row_bytes_of(self, *, turned: bool) -> int:
        return self.reverse_row_bytes if turned else self.row_bytes

    def with_row_bytes(self, size: int, *, turned: bool) -> "Shape":
        return replace(self, reverse_row_bytes=size) if turned else replace(self, row_bytes=size)

    def rows(self, sections: Mapping[str, Array], *, turned: bool) -> Rows:
        """Return one buffer as the kernels read it. It is empty if it is not among the sections."""
        words = sections.get(buffer_section(turned=turned), np.empty(0, f"<u{self.word_bytes}"))
        codes = sections.get("reverse_codes" if turned else "codes", NO_CODES)
        rows = rows_of(words, self.vertices, codes)
        if not self.compact:
            return rows
        ranks = sections.get(ranks_section(turned=turned), NO_RANKS)
        return rows.as_compact(self.row_bytes_of(turned=turned), self.arcs, ranks)

    def _buffer_length(self, *, turned: bool) -> int:
        if not self.compact:
            return self.words
        return compact_words(self.vertices, self.row_bytes_of(turned=turned), self.word_bytes)

    def sections(self) -> dict[str, tuple[np.dtype[Any], int]]:
        """Return the type and length of each array, in the order in which they are stored.

        `buffer` and `reverse` are as `layout` or `gaps` has them. Unless packed, `ids` holds
        ascending integer ids, or the n + 1 offsets of ascending string ids within `text`.
        """
        word = f"<u{self.word_bytes}"
        forms = [
            (buffer_section(turned=t), word, self._buffer_length(turned=t)) for t in self.turns
        ]
        forms += [(name, "<i8", rank_count(self.vertices)) for name in self._ranks_sections()]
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
        return [*(buffer_section(turned=t) for t in self.turns), *self._ranks_sections(), *beside]

    def _ranks_sections(self) -> list[str]:
        return [ranks_section(turned=t) for t in self.turns if self.has_ranks]

    @property
    def total_bytes(self) -> int:
        return sum(dtype.itemsize * length for dtype, length in self.sections().values())
