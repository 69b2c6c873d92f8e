"""Edges that are already in memory: arrays, SciPy matrices, NetworkX graphs and data frames.

Each is recognised by its methods, so none of those libraries is imported here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from traceless.contract.checks import is_unicode
from traceless.contract.columns import Array
from traceless.contract.endpoints import choose_endpoints
from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError

_CHUNK = 1 << 16
_CHUNK_CHARACTERS = 1 << 20
_MAX_ID_CHARACTERS = 4096  # the server counts bytes; this only keeps messages small
TOO_LARGE_FOR_A_FLOAT = (
    "too large for its type of float, so distinct ids may have merged: store ids as integers or "
    "strings"
)
_MATRIX_IN_A_FRAME = (
    "this frame looks like an adjacency matrix, and not like a list of edges: load "
    "networkx.from_pandas_adjacency(frame, networkx.DiGraph), or name the endpoints with columns="
)


@dataclass(frozen=True)
class EdgeTable:
    """Three columns of ids, each anything that can be sliced."""

    sources: Any
    targets: Any
    vertices: Any = field(default=())
    directed: bool | None = None

    def chunks(self) -> Iterator[tuple[Array, ...]]:
        """Yield (vertices,) and (sources, targets), with all ids as int64 or all as strings."""
        groups = [(self.vertices,), (self.sources, self.targets)]
        as_text = any(chunk.dtype == object for g in groups for c in g for chunk in _chunks_of(c))
        for group in groups:
            for columns in zip(*map(_chunks_of, group), strict=True):
                yield from _as_short_text(columns) if as_text else [columns]


def as_table(
    source: Any, columns: Sequence[int | str] | None, vertices: Any, directed: bool | None
) -> EdgeTable:
    """Recognise an in-memory graph. `vertices` adds ids that need have no edges."""
    own_vertices: Any = ()
    names = getattr(source, "column_names", None) or getattr(source, "columns", None)
    if names is not None:
        names = list(names)
        if columns is None and _is_adjacency_matrix(source, names):
            raise InputError(_MATRIX_IN_A_FRAME)
        for column in columns or ():
            if isinstance(column, int) and column in names and names.index(column) != column - 1:
                raise InvalidArgumentError(
                    f"columns= counts from 1, and another column is labelled {column}: "
                    f"name the columns as text, such as '{column}'"
                )
        ends = [source[names[i]] for i in choose_endpoints([str(n) for n in names], columns)]
    elif columns is not None:
        raise InvalidArgumentError("columns= is for files and tables")
    elif hasattr(source, "tocoo"):
        if len(source.shape) != 2 or source.shape[0] != source.shape[1]:
            raise InputError(f"an adjacency matrix is square, and this one is {source.shape}")
        entries = source.tocoo()
        # Blocks are padded with zeros, which nothing tells from zeros that were stored.
        stored = entries.data != 0 if getattr(source, "format", "") == "bsr" else slice(None)
        ends, own_vertices = [entries.row[stored], entries.col[stored]], np.arange(source.shape[0])
    elif hasattr(source, "is_directed") and hasattr(source, "adj"):
        ends = [[edge[end] for edge in source.edges()] for end in (0, 1)]
        if directed and not source.is_directed():  # as in a file, such an edge runs both ways
            ends = [ends[0] + ends[1], ends[1] + ends[0]]
        own_vertices = tuple(source.nodes)
        directed = source.is_directed() if directed is None else directed
        if len(set(map(str, own_vertices))) < len(own_vertices):
            raise InputError("two nodes have the same text, such as 1 and '1': relabel them")
    elif isinstance(source, np.ndarray) and source.shape[1:] == (2,):
        ends = [source[:, 0], source[:, 1]]
    elif isinstance(source, list) and all(isinstance(edge, tuple | list) for edge in source):
        if any(len(edge) != 2 for edge in source):
            raise InputError("a list holds edges as pairs; two columns go in a tuple (a, b)")
        ends = [[edge[end] for edge in source] for end in (0, 1)]
    elif isinstance(source, tuple | list | np.ndarray) and len(source) == 2:
        ends = [_column("sources", source[0]), _column("targets", source[1])]
    else:
        raise InvalidArgumentError(
            f"cannot load a {type(source).__name__}: give a path, a binary file, a tuple "
            "(sources, targets), a table, a SciPy sparse matrix or a NetworkX graph"
        )
    if len(ends[0]) != len(ends[1]):
        raise InputError(f"there are {len(ends[0])} sources but {len(ends[1])} targets")
    if vertices is not None:
        extra = _column("vertices", vertices)
        own_vertices = (*own_vertices, *extra) if len(own_vertices) else extra
    return EdgeTable(ends[0], ends[1], own_vertices, directed)


def _is_adjacency_matrix(frame: Any, names: list[Any]) -> bool:
    """Tell a square pandas frame of numbers whose rows are labelled as its columns are."""
    if not hasattr(frame, "iloc") or len(frame) != len(names):
        return False
    if set(map(str, frame.index)) != set(map(str, names)):
        return False
    if not all(getattr(dtype, "kind", "O") in "biuf" for dtype in frame.dtypes):
        return False
    if names != list(range(len(names))) or len(names) > 3:
        return True
    # Without labels, two or three short rows are as likely to be edges, perhaps with weights.
    return len(names) == 3 and bool(frame.isin([0, 1]).all(axis=None))


def _column(role: str, values: Any) -> Any:
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise InvalidArgumentError(f"{role} must be a sequence of ids, not {quote(values)}")
    return values if hasattr(values, "__array__") else list(values)


def _chunks_of(column: Any) -> Iterator[Array]:
    for first in range(0, len(column), _CHUNK):
        piece = getattr(column, "iloc", column)[first : first + _CHUNK]
        # NumPy would put some other value in the place of a null, so those go one by one.
        if np.ma.isMaskedArray(piece) and np.ma.is_masked(piece):
            piece = piece.tolist()
        elif hasattr(piece, "to_pylist") and piece.is_null().cast("uint8").to_numpy().any():
            piece = piece.to_pylist()
        is_plain = isinstance(piece, list | tuple)
        yield _as_ids(np.fromiter(piece, object) if is_plain else np.asarray(piece), first)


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
        ids = [_as_id(value, first_row + row) for row, value in enumerate(ids)]
    if all(type(value) is int and -(2**63) <= value < 2**63 for value in ids):
        return np.array(ids, np.int64)
    return np.array(list(map(str, ids)), object)


def _as_id(value: Any, row: int) -> int | str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating):
        if is_exact_integer(np.asarray(value)):
            return int(value)
        value = float(value)
        if value.is_integer():
            raise InputError(f"row {row} (from 0): {value} is {TOO_LARGE_FOR_A_FLOAT}")
    raise InputError(f"row {row} (from 0): an id is an integer or a string, not {quote(value)}")


def _as_short_text(columns: tuple[Array, ...]) -> Iterator[tuple[Array, ...]]:
    """Turn columns into strings, in pieces that each fit a message."""
    texts = [c if c.dtype == object else c.astype(str).astype(object) for c in columns]
    longest = max(max(map(len, column)) for column in texts)
    if longest > _MAX_ID_CHARACTERS:
        raise InputError(f"an id has {longest} characters, and the limit is 4096 bytes")
    if not all(is_unicode("".join(column)) for column in texts):
        raise InputError("an id is not valid Unicode")
    rows = _CHUNK_CHARACTERS // (longest + 1)
    for first in range(0, len(texts[0]), rows):
        yield tuple(column[first : first + rows] for column in texts)
