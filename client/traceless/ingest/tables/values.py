"""Reads a caller's column of any type, a chunk at a time, as ids or as labels."""

import numbers
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import starmap
from typing import Any

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError

MAX_ID_CHARACTERS = 4096  # the server counts bytes; this only keeps messages small
TOO_LARGE_FOR_A_FLOAT = (
    "too large for its type of float, so distinct ids may have merged: store ids as integers or "
    "strings"
)
_CHUNK = 1 << 16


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
