"""The one form that every source in memory takes, and how its columns are read.

A column may be of any type. It is read as ids or as labels, in chunks that each fit a message.
"""

import numbers
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, starmap
from typing import Any

import numpy as np

from traceless.contract.checks import is_unicode
from traceless.contract.columns import Array
from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError

_CHUNK_CHARACTERS = 1 << 20

MAX_ID_CHARACTERS = 4096  # the server counts bytes; this only keeps messages small
TOO_LARGE_FOR_A_FLOAT = (
    "too large for its type of float, so distinct ids may have merged: store ids as integers or "
    "strings"
)
_CHUNK = 1 << 16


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


def as_column(role: str, values: Any) -> Any:
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise InvalidArgumentError(f"{role} must be a sequence of ids, not {quote(values)}")
    return values if hasattr(values, "__array__") else list(values)


def chunks_of(
    column: Any, rows_before: int = 0, convert: Callable[[Array, int], Array] | None = None
) -> Iterator[Array]:
    for first in range(0, len(column), _CHUNK):
        piece = getattr(column, "iloc", column)[first : first + _CHUNK]
        # NumPy would put some other value in the place of a null, so those go one by one.
        if np.ma.isMaskedArray(piece) and np.ma.is_masked(piece):
            piece = piece.tolist()
        elif hasattr(piece, "to_pylist") and piece.is_null().cast("uint8").to_numpy().any():
            piece = piece.to_pylist()
        is_plain = isinstance(piece, list | tuple)
        values = np.fromiter(piece, object) if is_plain else np.asarray(piece)
        yield (convert or _as_ids)(values, rows_before + first)


def is_exact_integer(floats: Array) -> Array:
    """Tell which are whole, and small enough that no other integer would have become the same."""
    limit = 2.0 ** min(np.finfo(floats.dtype).nmant + 1, 63)
    exact: Array = (np.abs(floats) < limit) & (floats == np.floor(floats))
    return exact


def _as_ids(values: Array, first_row: int) -> Array:
    """Return int64 if every value is a whole number that fits, and otherwise strings."""
    if values.ndim != 1:
        raise InputError(f"a column of ids has one dimension, not {values.ndim}")
    kind = values.dtype.kind
    if kind == "i" or (kind == "u" and values.max() < 2**63):
        return values.astype(np.int64, copy=False)
    if kind == "f" and is_exact_integer(values).all():
        return values.astype(np.int64)
    ids: list[Any] = list(values) if kind == "f" else values.tolist()
    if kind not in "ufOUT":
        raise InputError(f"an id is an integer or a string, not a {values.dtype}")
    if set(map(type, ids)) not in ({str}, {int}):
        ids = [as_id(value, first_row + row) for row, value in enumerate(ids)]
    if all(type(value) is int and -(2**63) <= value < 2**63 for value in ids):
        return np.array(ids, np.int64)
    return np.array(list(map(str, ids)), object)


def as_id(value: Any, row: int) -> int | str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite() and value == int(value):
        return int(value)
    if isinstance(value, float | np.floating):
        if is_exact_integer(np.asarray(value)):
            return int(value)
        value = float(value)
        if value.is_integer():
            raise InputError(f"row {row} (from 0): {value} is {TOO_LARGE_FOR_A_FLOAT}")
    raise InputError(f"row {row} (from 0): an id is an integer or a string, not {quote(value)}")


def as_labels(values: Array, first_row: int) -> Array:
    """Return strings. A null or a NaN is no label, which is the empty string."""

    def text(row: int, value: Any) -> str:
        if isinstance(value, str):
            return str(value)
        if value is None or str(value) in ("nan", "<NA>"):
            return ""
        if isinstance(value, numbers.Number | np.bool_):
            return str(value).lower().removesuffix(".0")
        raise InputError(f"row {row} (from 0): a label is a string or a number, not {quote(value)}")

    labels = values.tolist()
    if set(map(type, labels)) != {str}:
        labels = list(starmap(text, enumerate(labels, first_row)))
    return np.array(labels, object)
