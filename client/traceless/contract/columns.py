"""The types of an answer's columns, and the parts in which an answer comes."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from traceless._types import Summary

Array: TypeAlias = NDArray[Any]
Columns: TypeAlias = dict[str, Array]
"""Arrays of equal length, by name."""

INTEGER_ID = np.dtype("<i8")
ENCODED_IDS = np.dtype("S1")
"""On a server, a column of this type is the bytes of a whole `Ids` message."""


@dataclass(frozen=True)
class ColumnType:
    proto_type: str
    """How the proto must declare the field. Numbers must have a fixed width, or fit in 7 bits."""
    dtype: np.dtype[Any] | None
    """None for vertices, which are names in a kernel and int64 or string ids in a part."""

    @property
    def is_numbers(self) -> bool:
        return self.proto_type != "Ids"


VERTICES = ColumnType("Ids", None)
LABELS = ColumnType("Ids", np.dtype(object))
KINDS = ColumnType("EventKind", np.dtype("u1"))
DEPTHS = ColumnType("fixed32", np.dtype("<u4"))
NUMBERS = ColumnType("sfixed64", np.dtype("<i8"))
FLAGS = ColumnType("bool", np.dtype("?"))


class Part(NamedTuple):
    """A piece of an answer. The last piece has the summary."""

    columns: Columns
    summary: Summary | None = None
    generation: str = ""
    """Comes with the summary, and names the generation of the graph that answered."""


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))
