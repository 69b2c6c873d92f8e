"""The one form that every source in memory takes, and its chunks, which each fit a message."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from traceless.contract.checks import is_unicode
from traceless.contract.columns import Array
from traceless.errors import InputError
from traceless.ingest.tables.values import MAX_ID_CHARACTERS, as_labels, chunks_of

_CHUNK_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class EdgeTable:
    """Columns of ids, and perhaps one of labels, each anything that can be sliced."""

    sources: Any
    targets: Any
    vertices: Any = field(default=())
    directed: bool | None = None
    sides: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    may_be_empty: bool = False
    """A graph object with no vertices is a graph. Columns with no rows are a mistake."""
    more: Iterable[tuple[Any, ...]] = ()
    """The later sources, targets and labels of a stream, which can be read only once."""
    labels: Any = None
    label: int | str | None = None
    """Where the labels were found."""
    ends: dict[int, str] = field(default_factory=dict)
    """For a frame or a stream: the names of the source and the target, by position from 1."""
    weights: str = ""
    """Where the source has weights, which are left out."""

    def chunks(self) -> Iterator[tuple[Array, ...]]:
        """Yield (vertices,), and (sources, targets) or (sources, targets, labels).

        All ids are int64, or all are strings.
        """
        ends = self.sources, self.targets
        as_text = any(
            chunk.dtype == object for c in (self.vertices, *ends) for chunk in chunks_of(c)
        )
        row, edges = 0, ends if self.labels is None else (*ends, self.labels)
        for group in chain([(self.vertices,), edges], self.more):
            readers = [chunks_of(column, row) for column in group[:2]]
            readers += [chunks_of(column, row, as_labels) for column in group[2:]]
            for columns in zip(*readers, strict=True):
                if not as_text and any(column.dtype == object for column in columns[:2]):
                    raise InputError(
                        "a later batch of the stream has ids beyond int64: cast the ids to text"
                    )
                yield from _in_messages(tuple(map(_as_text, columns)) if as_text else columns)
            row += len(group[0]) if len(group) > 1 else 0


def _as_text(ids: Array) -> Array:
    return ids if ids.dtype == object else ids.astype(str).astype(object)


def _in_messages(columns: tuple[Array, ...]) -> Iterator[tuple[Array, ...]]:
    """Cut columns into pieces whose strings fit a message."""
    longest = 0
    for what, column in zip(("an id", "an id", "a label"), columns, strict=False):
        if column.dtype == object:
            longest = max(longest, *map(len, column))
            if longest > MAX_ID_CHARACTERS:
                raise InputError(f"{what} has {longest} characters, and the limit is 4096 bytes")
            if not is_unicode("".join(column)):
                raise InputError(f"{what} is not valid Unicode")
    rows = _CHUNK_CHARACTERS // (longest + 1)
    for first in range(0, len(columns[0]), rows):
        yield tuple(column[first : first + rows] for column in columns)
