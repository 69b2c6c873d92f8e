"""The dimensions of a stored graph, and the sections that follow from them."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

MAX_VERTICES = 2**32 - 1
"""Events hold names and depths in 32 bits."""
MAX_LABEL_SETS = 1 << 16
"""An arc's code has two bytes at most."""
SIDES = (("buffer", "codes"), ("reverse", "reverse_codes"))
"""The sections that hold the out-arcs and the in-arcs, each with that of their codes."""


def word_bytes_for(vertices: int, arcs: int) -> int:
    """Return the narrowest word that leaves the tuned kernels their spare bits."""
    return 4 if vertices + arcs + 2 < 2**31 and vertices < 2**30 else 8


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

    @property
    def code_bytes(self) -> int:
        return 2 if self.label_sets > 256 else min(self.label_sets, 1)

    @property
    def words(self) -> int:
        return self.vertices + self.arcs + 2

    def sections(self) -> dict[str, tuple[np.dtype[Any], int]]:
        """Return the type and length of each array, in the order in which they are stored.

        `buffer` and `reverse` are sorted standard representations. `ids` holds ascending integer
        ids, or the n + 1 offsets of ascending string ids within the UTF-8 bytes of `text`.
        `codes` and `reverse_codes` number each arc's set of labels. `sets` holds the offsets of
        those sets within `members`, whose numbers count among the manifest's labels.
        """
        word = np.dtype(f"<u{self.word_bytes}")
        sections: dict[str, tuple[np.dtype[Any], int]] = {"buffer": (word, self.words)}
        if self.reverse:
            sections["reverse"] = (word, self.words)
        if self.ids == "integer":
            sections["ids"] = (np.dtype("<i8"), self.vertices)
        if self.ids == "string":
            sections["ids"] = (np.dtype("<i8"), self.vertices + 1)
            sections["text"] = (np.dtype("u1"), self.text_bytes)
        if self.label_sets:
            for name in ("codes", "reverse_codes")[: 1 + self.reverse]:
                sections[name] = (np.dtype(f"<u{self.code_bytes}"), self.arcs)
            sections["sets"] = (np.dtype("<u4"), self.label_sets + 1)
            sections["members"] = (np.dtype("<u2"), self.label_members)
        return sections

    def sections_of_arcs(self) -> list[str]:
        """Return the sections that a cluster splits among its workers."""
        return [name for name in self.sections() if any(name in side for side in SIDES)]

    @property
    def total_bytes(self) -> int:
        return sum(dtype.itemsize * length for dtype, length in self.sections().values())
