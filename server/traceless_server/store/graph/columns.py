"""A column is one value for each arc of a graph, or for each vertex, in a section of its own.

`Shape.columns` declares those that a graph has. The transposer, an update's merge, the snapshot,
shared memory and a cluster's shards go by that list, and do not know what the values mean.
"""

import math
from typing import NamedTuple

from traceless.errors import ResourceExhaustedError


class Column(NamedTuple):
    name: str
    """What a reader calls the values that it sends, and what the column's rules are listed by."""
    section: str
    dtype: str
    bound: float = math.inf
    """Every value is below this, or else the snapshot is damaged."""
    lookups: tuple[tuple[str, str, int], ...] = ()
    """The name, type and length of each further section, which says what values stand for."""
    is_beside_arcs: bool = True
    """The values are then in the order of the buffer's arcs, and otherwise in that of the names."""

    def section_of(self, *, turned: bool) -> str:
        """Return the section that lies beside the out-arcs, or if `turned` beside the in-arcs."""
        return f"reverse_{self.section}" if turned else self.section


class ColumnFullError(ResourceExhaustedError):
    """The input has more distinct values than their column can hold."""
